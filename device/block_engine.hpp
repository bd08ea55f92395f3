// Drives a flattened program: launches waves, moves the horizon, and makes room when asked.
#pragma once

#include <optional>

#include "device/block_tables.hpp"
#include "device/heap.hpp"
#include "device/offload.hpp"

namespace epi::device {

class BlockEngine {
 public:
  BlockEngine(Session& session, Heap& heap, const BlockTables& tables,
              const std::vector<Word>& constants);

  /// Runs to the answer or the first fault. Throws LimitReached otherwise. `attend` is called
  /// before each wave, and may change the settings below.
  void run(const std::function<void()>& attend);
  /// One wave, or one turn of generated code. False once nothing is left that may run.
  bool advance();

  /// Leaves calls and maps to generated code from now on.
  void offload_to(const CodeText& code, Launcher& launcher);
  /// Waves then last no longer than all before them, and at most a few milliseconds.
  void keep_waves_short(bool wanted) { keeps_waves_short_ = wanted; }
  void spare_a_worker(bool wanted) { spares_a_worker_ = wanted; }

  [[nodiscard]] bool has_begun() const { return busy_workers_ > 0; }
  /// In the last wave.
  [[nodiscard]] Word busy_workers() const { return busy_workers_; }
  /// Roughly how wide the next wave will be.
  [[nodiscard]] Word coming_lanes() const { return status_.lanes + status_.pinned_wanted; }

  [[nodiscard]] const kernels::Fault& fault() const { return fault_; }
  [[nodiscard]] Word answer() const { return status_.answer; }
  [[nodiscard]] std::vector<Word> widths(Word span) const { return widths_.to_host(span); }
  [[nodiscard]] std::vector<Word> work_by_site() const {
    return work_by_site_.to_host(work_by_site_.size());
  }

 private:
  void size_workers();
  void queue_first_row();
  [[nodiscard]] bool is_generated_codes_turn() const;
  void run_diverted();
  void push_ready(const std::vector<kernels::Entry>& entries);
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
  Word busy_workers_ = 0;
  Word short_fuel_;
  bool keeps_waves_short_ = false;
  bool spares_a_worker_ = false;
  bool links_ = false;
  std::optional<Offload> offload_;
  Word waves_since_launch_ = 0;
  bool first_diverted_is_stale_ = false;

  Buffer<kernels::Block> blocks_;
  Buffer<kernels::Instruction> instructions_;
  Buffer<kernels::Reg> lists_;
  Buffer<Word> constants_;
  Buffer<kernels::Tally> tallies_;

  Buffer<kernels::WaveStatus> device_status_;
  Buffer<kernels::Entry> ready_, later_, outbox_, entries_;
  Buffer<kernels::Batch> diverted_;
  Buffer<kernels::WorkerState> workers_;
  Buffer<kernels::BlockQueue> queues_;
  Buffer<Word> registers_, frame_pools_, cells_made_, widths_, work_by_site_;
  Buffer<kernels::Fault> faults_;
};

}  // namespace epi::device
