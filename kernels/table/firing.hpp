// Fires tasks: passes the message, runs both continuations, and files the offers that they make.
#pragma once

#include "kernels/table/scope.hpp"
#include "kernels/table/state.hpp"

namespace epi::kernels {

/// One for each thread, for the length of a phase.
template <class Lanes>
class Firing {
 public:
  EPI_HD Firing(const TableState& state, Lanes& lanes)
      : code_(state.code),
        state_(state),
        status_(*state.status),
        lanes_(lanes),
        read_(state.code, status_.round, fault_),
        arrivals_(lanes, status_.arrivals.items, status_.arrivals.count, status_.arrivals.capacity),
        active_(lanes, status_.active.items, status_.active.count, status_.active.capacity) {}

  /// A task that finds no memory stays undone, and runs when the phase is repeated.
  EPI_HD void fire(Task& task) {
    if ((task.flags & Task::kDone) || !reserve(task)) return;
    if (task.sender == 0) {
      start();
    } else {
      meet(task);
    }
    task = {0, 0, 0, Task::kDone};
  }

  EPI_HD void finish() {
    arrivals_.flush();
    active_.flush();
    add_up(lanes_, status_.tally.work, tally_.work);
    add_up(lanes_, status_.tally.comm, tally_.comm);
    add_up(lanes_, status_.tally.broadcast, tally_.broadcast);
    add_up(lanes_, status_.tally.conditional, tally_.conditional);
    report_fault(lanes_, fault_, state_.faults, status_.fault_reports);
    // A lone core hands back the rest of its chunk, or narrow waves would race through the heap.
    if (lanes_.atomics().alone && end_ == status_.heap.top) status_.heap.top = top_;
  }

  /// The first prefix stands for the whole program.
  EPI_INLINE static Needs needs_of(const ProcessCode& code, const Task& task) {
    if (task.sender == 0) return code.prefixes[0].needs;
    Needs needs;
    if (task.flags & Task::kSenderGoesOn)
      needs = code.prefixes[at<Offer>(task.sender)->prefix].needs;
    if (task.receiver != 0) {
      const Needs more = code.prefixes[at<Offer>(task.receiver)->prefix].needs;
      needs = {needs.words + more.words, needs.offers + more.offers};
    }
    return needs;
  }

 private:
  EPI_INLINE bool reserve(const Task& task) {
    const Word words = needs_of(code_, task).words + kWordsOf<Trail>;
    if (end_ - top_ >= words * kWordBytes) return true;
    const Word size = words + Lanes::kThreadChunkWords;
    const Word start = status_.heap.take(lanes_.atomics(), size);
    if (start == 0) return false;
    top_ = start;
    end_ = start + size * kWordBytes;
    return true;
  }

  EPI_INLINE Word allocate(Word words) {
    top_ += words * kWordBytes;
    return top_ - words * kWordBytes;
  }

  template <class T>
  EPI_INLINE Word make(const T& object) {
    const Word address = allocate(kWordsOf<T>);
    *at<T>(address) = object;
    return address;
  }

  template <class Value>
  EPI_INLINE Word open_scope(Word parent, Word size, Value value) {
    return Scope::build(allocate(Scope::words(size)), parent, size, value);
  }

  EPI_INLINE Word make_name() { return make(Name{Name::kHeader, top_ / kWordBytes, 0}); }

  EPI_INLINE Word open_names(Word parent, Word count) {
    return open_scope(parent, count, [this](Word) { return Item{1, make_name()}; });
  }

  EPI_INLINE void start() {
    status_.round_name = make_name();
    run(code_.prefixes[0].continuation, 0);
  }

