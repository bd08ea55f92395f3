// Takes the place of the CUDA back end where there is no CUDA compiler.
#include <memory>

#include "device/gpu.hpp"

namespace epi::device {

namespace {

class NoRuntime : public GpuRuntime {
 public:
  [[nodiscard]] int driver_version() const override { return 0; }
  [[nodiscard]] int runtime_version() const override { return 0; }
  [[nodiscard]] std::vector<GpuInfo> devices() const override {
    throw GpuError{GpuError::Cause::not_built};
  }
  [[nodiscard]] std::unique_ptr<Backend> open(int /*device*/,
                                              const GpuInfo& /*info*/) const override {
    throw GpuError{GpuError::Cause::not_built};
  }
};

}  // namespace

const GpuRuntime& installed_gpu_runtime() {
  static const NoRuntime kRuntime;
  return kRuntime;
}

}  // namespace epi::device
