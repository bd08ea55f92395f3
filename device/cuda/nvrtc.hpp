// NVRTC, which is loaded when it is first needed, so that epi runs without it.
#pragma once

#include <string>

#include "device/gpu.hpp"

namespace epi::device::cuda {

/// The option that names the target: the card's machine code, or PTX if only that will do.
/// These throw CompileFailure.
std::string target_option(const GpuInfo& card);
std::string compile_for_gpu(const std::string& source, const std::string& target);

/// Whether this build, or CUDA_FORCE_PTX_JIT, asks for PTX in any case.
bool prefers_ptx();

}  // namespace epi::device::cuda
