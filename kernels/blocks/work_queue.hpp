// A worker's own queue of rows. What a tile spawns stays here and runs depth first, in cache,
// until the worker's fuel ends or an idle worker wants a share. Only one thread calls into it.
#pragma once

#include "kernels/blocks/wave_state.hpp"

namespace epi::kernels {

class WorkQueue {
 public:
  /// The next tile to run. With no lanes, the worker is done.
  struct Turn {
    std::int32_t block;
    std::int32_t lanes;
  };

  EPI_HD WorkQueue(const WaveState& wave, Word worker, Atomics atomics)
      : wave_(wave),
        state_(wave.workers[worker]),
        queues_(wave.queues + worker * wave.queues_per_worker),
        entries_(wave.entries + worker * wave.entries_per_worker),
        atomics_(atomics) {}

  /// Starts with the entries that are dealt to this worker.
  EPI_HD void open(Word worker, Word workers) {
    const Chunk chunk = state_.chunk;
    state_ = WorkerState{};
    state_.chunk = chunk;
    for (Word k = worker; k < wave_.dealt_count; k += workers)
      file(wave_.ready[wave_.ready_count + k]);
  }

  EPI_HD Turn next_turn(Word spent) {
    if (state_.must_stop || spent >= wave_.fuel || should_share(spent)) return {};
    std::int32_t block = full_block();
    while (block < 0 && claim()) block = full_block();
    if (block < 0) block = waiting_block();
    if (block < 0) {
      if (state_.ready_is_empty) atomics_.raise(wave_.status->hungry, 1);
      return {};
    }
    const Word lanes = lanes_to_run(block);
    if (!reserve(wave_.code.blocks[block], lanes)) return {};
    return {block, static_cast<std::int32_t>(lanes)};
  }

  /// Up to `most` lanes of the block's newest entry.
  EPI_HD Entry take(std::int32_t block, Word most) {
    BlockQueue& queue = queues_[block];
    const Word number = queue.top;
    Entry& top = entry(number);
    Entry taken = top;
    taken.to = lesser(top.to, top.from + most);
    top.from = taken.to;
    queue.lanes -= taken.to - taken.from;
    state_.lanes_pending -= taken.to - taken.from;
    if (top.from == top.to) {
      queue.top = top.next;
      recycle(top.rows);
      top = {.next = static_cast<int>(state_.free_entry)};
      state_.free_entry = number;
      --state_.entries_live;
    }
    return taken;
  }

  /// Queues `count` rows that stand for `lanes` lanes. The caller fills the columns.
  EPI_HD Rows* push(Word block, Word count, Word lanes, Word clock, Bits level) {
    const Block& code = wave_.code.blocks[block];
    const Word header = record_header(Kind::record, kWordsOf<Rows> - 1 + code.numbers * count,
                                      code.references * count);
    const int size_class = ceil_log2(words_in(header));
    Word& spare = state_.free_rows[size_class];
    const Word address = spare != 0 ? spare : allocate(Word{1} << size_class);
    if (spare != 0) spare = *at(spare);
    *at<Rows>(address) = {header, block, count, clock, level};
    state_.lanes_spawned += lanes;
    state_.latest = greater(state_.latest, clock);
    file({.rows = address, .to = lanes, .diverted = lanes >= code.diverts_from});
    return at<Rows>(address);
  }

  /// Draws on what `reserve` has set aside.
  EPI_INLINE Word allocate(Word words) {
    state_.chunk.top += words * kWordBytes;
    return state_.chunk.top - words * kWordBytes;
  }

  /// Memory whose size only the run knows. Returns 0, and ends the turn, if there is none.
  EPI_HD Word allocate_arrays(Word words, Word arrays, Word still_reserved) {
    Word address = 0;
    if (arrays == 1 && words >= wave_.pinned_from) {
      address = take_pinned(words);
    } else if (has_words(words + still_reserved)) {
      address = allocate(words);
    } else if (words > wave_.chunk_words / 4) {
      address = wave_.status->heap.take(atomics_, words);
    } else if (refill(words + still_reserved)) {
      address = allocate(words);
    }
    if (address == 0) stop();
    return address;
  }

  /// Makes sure that a run of the block cannot fail halfway.
  EPI_INLINE bool reserve(const Block& block, Word lanes) {
    const Word entries = state_.entries_live + block.entries + block.entries_per_lane * lanes;
    if (entries > wave_.entries_per_worker) {
      atomics_.raise(wave_.status->entries_wanted, entries);
      return false;
    }
    const Word words = block.words_for(lanes);
    return has_words(words) || refill(words);
  }

  EPI_INLINE void stop() { state_.must_stop = true; }
  EPI_INLINE bool is_empty() const { return state_.lanes_pending == 0; }
  EPI_INLINE Replies& kept_replies() { return state_.kept; }

  /// Rows must not run until the profile has room for every round that they can reach.
  EPI_INLINE void make_room_in_profile(Word clock) {
    if (wave_.widths == nullptr || clock <= wave_.last_profiled_clock) return;
    atomics_.raise(wave_.status->profile_wanted, clock);
    stop();
  }

  /// Hands every unfinished entry back, and leaves the queues empty for the next wave. Every block
  /// that is listed as full is listed as waiting too.
  EPI_HD void publish() {
    for (std::int32_t link = state_.first_waiting; link != 0;) {
      BlockQueue& queue = queues_[link - 1];
      link = queue.next_waiting;
      queue = BlockQueue{};
    }
    WaveStatus& status = *wave_.status;
    Entry* out = wave_.outbox + atomics_.fetch_add(status.published, state_.entries_live);
    for (Word k = 0; k < state_.entries_used; ++k) {
      if (entries_[k].rows != 0) *out++ = entries_[k];
    }
    atomics_.fetch_add(status.published_lanes, state_.lanes_pending);
    atomics_.raise(status.latest, state_.latest);
  }

