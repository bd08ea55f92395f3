// Finding, opening and sizing a GPU, and what each way of failing means for the user.
#pragma once

#include <memory>
#include <vector>

#include "device/backend.hpp"

namespace epi::device {

struct GpuInfo {
  std::string name;
  int major = 0;  // compute capability
  int minor = 0;
  int multiprocessors = 0;
  Word bytes = 0;
  int threads_per_multiprocessor = 0;
};

constexpr Geometry gpu_geometry(Word thread_blocks, Word threads) {
  return {.workers = thread_blocks,
          .tile_width = threads,
          .solo_lanes = threads,
          .widest_tile = threads,
          .cuts_per_worker = 2,
          .chunk_words = Word{1} << 13,
          .ration = Word{1} << 17,
          .fuel = Word{1} << 16,  // a launch must end well before a display's watchdog fires
          .narrow = 1024,
          .cells_worth_a_launch = threads,
          .comms_worth_a_launch = 256,
          .arrays_per_collection = 16,
          .first_space_words = (Word{1} << 20) + (thread_blocks << 16),
          .most_writes_in_order = 32};
}

/// A failed call of the CUDA runtime.
struct GpuError {
  enum class Cause : std::uint8_t {
    not_built,
    driver,
    no_device,
    no_code,
    out_of_memory,
    forked,
    other
  };
  Cause cause;
  std::string call{};
  std::string text{};
};

/// The calls that reach the CUDA runtime. They, and those of the back end, throw GpuError.
class GpuRuntime {
 public:
  GpuRuntime() = default;
  GpuRuntime(const GpuRuntime&) = delete;
  GpuRuntime& operator=(const GpuRuntime&) = delete;
  virtual ~GpuRuntime() = default;

  /// As CUDA numbers them, 13000 for 13.0. The driver's is 0 if there is none.
  [[nodiscard]] virtual int driver_version() const = 0;
  [[nodiscard]] virtual int runtime_version() const = 0;
  /// Quicker to learn than the version, which starts a driver that is there.
  [[nodiscard]] virtual bool has_driver() const { return driver_version() > 0; }
  [[nodiscard]] virtual std::vector<GpuInfo> devices() const = 0;
  [[nodiscard]] virtual std::unique_ptr<Backend> open(int device, const GpuInfo& info) const = 0;
};

/// CUDA's, or in a build without it one that says so.
const GpuRuntime& installed_gpu_runtime();

// These two throw DeviceFailure.
std::vector<GpuInfo> list_gpus(const GpuRuntime& runtime);
std::unique_ptr<Backend> open_gpu(const GpuRuntime& runtime, int device);

/// Why there can be no GPU, where that is plain without starting one. Otherwise nothing.
std::string plain_absence(const GpuRuntime& runtime);

/// Whether a kernel has failed. CUDA then refuses all calls until the process ends.
bool has_lasting_fault();

/// The cause and the cure.
std::string explain(const GpuRuntime& runtime, const GpuError& error);
/// "13.0"
std::string cuda_version(int number);

}  // namespace epi::device
