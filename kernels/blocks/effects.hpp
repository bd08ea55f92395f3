// The instructions that reach outside a tile: allocation, queueing rows, replies and faults.
#pragma once

#include <cstddef>

#include "kernels/blocks/work_queue.hpp"

namespace epi::kernels {

template <class Lanes, class Tile>
class Effects {
 public:
  EPI_HD Effects(const WaveState& wave, Lanes& lanes, Tile& tile, WorkQueue& queue)
      : wave_(wave), lanes_(lanes), tile_(tile), queue_(queue) {}

  /// Fills the parameter registers with waiting rows, from as many entries as it takes.
  EPI_HD void load_rows(std::int32_t block) {
    const Block& code = wave_.code.blocks[block];
    const int columns = code.numbers + code.references;
    for (int filled = 0; filled < tile_.width();) {
      const Entry entry = lanes_.once([&] { return queue_.take(block, tile_.width() - filled); });
      Rows& rows = *at<Rows>(entry.rows);
      const auto count = static_cast<int>(entry.to - entry.from);
      if (code.spreads) {
        tile_.spread(rows, columns, entry.from, filled, count);
      } else {
        for (int c = 0; c < columns; ++c) {
          const Word* column = rows.column(c) + entry.from;
          tile_.assign(kFirstParameter + c, filled, count, [column](int k) { return column[k]; });
        }
      }
      filled += count;
    }
  }

  /// Queues the lanes of the mask at a block, with column(c) as their parameters.
  template <class Column>
  EPI_HD void go(Word block, Reg mask, Column column) {
    const int count = tile_.select(mask);
    if (count == 0) return;
    const Block& code = wave_.code.blocks[block];
    const Word clock = tile_.least(column(0), mask);
    if (wave_.widths) make_room_in_profile(tile_.greatest(column(0), mask));
    const Word width = code.spreads ? tile_.total(column(1), mask) : count;
    Rows& rows = *lanes_.once([&] { return queue_.push(block, count, width, clock); });
    if (code.spreads) tile_.running_sum(kRest, column(1));
    for (int c = 0; c < code.numbers + code.references; ++c) {
      tile_.pack(rows.column(c), 1, code.spreads && c == 1 ? kRest : column(c));
    }
  }

  /// The same where each lane names its own block.
  template <class Column>
  EPI_HD void call(Reg block, Reg mask, Column column) {
    for (Reg rest = mask;; rest = kRest) {
      const Word target = tile_.least(block, rest);
      if (target == kMaxWord) return;
      tile_.map(kPart, [target](Word b, Word m) { return b == target ? m : 0; }, block, rest);
      tile_.map(kRest, [target](Word b, Word m) { return b == target ? 0 : m; }, block, rest);
      go(target, kPart, column);
    }
  }

  /// Puts the whole tile back, to run again once the host has made room.
  EPI_HD void retry(std::int32_t block) {
    go(block, kOne, [](int c) { return kFirstParameter + c; });
  }

  EPI_HD void record(const Instruction& in, Reg mask) {
    const int count = tile_.select(mask);
    if (count == 0) return;
    const Word words = in.list_size;
    const Word first = lanes_.once([&] { return queue_.allocate(words * count); });
    for (int k = 0; k < words; ++k) tile_.pack(at(first) + k, words, list(in)[k]);
    tile_.enumerate(in.to, first, words * kWordBytes);
  }

  EPI_HD bool new_array(const Instruction& in, const Block& block) {
    const auto kind = static_cast<Kind>(in.detail);
    const int count = tile_.select(kOne);
    tile_.map(kPart, [kind](Word n) { return words_in(array_header(kind, n)); }, in.a);
    const Word words = tile_.total(kPart, kOne);
    const Word first =
        lanes_.once([&] { return queue_.allocate_arrays(words, count, block.words_for(count)); });
    if (first == 0) return false;
    // The collector may look at the cells before they are all filled.
    if (kind != Kind::numbers) {
      for (const Word k : local_share(lanes_, words)) at(first)[k] = 0;
      lanes_.barrier();
    }
    const Word flags = first == wave_.pinned_offer ? kPinned : 0;
    tile_.running_sum(kRest, kPart);
    tile_.map(
        kRest, [first](Word end, Word size) { return Word(Bits(end - size) * kWordBytes + first); },
        kRest, kPart);
    tile_.each([=](Word array, Word n) { *at(array) = array_header(kind, n) | flags; }, kRest,
               in.a);
    tile_.map(in.to, [](Word array) { return array; }, kRest);
    return true;
  }

