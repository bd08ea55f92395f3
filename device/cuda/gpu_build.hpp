// Compiles generated code for a card, and launches its kernels.
#pragma once

#include "device/generated/build.hpp"
#include "device/gpu.hpp"

namespace epi::device::cuda {

std::unique_ptr<Build> build_for_gpu(const CodeText& code, int device, const GpuInfo& card);

}  // namespace epi::device::cuda
