// Drives a flattened program: launches waves, moves the horizon, and makes room when asked.
#pragma once

#include "device/block_tables.hpp"
#include "device/heap.hpp"
#include "kernels/blocks/wave_state.hpp"

namespace epi::device {

class BlockEngine {
 public:
  BlockEngine(Session& session, Heap& heap, const BlockTables& tables,
              const std::vector<Word>& constants);

  /// Runs to the answer or the first fault. Throws LimitReached otherwise.
  void run();

  [[nodiscard]] const kernels::Fault& fault() const { return fault_; }
  [[nodiscard]] Word answer() const { return status_.answer; }
  [[nodiscard]] std::vector<Word> widths(Word span) const { return widths_.to_host(span); }
  [[nodiscard]] std::vector<Word> work_by_site() const {
    return work_by_site_.to_host(work_by_site_.size());
  }

 private:
  void size_workers();
  void queue_first_row();
  void run_waves();
  bool renew_rations();
  bool move_horizon();
  void open_calendar();
  void make_room();
  void collect();
  void offer_pinned(Word words);
  void grow_profile(Word clock);
  void launch_wave();

  Session& session_;
  Heap& heap_;
  const BlockTables& tables_;
  Geometry geometry_;
  kernels::WaveState wave_{};
  kernels::WaveStatus status_{};
  bool status_changed_ = true;
  kernels::Fault fault_;
  Word last_pinned_words_ = 0;
  Word last_asked_words_ = 0;
  Word last_wanted_ = 0;
  kernels::Tally last_tally_;

  Buffer<kernels::Block> blocks_;
  Buffer<kernels::Instruction> instructions_;
  Buffer<kernels::Reg> lists_;
  Buffer<Word> constants_;
  Buffer<kernels::Tally> tallies_;

  Buffer<kernels::WaveStatus> device_status_;
  Buffer<kernels::Entry> ready_, later_, outbox_, entries_;
  Buffer<kernels::WorkerState> workers_;
  Buffer<kernels::BlockQueue> queues_;
  Buffer<Word> registers_, frame_pools_, cells_made_, widths_, work_by_site_;
  Buffer<kernels::Fault> faults_;
};

}  // namespace epi::device
