// The tables and settings that one wave of blocks works with.
#pragma once

#include "kernels/blocks/format.hpp"

namespace epi::kernels {

/// All the rows of one object, which wait for generated code.
struct Batch {
  Word rows;
  Word block;
  Word count;
  Word lanes;
};

/// Everything that the host reads back after a wave.
struct WaveStatus {
  HeapCursor heap;
  Tally tally;
  Word ready;            // entries that can run
  Word later;            // entries in the calendar
  Word diverted;         // batches
  Batch first_diverted;  // spares the host a copy
  Word published;        // entries that workers handed back
  Word published_lanes;
  Word claimed;
  Word lanes;  // in the ready entries, roughly
  Word hungry;
  Word latest;    // the highest clock queued
  Word rationed;  // some block has used up its ration
  Word fault_reports;
  Word answer;
  Word entries_wanted;
  Word profile_wanted;  // a clock
  Word pinned_wanted;   // words
  Word pinned_taken;
};

/// The rows that wait at one block, in one worker.
struct BlockQueue {
  Word top;  // entry number, from 1
  Word lanes;
  bool listed_full;
  bool listed_waiting;
  std::int32_t below_full;  // links of the two lists of blocks, from 1
  std::int32_t next_waiting;
};

/// A worker's private stretch of the heap, which outlasts a wave.
struct Chunk {
  Word top, end;
};

/// Some replies to one frame.
struct Replies {
  Word frame;
  Word count;
  Word clock;  // the latest
};

/// Aligned, since workers that wrote to one line of a cache would slow each other.
struct alignas(kCacheLineBytes) WorkerState {
  static constexpr int kSizeClasses = 26;
  Chunk chunk;
  Word entries_used, entries_live, free_entry;
  Word lanes_pending, lanes_spawned;
  Word latest;
  Replies kept;  // see Joins
  std::int32_t top_full, first_waiting, last_waiting;
  bool ready_is_empty, must_stop;
  Word free_rows[kSizeClasses];
};

struct WaveState {
  BlockCode code;
  WaveStatus* status;
  Entry* ready;
  Entry* later;
  Entry* outbox;
  Batch* diverted;
  Word ready_count;  // entries that any worker may claim
  Word dealt_count;  // entries above those, which go to the workers in turn

  // One stretch of each per worker.
  WorkerState* workers;
  BlockQueue* queues;
  Entry* entries;
  Word* registers;
  Word* frame_pools;
  Fault* faults;
  Word queues_per_worker;
  Word entries_per_worker;
  Word register_words;
  Word pool_words;

  Word* widths;  // null unless the run is profiled
  Word* work_by_site;
  Word last_profiled_clock;

  Word horizon;     // rows past this round wait in the calendar
  Word fresh_from;  // objects from here up were made in this wave, and only their maker knows them
  Word fuel;        // instructions per worker
  Word work_allowance;
  Word most_comms;  // a count this large ends the run, long before it could wrap
  Word chunk_words;
  Word tile_width;
  Word solo_lanes;  // see device::Geometry
  Word widest_tile;
  Word most_cuts;
  bool faulted;        // the horizon is the round of a fault; only an earlier one still matters
  bool heap_is_clear;  // fresh memory holds zeros
  bool others_idle;    // the launch leaves workers unused

  Word pinned_from;  // a lone array of this many words gets a buffer of its own
  Word pinned_offer;
  Word pinned_words;
  Word pinned_least;  // the smallest array that may take the offer

  // See rationing.hpp.
  Word* cells_made;  // by each block
  Word ration;
  Word long_array;

  EPI_INLINE bool is_for_later(const Rows& rows) const {
    return rows.clock > horizon || Atomics::peek(cells_made[rows.block]) >= ration;
  }
};

}  // namespace epi::kernels
