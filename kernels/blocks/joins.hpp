// Counts replies into their frames.
//
// A frame from an earlier wave is shared between workers, and that of a long map would be fought
// over by every tile. So a worker keeps its replies to one such frame to itself, until it replies
// to another or runs out of work.
#pragma once

#include "kernels/blocks/work_queue.hpp"

namespace epi::kernels {

class Joins {
 public:
  EPI_HD Joins(const WaveState& wave, WorkQueue& queue, Atomics shared, Atomics own)
      : fresh_from_(wave.fresh_from), queue_(queue), shared_(shared), own_(own) {}

  /// Whether these were the last replies. Any thread may call it.
  EPI_INLINE bool arrive(const Replies& replies) const {
    return replies.frame >= fresh_from_ ? count_in(replies, own_) : count_in(replies, shared_);
  }

  // Only one thread calls the rest.

  /// As `arrive`, but it may keep the replies back.
  EPI_INLINE bool arrive_or_keep(const Replies& replies) {
    if (replies.frame >= fresh_from_) return count_in(replies, own_);
    Replies& kept = queue_.kept_replies();
    if (kept.frame != replies.frame) settle();
    kept = {replies.frame, kept.count + replies.count, greater(kept.clock, replies.clock)};
    return kept.count == Atomics::peek(at<Frame>(kept.frame)->pending) && count_in_kept();
  }

  /// Whether a process resumed for the replies that were kept back.
  EPI_HD bool settle() {
    const Word frame = queue_.kept_replies().frame;
    if (frame == 0 || !count_in_kept()) return false;
    resume(frame);
    return true;
  }

  EPI_HD void resume(Word address) {
    const Frame& frame = *at<Frame>(address);
    queue_.make_room_in_profile(frame.clock);
    Rows& rows = *queue_.push(frame.block(), 1, 1, frame.clock, Rows::kAllLevel);
    *rows.column(0) = frame.clock;
    *rows.column(1) = address;
  }

 private:
  EPI_INLINE static bool count_in(const Replies& replies, Atomics atomics) {
    Frame& frame = *at<Frame>(replies.frame);
    atomics.raise(frame.clock, replies.clock);
    return atomics.count_down(frame.pending, replies.count) == 0;
  }

  EPI_INLINE bool count_in_kept() {
    const Replies kept = queue_.kept_replies();
    queue_.kept_replies() = {};
    return count_in(kept, shared_);
  }

  Word fresh_from_;
  WorkQueue& queue_;
  Atomics shared_, own_;
};

}  // namespace epi::kernels
