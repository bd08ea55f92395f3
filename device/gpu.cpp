#include "device/gpu.hpp"

#include <fmt/format.h>

#include <atomic>
#include <memory>

namespace epi::device {

namespace {

std::atomic<bool> fault_was_seen = false;

}  // namespace

bool has_lasting_fault() { return fault_was_seen; }

std::string plain_absence(const GpuRuntime& runtime) {
  if (runtime.runtime_version() == 0) return explain(runtime, {GpuError::Cause::not_built});
  return runtime.has_driver() ? "" : "no NVIDIA driver is installed";
}

std::string cuda_version(int number) {
  return fmt::format("{}.{}", number / 1000, number % 1000 / 10);
}

std::string explain(const GpuRuntime& runtime, const GpuError& error) {
  using enum GpuError::Cause;
  switch (error.cause) {
    case not_built:
      return "this build has no CUDA back end; install the CUDA Toolkit and build again";
    case driver:
      if (runtime.driver_version() == 0)
        return "no NVIDIA driver is installed; install one, or use --backend cpu";
      return fmt::format(
          "the NVIDIA driver supports CUDA {}, but this build needs {}; update the driver",
          cuda_version(runtime.driver_version()), cuda_version(runtime.runtime_version()));
    case no_device: return "the driver shows no GPU; check nvidia-smi and CUDA_VISIBLE_DEVICES";
    case no_code:
      return "this build has no code for the GPU; build again with "
             "-DCMAKE_CUDA_ARCHITECTURES=native";
    case out_of_memory:
      return "the GPU has no memory to spare; close other programs that use it, whatever "
             "--max-memory allows";
    case forked:
      return "this process was forked after CUDA had started, and so cannot use it; start workers "
             "with "
             "the spawn or forkserver method, or use --backend cpu";
    case other: break;
  }
  fault_was_seen = true;
  return fmt::format("the GPU failed in {}: {}; run `epi selftest`, or use --backend cpu",
                     error.call, error.text);
}

std::vector<GpuInfo> list_gpus(const GpuRuntime& runtime) {
  try {
    std::vector<GpuInfo> devices = runtime.devices();
    if (devices.empty()) throw GpuError{GpuError::Cause::no_device};
    return devices;
  } catch (const GpuError& error) {
    throw DeviceFailure(explain(runtime, error));
  }
}

std::unique_ptr<Backend> open_gpu(const GpuRuntime& runtime, int device) {
  constexpr std::pair kOldest{7, 5};
  const std::vector<GpuInfo> devices = list_gpus(runtime);
  if (device < 0 || device >= std::ssize(devices)) {
    throw DeviceFailure(fmt::format("there is no GPU {}; `epi devices` lists them, from 0 to {}",
                                    device, devices.size() - 1));
  }
  const GpuInfo& info = devices[device];
  if (std::pair(info.major, info.minor) < kOldest) {
    throw DeviceFailure(
        fmt::format("the {} is too old, with compute capability {}.{}; use a card of 7.5 or later, "
                    "or --backend cpu",
                    info.name, info.major, info.minor));
  }
  try {
    return runtime.open(device, info);
  } catch (const GpuError& error) {
    throw DeviceFailure(explain(runtime, error));
  }
}

}  // namespace epi::device
