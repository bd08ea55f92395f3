// Delivers replies into the slots of frames. The last reply to a frame resumes its process.
#pragma once

#include <cstddef>

#include "kernels/blocks/row_traffic.hpp"

namespace epi::kernels {

template <class Lanes, class Tile>
class Replying {
 public:
  EPI_HD explicit Replying(const Worker<Lanes, Tile>& worker)
      : worker_(worker), tile_(worker.tile) {}

  /// For a mask that holds somewhere.
  EPI_INLINE void reply(const Instruction& in, Reg mask) {
    if (!tile_.is_uniform(in.a)) return reply_to_many_frames(in, mask);
    if (!reply_to_one_frame(in, mask)) return;
    const Word frame = tile_.uniform(in.a);
    worker_.lanes.once([&] { worker_.joins().resume(frame); });
  }

  /// Returns whether the frame is complete, and leaves it to the caller to resume it.
  EPI_INLINE bool reply_to_one_frame(const Instruction& in, Reg mask) {
    const int count = tile_.select(mask);
    const Replies replies{tile_.uniform(in.a), count, tile_.greatest(clock(in), mask)};
    Frame& frame = *at<Frame>(replies.frame);
    for (int k = 0; k < in.list_size - kFirstValue; ++k) {
      tile_.scatter(frame.slots_for_word(k, in.with.numbers), in.b, value(in, k));
    }
    if (worker_.wave.widths) offer_trails(in);
    return worker_.lanes.once([&] { return worker_.joins().arrive_or_keep(replies); });
  }

 private:
  static constexpr int kFirstValue = 2;

  EPI_INLINE Reg clock(const Instruction& in) const { return worker_.list(in)[0]; }
  EPI_INLINE Reg trail(const Instruction& in) const { return worker_.list(in)[1]; }
  EPI_INLINE Reg value(const Instruction& in, int k) const {
    return worker_.list(in)[kFirstValue + k];
  }

  EPI_HD void reply_to_many_frames(const Instruction& in, Reg mask) {
    tile_.select(mask);
    for (int k = 0; k < in.list_size - kFirstValue; ++k) {
      tile_.each(
          [k, numbers = in.with.numbers](Word frame, Word slot, Word word) {
            at<Frame>(frame)->slots_for_word(k, numbers)[slot] = word;
          },
          in.a, in.b, value(in, k));
    }
    if (worker_.wave.widths) offer_trails(in);
    const auto is_last = [joins = worker_.joins()](Word frame, Word count, Word latest) {
      return joins.arrive({frame, count, latest});
    };
    tile_.each_group(kJoined, in.a, clock(in), worker_.wave.fresh_from, is_last,
                     [this](Reg complete) { resume(complete); });
  }

  EPI_HD void resume(Reg mask) {
    tile_.load(kJoinedClock, kJoined, kZero, offsetof(Frame, clock) / kWordBytes, mask);
    tile_.load(kJoinedBlock, kJoined, kZero, offsetof(Frame, route) / kWordBytes, mask);
    tile_.map(kJoinedBlock, [](Word route) { return Frame{0, 0, 0, route}.block(); }, kJoinedBlock);
    RowTraffic(worker_).call(kJoinedBlock, mask,
                             [](int c) { return c == 0 ? kJoinedClock : kJoined; });
  }

  /// A frame keeps the longest trail of its replies.
  EPI_INLINE void offer_trails(const Instruction& in) {
    tile_.each(
        [atomics = worker_.lanes.atomics()](Word frame, Word offered) {
          Word& longest = at<Frame>(frame)->trail();
          Word seen = Atomics::load(longest);
          while (steps_on(offered) > steps_on(seen) &&
                 !atomics.compare_exchange(longest, seen, offered)) {
          }
        },
        in.a, trail(in));
  }

  Worker<Lanes, Tile> worker_;
  Tile tile_;
};

}  // namespace epi::kernels
