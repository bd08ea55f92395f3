// Generated code runs depth first, so a branch that never ends would hide a fault beside it. The
// interpreter is fair. While a launch goes on for long, a scout therefore interprets the same run
// from its start, on a small share of one core and of the memory.
#pragma once

#include <chrono>

#include "device/block_engine.hpp"
#include "device/cpu/cpu_backend.hpp"
#include "host/lower/pipeline.hpp"

namespace epi {

class Scout {
 public:
  Scout(const lower::BlockProgram& program, const std::vector<Value>& inputs,
        const device::Settings& limits)
      : program_(program),
        inputs_(inputs),
        max_rounds_(limits.max_rounds),
        max_bytes_(limits.max_bytes / 8) {}

  /// Takes its share of the time so far. Throws GaveUp if it meets a fault.
  void take_turn();

 private:
  struct Run {
    Run(const Scout& scout, Word bytes);

    device::cpu::CpuBackend cpu{1};
    device::Session session;
    device::Heap heap{session};
    device::BlockEngine engine;
  };

  const lower::BlockProgram& program_;
  const std::vector<Value>& inputs_;
  Word max_rounds_;
  Word max_bytes_;
  std::unique_ptr<Run> run_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  double next_start_ = 1;  // all in seconds
  double spent_ = 0;
};

}  // namespace epi