  EPI_INLINE void meet(const Task& task) {
    const Offer sender = *at<Offer>(task.sender);
    const Offer receiver = task.receiver != 0 ? *at<Offer>(task.receiver) : Offer{};
    const Prefix& send = code_.prefixes[sender.prefix];
    const bool goes_on = task.flags & Task::kSenderGoesOn;
    trail_ = steps_on(receiver.trail) > steps_on(sender.trail) ? receiver.trail : sender.trail;
    count(task, send, send.marked || task.receiver == 0 ? sender.prefix : receiver.prefix);

    const Word scope = send.fresh_names ? open_names(sender.scope, send.fresh_names) : sender.scope;
    const Word message = send.message();
    const Item index = {send.counts_down ? Scope(at(scope))[0].number - 1 - task.index : 0, 0};
    const auto item = [&](Word k) { return send.counts_down ? index : read_(message + k, scope); };

    // Both continuations go through one call of `run`, which is large.
    Word entries[2] = {-1, -1};
    Word scopes[2] = {0, 0};
    if (task.receiver != 0) {
      const Prefix& receive = code_.prefixes[receiver.prefix];
      if (!receive.replicated) note_waiting(receiver.prefix, -1);
      entries[0] = receive.continuation;
      scopes[0] = open_scope(receiver.scope, send.arity, item);
    } else {
      for (Word k = 0; k < send.arity; ++k) item(k);
    }
    if (goes_on) {
      if (!send.replicated) note_waiting(sender.prefix, -1);
      entries[1] = send.continuation;
      scopes[1] = send.counts_down ? open_scope(Scope(at(scope)).parent(), 1, item) : scope;
    }
    for (int side = 0; side < 2; ++side) {
      if (entries[side] >= 0) run(entries[side], scopes[side]);
    }
  }

  EPI_INLINE void count(const Task& task, const Prefix& send, Word site) {
    const bool goes_on = task.flags & Task::kSenderGoesOn;
    if (task.flags & Task::kBroadcast) {
      tally_.broadcast += goes_on;
    } else {
      // A Repeat's send is followed by its own comm and test; the last test runs as code.
      tally_.comm += send.delays_test ? 0 : send.counts_down ? 2 : 1;
      tally_.conditional += send.counts_down && !goes_on;
    }
    if (!(task.flags & Task::kImportant)) return;
    tally_.work += goes_on;
    if (!state_.work_by_site) return;
    if (goes_on) lanes_.atomics().fetch_add(state_.work_by_site[site], 1);
    trail_ = make(Trail{Trail::kHeader, steps_on(trail_) + 1, site, trail_});
    Word longest = Atomics::load(status_.trail);
    while (steps_on(trail_) > steps_on(longest) &&
           !lanes_.atomics().compare_exchange(status_.trail, longest, trail_)) {
    }
  }

  EPI_HD void run(Word next, Word scope) {
    for (;;) {
      const Statement& statement = code_.statements[next++];
      switch (statement.command) {
        case Command::names: scope = open_names(scope, statement.a); break;
        case Command::bind:
          ++tally_.comm;
          scope = open_scope(scope, 1, [&](Word) { return read_(statement.a, scope); });
          break;
        case Command::leave: scope = Scope(at(scope)).parent(); break;
        case Command::offer: offer(statement.a, scope); break;
        case Command::test:
          if (!holds(statement, scope)) next = statement.target;
          break;
        case Command::jump: next = statement.target; break;
        case Command::output: output(read_(statement.a, scope)); break;
        case Command::end: return;
      }
    }
  }

  EPI_INLINE bool holds(const Statement& test, Word scope) {
    ++tally_.conditional;
    const Item left = read_(test.a, scope);
    const Item right = read_(test.a + 1, scope);
    if (left.reference == 0 && right.reference == 0) {
      return apply(test.relation, left.number, right.number) != 0;
    }
    if (left.is_number() && right.is_number()) {
      const auto promoted = [](Item x) {
        return x.is_float() ? as_float(x.number) : double(x.number);
      };
      const double x = promoted(left);
      const double y = promoted(right);
      // Their order, as two integers that stand in it. NaN stands in none.
      return x == x && y == y ? apply(test.relation, x > y, x < y) != 0
                              : test.relation == Operator::not_equal;
    }
    if (test.relation < Operator::equal) read_.fail(test.check, Flaw::name_operand);
    return (left.reference == right.reference) == (test.relation == Operator::equal);
  }

