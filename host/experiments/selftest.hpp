// Built-in programs on which a GPU must agree with the CPU's interpreter, interpreted and compiled.
#pragma once

#include "host/run/dispatch.hpp"

namespace epi {

struct SelftestOutcome {
  std::string name;
  std::string difference;  // empty if the two agree
  Result cpu, gpu;
  bool was_not_compiled = false;  // although it should have been
};

/// `scale` is the size of the wide programs. `report` hears of each as it ends.
bool run_selftest(const RunOptions& options, const GpuPolicy& gpu, std::int64_t scale,
                  const std::function<void(const SelftestOutcome&)>& report);

/// The first figure in which two runs of one program differ, or nothing.
std::string difference_between(const Result& a, const Result& b);

}  // namespace epi
