// Kernels that were compiled at run time, loaded onto the current device.
#pragma once

#include <string>

namespace epi::device::cuda {

class Library {
 public:
  using Kernel = void*;

  /// Machine code or PTX. Throws CompileFailure.
  Library(std::string image, int device);
  Library(const Library&) = delete;
  Library& operator=(const Library&) = delete;
  ~Library();

  // These throw GpuError.
  [[nodiscard]] Kernel kernel(const std::string& name) const;
  static void launch(Kernel kernel, unsigned blocks, unsigned threads, void* parameter);

 private:
  std::string image_;  // CUDA may load it lazily
  int device_;
  void* handle_ = nullptr;
};

}  // namespace epi::device::cuda