 private:
  // A wave costs microseconds, so a small surplus is shared only after this many instructions.
  static constexpr Word kPatience = 8192;
  static constexpr Word kLargeSurplusTiles = 32;

  EPI_INLINE Entry& entry(Word number) { return entries_[number - 1]; }

  EPI_INLINE Word lanes_to_run(std::int32_t block) {
    const Word lanes = lesser(queues_[block].lanes, wave_.tile_width);
    if (!wave_.code.blocks[block].spreads || lanes < wave_.solo_lanes) return lanes;
    const Entry& top = entry(queues_[block].top);
    Rows& rows = *at<Rows>(top.rows);
    const Word in_row = lesser(rows.end_of(rows.row_at(top.from)), top.to) - top.from;
    return in_row >= wave_.solo_lanes ? lesser(in_row, wave_.widest_tile) : lanes;
  }

  EPI_INLINE bool should_share(Word spent) const {
    const Word surplus = lesser(state_.lanes_pending, state_.lanes_spawned);
    const Word tiles = spent < kPatience ? kLargeSurplusTiles : 2;
    if (surplus < tiles * wave_.tile_width) return false;
    return wave_.others_idle || Atomics::peek(wave_.status->hungry) != 0;
  }

  EPI_HD bool claim() {
    if (state_.ready_is_empty) return false;
    if (2 * (state_.entries_live + 1) > wave_.entries_per_worker) {
      atomics_.raise(wave_.status->entries_wanted, wave_.entries_per_worker + 1);
      return false;
    }
    const Word index = wave_.ready_count - 1 - atomics_.fetch_add(wave_.status->claimed, 1);
    state_.ready_is_empty = index <= 0;
    if (index >= 0) file(wave_.ready[index]);
    return index >= 0;
  }

  EPI_HD void file(Entry filed) {
    Word number = state_.free_entry;
    if (number != 0) {
      state_.free_entry = entry(number).next;
    } else {
      number = ++state_.entries_used;
    }
    ++state_.entries_live;
    const Rows& rows = *at<Rows>(filed.rows);
    const auto link = static_cast<std::int32_t>(rows.block + 1);
    BlockQueue& queue = queues_[rows.block];
    filed.next = static_cast<int>(queue.top);
    entry(number) = filed;
    if (filed.diverted || wave_.is_for_later(rows)) return;

    queue.top = number;
    queue.lanes += filed.to - filed.from;
    state_.lanes_pending += filed.to - filed.from;
    if (!queue.listed_waiting) list_waiting(link);
    if (!queue.listed_full && queue.lanes >= wave_.tile_width) {
      queue.listed_full = true;
      queue.below_full = state_.top_full;
      state_.top_full = link;
    }
  }

  EPI_INLINE void list_waiting(std::int32_t link) {
    queues_[link - 1].listed_waiting = true;
    queues_[link - 1].next_waiting = 0;
    (state_.first_waiting ? queues_[state_.last_waiting - 1].next_waiting : state_.first_waiting) =
        link;
    state_.last_waiting = link;
  }

  /// The block that filled a tile last.
  EPI_INLINE std::int32_t full_block() {
    while (state_.top_full != 0) {
      BlockQueue& queue = queues_[state_.top_full - 1];
      if (queue.lanes >= wave_.tile_width) break;
      queue.listed_full = false;
      state_.top_full = queue.below_full;
    }
    return state_.top_full - 1;
  }

  /// The block that has waited longest.
  EPI_INLINE std::int32_t waiting_block() {
    while (state_.first_waiting != 0) {
      const std::int32_t link = state_.first_waiting;
      BlockQueue& queue = queues_[link - 1];
      queue.listed_waiting = false;
      state_.first_waiting = queue.next_waiting;
      if (queue.lanes == 0) continue;
      list_waiting(link);
      return link - 1;
    }
    return -1;
  }

  /// Older rows may be shared between workers, or have been trimmed by the collector.
  EPI_INLINE void recycle(Word rows) {
    if (rows < wave_.fresh_from) return;
    Word& spare = state_.free_rows[ceil_log2(words_in(*at(rows)))];
    *at(rows) = spare;
    spare = rows;
  }

  EPI_INLINE bool has_words(Word words) const {
    return state_.chunk.end - state_.chunk.top >= words * kWordBytes;
  }

  EPI_OUTLINE bool refill(Word words) {
    // What is left of a chunk is lost, so a new one is well above the reserve.
    const Word size = words + greater(wave_.chunk_words, lesser(3 * words, 8 * wave_.chunk_words));
    const Word start = wave_.status->heap.take(atomics_, size);
    if (start != 0) state_.chunk = {start, start + size * kWordBytes};
    return start != 0;
  }

  EPI_HD Word take_pinned(Word words) const {
    WaveStatus& status = *wave_.status;
    if (words >= wave_.pinned_least && words <= wave_.pinned_words &&
        atomics_.exchange(status.pinned_taken, 1) == 0) {
      return wave_.pinned_offer;
    }
    atomics_.raise(status.pinned_wanted, words);
    return 0;
  }

  const WaveState& wave_;
  WorkerState& state_;
  BlockQueue* queues_;
  Entry* entries_;
  Atomics atomics_;
};

}  // namespace epi::kernels
