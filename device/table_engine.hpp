// Drives a program on the channel table: launches phases, and makes room when one is blocked.
#pragma once

#include <array>

#include "device/heap.hpp"
#include "kernels/table/state.hpp"

namespace epi::device {

/// kernels::ProcessCode on the host.
struct ProcessTables {
  std::vector<kernels::Statement> statements;
  std::vector<kernels::Prefix> prefixes;
  std::vector<kernels::TermCode> terms;
  std::vector<kernels::TermStep> steps;

  [[nodiscard]] kernels::ProcessCode on_host() const {
    return {statements.data(), prefixes.data(), terms.data(), steps.data(), std::ssize(prefixes)};
  }
};

class TableEngine {
 public:
  TableEngine(Session& session, Heap& heap, const ProcessTables& tables, bool profiled);

  /// Runs until nothing can reduce, or to the first fault. Throws LimitReached otherwise.
  void run();

  [[nodiscard]] kernels::Fault fault() const { return first_fault(faults_); }
  [[nodiscard]] const kernels::TableStatus& status() const { return status_; }
  /// Per prefix, how many plain offers still wait.
  [[nodiscard]] std::vector<Word> waiting() const;
  [[nodiscard]] std::vector<Word> widths() const;
  [[nodiscard]] std::vector<Word> work_by_prefix() const {
    return work_by_prefix_.to_host(work_by_prefix_.size());
  }

 private:
  static constexpr int kLists = 8;

  template <class Visit>
  void for_each_list(Visit visit);
  void make_room();
  void collect();
  void launch_wave();

  Session& session_;
  Heap& heap_;
  Word workers_;
  kernels::TableState state_{};
  kernels::TableStatus status_{};

  Buffer<kernels::Statement> statements_;
  Buffer<kernels::Prefix> prefixes_;
  Buffer<kernels::TermCode> terms_;
  Buffer<kernels::TermStep> steps_;
  Buffer<kernels::TableStatus> device_status_;
  Buffer<kernels::Fault> faults_;
  Buffer<Word> waiting_, work_by_prefix_;
  std::array<Buffer<Word>, kLists> lists_;
};

}  // namespace epi::device
