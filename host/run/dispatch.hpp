// Chooses the engine and the back end for a run, and turns every failure into a result.
#pragma once

#include "device/gpu.hpp"
#include "host/run/compiled.hpp"

namespace epi {

struct GpuPolicy {
  const device::GpuRuntime* runtime = &device::installed_gpu_runtime();
  /// About what it takes to start a GPU. `auto` gives the CPU this long to finish first.
  double start_seconds = 0.25;
  /// Comms for each round, of which a thread makes about three. A narrower run stays on the CPU.
  Word least_width = 8192;
};

Result dispatch(const Program::Compiled& program, const std::vector<Value>& inputs,
                const RunOptions& options, const GpuPolicy& gpu = {});

Result failure(Status status, Diagnostic diagnostic);
/// For a std::bad_alloc.
Result out_of_memory();

}  // namespace epi
