// The kernels of the channel table. A wide phase is a launch of all workers. One worker moves the
// run from phase to phase, and does the narrow ones by itself.
#pragma once

#include "kernels/table/firing.hpp"
#include "kernels/table/matching.hpp"

namespace epi::kernels {

EPI_INLINE Word items_of_phase(const TableStatus& status) {
  switch (status.phase) {
    case Phase::fire:
    case Phase::pair: return status.tasks.count;
    case Phase::measure:
    case Phase::plan: return status.current.count;
    case Phase::grow: return status.growing_slots;
    case Phase::file: return status.arrivals.count;
    case Phase::scan: return status.bundles.count;
    default: return 0;
  }
}

template <class Lanes>
class TablePhases {
 public:
  EPI_HD TablePhases(const TableState& state, Lanes& lanes)
      : state_(state), status_(*state.status), lanes_(lanes) {}

  EPI_HD void run(Phase phase) {
    switch (phase) {
      case Phase::fire: fire(); break;
      case Phase::measure: measure(); break;
      case Phase::grow: grow(); break;
      case Phase::file: file(); break;
      case Phase::plan: plan(); break;
      case Phase::scan: scan(); break;
      case Phase::pair: pair(); break;
      default: break;
    }
  }

 private:
  EPI_INLINE void fire() {
    Firing<Lanes> firing(state_, lanes_);
    for (const Word i : lanes_.share(status_.tasks.count)) firing.fire(status_.tasks.items[i]);
    firing.finish();
  }

  EPI_INLINE void measure() {
    Word bundles = 0;
    for (const Word i : lanes_.share(status_.current.count))
      bundles += measure_channel(status_, i, 4 * state_.narrow, lanes_.atomics());
    add_up(lanes_, status_.bundles_expected, bundles);
  }

  EPI_INLINE void grow() {
    for (int g = 0; g < status_.growths_wanted; ++g) {
      const Growth growth = status_.growths[g];
      const Queue queue = *at<Queue>(growth.queue);
      for (const Word k : lanes_.share(growth.capacity))
        at(growth.slots)[1 + k] = moved_slot(queue, k);
    }
  }

  EPI_INLINE void file() {
    for (const Word i : lanes_.share(status_.arrivals.count)) {
      const Arrival arrival = status_.arrivals.items[i];
      const Queue& queue = *at<Queue>(arrival.queue);
      at(queue.slots)[1 + queue.tail + arrival.place] = arrival.offer;
    }
  }

  EPI_INLINE void plan() {
    const auto appender = [this](auto& list) {
      return Appender(lanes_, list.items, list.count, list.capacity);
    };
    auto active = appender(status_.active);
    auto due = appender(status_.due);
    auto bundles = appender(status_.bundles);
    const auto emit = [&bundles](const Bundle& bundle) { bundles.push(bundle); };
    for (const Word i : lanes_.share(status_.current.count)) {
      const Word address = status_.current.items[i];
      Channel& channel = *at<Channel>(address);
      Matcher matcher(state_.code, channel, status_.important, emit);
      matcher.match();
      if (status_.important) channel.due = 0;
      channel.active = matcher.administrative_step_left();
      if (channel.active) {
        active.push(address);
      } else if (!channel.due && matcher.any_step_left()) {
        channel.due = 1;
        due.push(address);
      }
    }
    active.flush();
    due.flush();
    bundles.flush();
  }

  /// For one worker only. A wide scan is the back end's own primitive.
  EPI_INLINE void scan() {
    Word before = 0;
    for (Word first = 0; first < status_.bundles.count; first += lanes_.threads()) {
      const Word i = first + lanes_.thread();
      const Word tasks = i < status_.bundles.count ? status_.bundles.items[i].tasks : 0;
      Word sum = 0;
      const Word end = before + lanes_.scan(tasks, sum) + tasks;
      if (i < status_.bundles.count) status_.ends.items[i] = end;
      before += sum;
    }
  }

  EPI_INLINE void pair() {
    const Word* ends = status_.ends.items;
    Word offers = 0;
    Word found = -1;
    for (const Word i : lanes_.share(status_.tasks.count)) {
      if (found >= 0 && ends[found] <= i) ++found;
      if (found < 0 || ends[found] <= i) found = segment_of(ends, status_.bundles.count, i);
      const Bundle& bundle = status_.bundles.items[found];
      const Task task = task_of(bundle, i - (ends[found] - bundle.tasks));
      status_.tasks.items[i] = task;
      offers += Firing<Lanes>::needs_of(state_.code, task).offers;
    }
    add_up(lanes_, status_.offers_expected, offers);
  }

  const TableState& state_;
  TableStatus& status_;
  Lanes& lanes_;
};

/// Moves on from a finished phase. If the next lacks room, stays and sets `blocked`.
class PhaseSequence {
 public:
  EPI_HD explicit PhaseSequence(const TableState& state) : state_(state), status_(*state.status) {}

  EPI_HD void advance() {
    if (status_.heap.wanted != 0) {
      // The phase is repeated for the items that found no memory.
      status_.bundles_expected = status_.growths_wanted = 0;
      status_.finished = false;
      status_.blocked = true;
      return;
    }
    status_.finished = status_.blocked = !try_next();
  }

