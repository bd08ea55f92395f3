// Checked calls of the CUDA runtime.
#pragma once

#include <cuda_runtime_api.h>

#include "device/gpu.hpp"

namespace epi::device::cuda {

inline GpuError::Cause cause_of(cudaError_t code) {
  switch (code) {
    case cudaErrorInsufficientDriver:
    case cudaErrorStubLibrary:
    case cudaErrorUnsupportedPtxVersion: return GpuError::Cause::driver;
    case cudaErrorNoDevice: return GpuError::Cause::no_device;
    case cudaErrorNoKernelImageForDevice:
    case cudaErrorInvalidDeviceFunction: return GpuError::Cause::no_code;
    case cudaErrorMemoryAllocation: return GpuError::Cause::out_of_memory;
    default: return GpuError::Cause::other;
  }
}

inline void check(cudaError_t code, const char* call) {
  if (code == cudaSuccess) return;
  (void)cudaGetLastError();  // or the next launch would report it again
  throw GpuError{cause_of(code), call, cudaGetErrorString(code)};
}

/// The current device belongs to the thread, and a deep recursion moves a run to other threads. So
/// each function that calls CUDA begins with this.
inline void use_device(int device) { check(cudaSetDevice(device), "cudaSetDevice"); }

}  // namespace epi::device::cuda