  EPI_INLINE void output(Item item) {
    const Word link = make(Output{Output::kHeader, item.number, item.reference, 0});
    at<Output>(link)->previous = lanes_.atomics().exchange(status_.outputs, link);
  }

  EPI_INLINE void offer(Word index, Word scope) {
    const Prefix& prefix = code_.prefixes[index];
    const Item subject =
        prefix.delays_test ? Item{1, status_.round_name} : read_(prefix.terms, scope);
    if (subject.is_number()) {
      read_.fail(prefix.check, Flaw::number_as_channel, subject.number, subject.reference);
      return;
    }
    const Item label = prefix.label == Label::term ? read_(prefix.terms + 1, scope) : Item{};
    const Word channel =
        find_channel(subject.reference, label, Channel::signature_of(prefix.label, prefix.arity));
    const Word queue = find_queue(channel, Queue::first_sort(prefix.action) +
                                               (prefix.replicated ? Queue::kReplicated : 0) +
                                               (prefix.marked ? Queue::kMarked : 0));
    const auto kept = [&](Word k) { return read_(prefix.terms + 2 + k, scope); };
    const Word own = prefix.kept < 0 ? scope : open_scope(0, prefix.kept, kept);

    const Atomics atomics = lanes_.atomics();
    arrivals_.push({make(Offer{Offer::kHeader, index, own, trail_}), queue,
                    atomics.fetch_add(at<Queue>(queue)->arriving, 1)});
    Word& active = at<Channel>(channel)->active;
    if (Atomics::peek(active) == 0 && atomics.exchange(active, 1) == 0) active_.push(channel);
    if (!prefix.replicated) note_waiting(index, 1);
  }

  /// Walks a chain of links until `matches`, and adds `fresh` where the chain ends.
  template <class T, class Matches, class Next>
  EPI_INLINE Word find_or_add(Word* link, const T& fresh, Matches matches, Next next) {
    for (Word made = 0;;) {
      Word found = Atomics::load(*link);
      if (found == 0) {
        if (made == 0) made = make(fresh);
        if (lanes_.atomics().compare_exchange(*link, found, made)) return made;
      }
      if (matches(*at<T>(found))) return found;
      link = next(*at<T>(found));
    }
  }

  EPI_INLINE Word find_channel(Word name, Item label, Word signature) {
    constexpr Bits kSpread = 0x9E3779B97F4A7C15;
    Bits path = Bits(label.is_number() ? label.number : at<Name>(label.reference)->hash) * kSpread;
    return find_or_add(
        &at<Name>(name)->channels,
        Channel{Channel::kHeader, label.number, signature, 0, 0, label.reference, 0, {}},
        [&](const Channel& channel) {
          return channel.signature == signature && channel.label_number == label.number &&
                 channel.label_name == label.reference;
        },
        [&](Channel& channel) {
          path = path << 2 | path >> 62;
          return &channel.children[path % Channel::kFanOut];
        });
  }

  EPI_INLINE Word find_queue(Word channel, Word sort) {
    return find_or_add(
        &at<Channel>(channel)->queues, Queue{Queue::kHeader, sort, 0, 0, 0, 0, 0},
        [sort](const Queue& queue) { return queue.sort == sort; },
        [](Queue& queue) { return &queue.next; });
  }

  EPI_INLINE void note_waiting(Word prefix, Word change) {
    Word& waiting = state_.waiting[lanes_.worker() * code_.prefix_count + prefix];
    lanes_.own_atomics().fetch_add(waiting, change);
  }

  const ProcessCode& code_;
  const TableState& state_;
  TableStatus& status_;
  Lanes& lanes_;
  Fault fault_;
  Tally tally_;
  TermReader<> read_;
  Appender<Arrival, Lanes> arrivals_;
  Appender<Word, Lanes> active_;
  Word top_ = 0;
  Word end_ = 0;
  Word trail_ = 0;
};

}  // namespace epi::kernels