 private:
  EPI_INLINE bool try_next() {
    switch (status_.phase) {
      case Phase::fire: return after_firing();
      case Phase::grow: return after_growing();
      case Phase::measure:
        if (status_.growths_wanted > 0) return make_slots() && go_to(Phase::grow);
        return status_.bundles.fits(status_.bundles_expected) &&
               status_.ends.fits(status_.bundles_expected) &&
               status_.active.fits(status_.current.count) &&
               status_.due.fits(status_.due.count + status_.current.count) && go_to(Phase::file);
      case Phase::file:
        status_.arrivals.count = status_.bundles_expected = 0;
        return go_to(Phase::plan);
      case Phase::plan:
        status_.current.count = 0;
        return status_.bundles.count > 0 ? go_to(Phase::scan) : next_wave();
      case Phase::scan: return after_scan();
      case Phase::pair:
        status_.bundles.count = 0;
        return status_.arrivals.fits(status_.offers_expected) &&
               status_.active.fits(status_.active.count + status_.offers_expected) &&
               go_to(Phase::fire);
      default: return true;
    }
  }

  EPI_INLINE bool go_to(Phase phase) {
    status_.phase = phase;
    return true;
  }

  EPI_INLINE bool make_slots() {
    status_.growths_wanted = lesser<Word>(status_.growths_wanted, Growth::kMost);
    status_.growing_slots = 0;
    for (int g = 0; g < status_.growths_wanted; ++g)
      status_.growing_slots += 1 + status_.growths[g].capacity;
    Word slots = status_.heap.take({true}, status_.growing_slots);
    for (int g = 0; g < status_.growths_wanted && slots != 0; ++g) {
      Growth& growth = status_.growths[g];
      growth.queue = at<Channel>(status_.current.items[growth.channel])->queues;
      while (at<Queue>(growth.queue)->sort != growth.sort)
        growth.queue = at<Queue>(growth.queue)->next;
      growth.slots = slots;
      slots += (1 + growth.capacity) * kWordBytes;
    }
    return slots != 0;
  }

  EPI_INLINE bool after_growing() {
    for (int g = 0; g < status_.growths_wanted; ++g)
      adopt_slots(*at<Queue>(status_.growths[g].queue), status_.growths[g].slots,
                  status_.growths[g].capacity);
    status_.growths_wanted = status_.bundles_expected = 0;
    return go_to(Phase::measure);
  }

  EPI_INLINE bool after_firing() {
    if (status_.important && state_.work_by_site) {
      if (!status_.widths.fits(status_.round)) return false;
      status_.widths.count = status_.round;
      status_.widths.items[status_.round - 1] = status_.tally.work - status_.work_before_round;
      status_.work_before_round = status_.tally.work;
    }
    status_.tasks.count = status_.offers_expected = 0;
    return next_wave();
  }

  EPI_INLINE bool after_scan() {
    if (status_.important && status_.round == state_.max_rounds) {
      return go_to(Phase::out_of_rounds);
    }
    const Word tasks = status_.ends.items[status_.bundles.count - 1];
    if (!status_.tasks.fits(tasks)) return false;
    status_.round += status_.important;
    status_.tasks.count = tasks;
    return go_to(Phase::pair);
  }

  /// Administrative waves come first; when none is left, the next wave is a round.
  EPI_INLINE bool next_wave() {
    status_.important = status_.active.count == 0;
    status_.idle_waves = status_.important ? 0 : status_.idle_waves + 1;
    List<Word>& next = status_.important ? status_.due : status_.active;
    const List<Word> spare = status_.current;
    status_.current = next;
    next = spare;
    return go_to(status_.current.count > 0 ? Phase::measure : Phase::quiet);
  }

  const TableState& state_;
  TableStatus& status_;
};

/// Whether the workers, rather than the host, are to act next.
EPI_INLINE bool can_go_on(const TableState& state, const TableStatus& status) {
  // A firing phase that ran out of memory is completed first, as it may hold an earlier fault.
  const bool stuck = status.fault_reports > 0 && status.phase != Phase::fire;
  return !status.blocked && status.phase < Phase::quiet && !stuck &&
         status.tally.work <= state.max_work;
}

/// All workers run the current phase, if it is a wide one.
struct RunWidePhase {
  TableState state;

  template <class Lanes>
  EPI_HD void operator()(Lanes& lanes) const {
    const Phase phase = state.status->wide_phase;
    if (phase != Phase::scan) TablePhases(state, lanes).run(phase);
  }
};

/// One worker advances until a phase is wide, the host is needed, or its fuel ends.
struct RunNarrowPhases {
  TableState state;

  template <class Lanes>
  EPI_HD void operator()(Lanes& lanes) const {
    TableStatus& status = *state.status;
    TablePhases phases(state, lanes);
    Word fuel = state.fuel;
    for (;;) {
      const Phase phase = lanes.once([&] {
        // A wide scan is over only when the host says so.
        if (status.wide_phase < Phase::quiet && status.wide_phase != Phase::scan) {
          status.finished = true;
        }
        status.wide_phase = Phase::quiet;
        if (status.finished && !status.blocked) PhaseSequence(state).advance();
        if (!can_go_on(state, status) || fuel <= 0) return Phase::quiet;
        const Word items = items_of_phase(status);
        if (items > state.narrow) {
          status.wide_phase = status.phase;
          return Phase::quiet;
        }
        fuel -= items + 1;
        status.finished = true;
        return status.phase;
      });
      if (phase == Phase::quiet) return;
      phases.run(phase);
    }
  }
};

}  // namespace epi::kernels