  /// Delivers values to their frames. The last reply to a frame resumes its process.
  EPI_HD void reply(const Instruction& in, Reg mask) {
    if (tile_.select(mask) == 0) return;
    store_reply(in);
    if (wave_.widths) {
      tile_.each([&](Word frame, Word trail) { offer_trail(frame, trail); }, in.a, list(in)[1]);
    }
    const Word fresh_from = wave_.fresh_from;
    const Atomics own = lanes_.own_atomics();
    const Atomics shared = lanes_.atomics();
    const bool joined =
        tile_.each_group(kJoined, in.a, list(in)[0], [=](Word address, Word count, Word clock) {
          const Atomics atomics = address >= fresh_from ? own : shared;
          Frame& frame = *at<Frame>(address);
          atomics.raise(frame.clock, clock);
          return atomics.count_down(frame.pending, count) == 0 ? address : 0;
        });
    if (!joined) return;
    tile_.load(kJoinedClock, kJoined, kZero, offsetof(Frame, clock) / kWordBytes, kJoined);
    tile_.load(kJoinedBlock, kJoined, kZero, offsetof(Frame, route) / kWordBytes, kJoined);
    tile_.map(kJoinedBlock, [](Word route) { return Frame{0, 0, 0, route}.block(); }, kJoinedBlock);
    call(kJoinedBlock, kJoined, [](int c) { return c == 0 ? kJoinedClock : kJoined; });
  }

  /// Notes the first fault among the lanes that fail a check, and retires those lanes.
  EPI_HD void fail(const Instruction& in, Reg mask, Fault& fault) {
    tile_.map(
        kPart, [](Word a, Word b, Word m) { return Bits(a) >= Bits(b) ? m : 0; }, in.a, in.b, mask);
    tile_.select(kPart);
    const Reg* report = list(in);
    const Word offset = tile_.uniform(report[1]);
    tile_.each([&](Word clock, Word first,
                   Word second) { fault.keep_first({clock + offset, in.detail, first, second}); },
               report[0], report[2], report[3]);
    tile_.map(kAlive, [](Word alive, Word failed) { return failed ? 0 : alive; }, kAlive, kPart);
    if (!wave_.faulted) lanes_.once([&] { queue_.stop(); });
  }

  EPI_HD void profile_step(const Instruction& in, Reg mask) {
    const int count = tile_.select(mask);
    if (count == 0) return;
    const Atomics atomics = lanes_.atomics();
    tile_.each_group(kPart, in.a, kZero, [&](Word round, Word steps, Word /*unused*/) {
      atomics.fetch_add(wave_.widths[round - 1], steps);
      return Word{0};
    });
    if (lanes_.thread() == 0) atomics.fetch_add(wave_.work_by_site[in.detail], count);
  }

  EPI_INLINE const Reg* list(const Instruction& in) const { return wave_.code.lists + in.list; }

 private:
  static constexpr int kReplyValues = 2;  // where they start in the list

  /// Rows must not run until the profile has room for every round that they can reach.
  EPI_INLINE void make_room_in_profile(Word clock) {
    if (clock <= wave_.last_profiled_clock) return;
    lanes_.once([&] {
      lanes_.atomics().raise(wave_.status->profile_wanted, clock);
      queue_.stop();
    });
  }

  EPI_INLINE void store_reply(const Instruction& in) {
    const Reg* values = list(in) + kReplyValues;
    const int size = in.list_size - kReplyValues;
    const auto offset = [&](const Frame& frame, int k) {
      return k < in.detail ? k : k - in.detail + frame.gap();
    };
    if (tile_.is_uniform(in.a)) {
      Frame& frame = *at<Frame>(tile_.uniform(in.a));
      for (int k = 0; k < size; ++k) {
        tile_.scatter(frame.slots() + 1 + offset(frame, k), in.b, values[k]);
      }
      return;
    }
    for (int k = 0; k < size; ++k) {
      tile_.each(
          [&offset, k](Word address, Word slot, Word value) {
            Frame& frame = *at<Frame>(address);
            frame.slots()[1 + slot + offset(frame, k)] = value;
          },
          in.a, in.b, values[k]);
    }
  }

  EPI_INLINE void offer_trail(Word frame, Word trail) {
    Word& longest = at<Frame>(frame)->trail();
    Word seen = Atomics::load(longest);
    while (steps_on(trail) > steps_on(seen) &&
           !lanes_.atomics().compare_exchange(longest, seen, trail)) {
    }
  }

  const WaveState& wave_;
  Lanes& lanes_;
  Tile& tile_;
  WorkQueue& queue_;
};

}  // namespace epi::kernels
