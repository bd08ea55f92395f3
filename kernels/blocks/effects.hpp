// The instructions that reach outside a tile: allocation, queueing rows, replies and faults.
#pragma once

#include <cstddef>

#include "kernels/blocks/frame_pools.hpp"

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
      tile_.pack(rows.column(c), code.spreads && c == 1 ? kRest : column(c));
    }
  }

  /// The same where each lane names its own block.
  template <class Column>
  EPI_HD void call(Reg block, Reg mask, Column column) {
    for (Reg rest = mask;; rest = kRest) {
      const Word target = tile_.least(block, rest);
      if (target == kMaxWord) return;
      if (target == tile_.greatest(block, rest)) return go(target, rest, column);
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
    if (all_uniform(in)) return tile_.set(in.to, lanes_.once([&] { return shared_record(in); }));
    const Word first = lanes_.once([&] { return queue_.allocate(words * count); });
    fill_objects(in, [=](Word rank) { return first + rank * words * kWordBytes; });
  }

  EPI_HD void frame(const Instruction& in, Reg mask) {
    const int count = tile_.select(mask);
    if (count == 0) return;
    const Word* frames = FramePools(wave_, lanes_).take(in.detail, count, in.list_size, queue_);
    fill_objects(in, [frames](Word rank) { return frames[rank]; });
  }

  /// An older frame is left to the collector, since every reply to it would need an atomic.
  EPI_HD void release(const Instruction& in) {
    tile_.map(kPart, [from = wave_.fresh_from](Word frame) { return Word{frame >= from}; }, in.a);
    const int count = tile_.select(kPart);
    if (count == 0) return;
    if (Word* out = FramePools(wave_, lanes_).give(in.detail, count)) tile_.pack(out, in.a);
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
    tile_.copy(in.to, kRest);
    return true;
  }

  /// Delivers the values of the selected lanes. The last reply to a frame resumes its process.
  EPI_HD void reply(const Instruction& in) {
    store_reply(in);
    if (wave_.widths) {
      tile_.each([&](Word frame, Word trail) { offer_trail(frame, trail); }, in.a, list(in)[1]);
    }
    const Word fresh_from = wave_.fresh_from;
    const auto arrive = [](Atomics atomics, Frame& frame, Word count, Word clock) {
      atomics.raise(frame.clock, clock);
      return atomics.count_down(frame.pending, count) == 0;
    };
    const auto is_last = [=, shared = lanes_.atomics()](Word frame, Word count, Word clock) {
      if (frame >= fresh_from) return arrive(Lanes::own_atomics(), *at<Frame>(frame), count, clock);
      return arrive(shared, *at<Frame>(frame), count, clock);
    };
    tile_.each_group(kJoined, in.a, list(in)[0], fresh_from, is_last,
                     [this](Reg mask) { resume(mask); });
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
    const auto widen = [&](Word round, Word steps, Word /*unused*/) {
      atomics.fetch_add(wave_.widths[round - 1], steps);
      return false;
    };
    tile_.each_group(kPart, in.a, kZero, kMaxWord, widen, [](Reg /*none*/) {});
    if (lanes_.thread() == 0) atomics.fetch_add(wave_.work_by_site[in.detail], count);
  }

  EPI_INLINE const Reg* list(const Instruction& in) const { return wave_.code.lists + in.list; }

 private:
  static constexpr int kReplyValues = 2;  // where they start in the list

  EPI_HD void resume(Reg mask) {
    tile_.load(kJoinedClock, kJoined, kZero, offsetof(Frame, clock) / kWordBytes, mask);
    tile_.load(kJoinedBlock, kJoined, kZero, offsetof(Frame, route) / kWordBytes, mask);
    tile_.map(kJoinedBlock, [](Word route) { return Frame{0, 0, 0, route}.block(); }, kJoinedBlock);
    call(kJoinedBlock, mask, [](int c) { return c == 0 ? kJoinedClock : kJoined; });
  }

  EPI_INLINE bool all_uniform(const Instruction& in) const {
    for (int k = 0; k < in.list_size; ++k) {
      if (!tile_.is_uniform(list(in)[k])) return false;
    }
    return true;
  }

  EPI_INLINE Word shared_record(const Instruction& in) {
    const Word object = queue_.allocate(in.list_size);
    for (int k = 0; k < in.list_size; ++k) at(object)[k] = tile_.uniform(list(in)[k]);
    return object;
  }

  template <class Address>
  EPI_INLINE void fill_objects(const Instruction& in, Address address) {
    for (int k = 0; k < in.list_size; ++k) {
      tile_.deal([=](Word rank) { return at(address(rank)) + k; }, list(in)[k]);
    }
    tile_.enumerate(in.to, address);
  }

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
    const auto offset = [numbers = in.detail](const Frame& frame, int k) {
      return k < numbers ? k : k - numbers + frame.gap();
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
          [offset, k](Word address, Word slot, Word value) {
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
