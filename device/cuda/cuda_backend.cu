// The CUDA back end: plain launches on the default stream, and explicit allocations and copies.
#include <cuda_runtime.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/transform_iterator.h>

#include <cub/device/device_scan.cuh>

#include "device/cuda/thread_block.cuh"
#include "device/gpu.hpp"
#include "kernels/all.hpp"

namespace epi::device {

namespace {

using cuda::ThreadBlock;

GpuError::Cause cause_of(cudaError_t code) {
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

void check(cudaError_t code, const char* call) {
  if (code == cudaSuccess) return;
  (void)cudaGetLastError();  // or the next launch would report it again
  throw GpuError{cause_of(code), call, cudaGetErrorString(code)};
}

/// The parameter stays in constant memory, although kernels keep references into it.
template <class Kernel>
__global__ void __launch_bounds__(ThreadBlock::kThreads, 1)
    run(const __grid_constant__ Kernel kernel) {
  __shared__ ThreadBlock::Shared shared;
  kernels::SimtLanes<ThreadBlock> lanes(shared);
  kernel(lanes);
}

struct Strided {
  const Word* items;
  Word stride;
  __host__ __device__ Word operator()(Word index) const { return items[index * stride]; }
};

/// CUB's tuning for its own `plus` spills registers on some cards. Its general tuning does not.
struct Add {
  __host__ __device__ Word operator()(Word a, Word b) const { return a + b; }
};

class CudaBackend : public Backend {
 public:
  CudaBackend(int device, GpuInfo info) : info_(std::move(info)) {
    check(cudaSetDevice(device), "cudaSetDevice");
    // This also fails, early and clearly, if the build has no code for the card.
    check(cudaOccupancyMaxActiveBlocksPerMultiprocessor(
              &blocks_per_multiprocessor_, run<kernels::RunBlocks>, ThreadBlock::kThreads, 0),
          "cudaOccupancyMaxActiveBlocksPerMultiprocessor");
  }

  ~CudaBackend() override { (void)cudaFree(scratch_); }

  [[nodiscard]] std::string name() const override { return "cuda"; }
  [[nodiscard]] std::string description() const override { return info_.name; }

  [[nodiscard]] Geometry geometry() const override {
    return gpu_geometry(Word{info_.multiprocessors} * std::max(blocks_per_multiprocessor_, 1),
                        ThreadBlock::kThreads);
  }

  [[nodiscard]] Word available_bytes() const override {
    std::size_t free = 0;
    std::size_t total = 0;
    check(cudaMemGetInfo(&free, &total), "cudaMemGetInfo");
    return static_cast<Word>(free / 5 * 4);
  }

  void* allocate(std::size_t bytes) override {
    void* memory = nullptr;
    const cudaError_t code = cudaMalloc(&memory, bytes);
    if (code != cudaErrorMemoryAllocation) {
      check(code, "cudaMalloc");
      return memory;
    }
    (void)cudaGetLastError();
    return nullptr;
  }

  /// It can only fail for an earlier fault, which the next checked call reports.
  void release(void* memory, std::size_t /*bytes*/) noexcept override { (void)cudaFree(memory); }

  void upload(void* to, const void* from, std::size_t bytes) override {
    check(cudaMemcpy(to, from, bytes, cudaMemcpyHostToDevice), "a copy to the device");
  }

  /// It waits for the launches before it, and so is where a failed kernel shows.
  void download(void* to, const void* from, std::size_t bytes) override {
    check(cudaMemcpy(to, from, bytes, cudaMemcpyDeviceToHost), "a kernel");
  }

  void copy(void* to, const void* from, std::size_t bytes) override {
    check(cudaMemcpy(to, from, bytes, cudaMemcpyDeviceToDevice), "a copy on the device");
  }

  void launch(const kernels::Kernel& kernel, Word workers) override {
    std::visit(
        [workers](const auto& chosen) {
          run<<<static_cast<unsigned>(workers), ThreadBlock::kThreads>>>(chosen);
        },
        kernel);
    check(cudaGetLastError(), "a launch");
  }

  void clear(Word* words, Word count) override {
    check(cudaMemset(words, 0, count * sizeof(Word)), "cudaMemset");
  }

  void running_sum(Word* sums, const Word* items, Word stride, Word count) override {
    // The count is passed as 64 bits, which makes CUB use 64-bit offsets.
    const auto input =
        thrust::make_transform_iterator(thrust::counting_iterator<Word>(0), Strided{items, stride});
    std::size_t bytes = 0;
    check(cub::DeviceScan::InclusiveScan(nullptr, bytes, input, sums, Add{}, count),
          "sizing a scan");
    if (bytes > scratch_bytes_) {
      check(cudaFree(std::exchange(scratch_, nullptr)), "cudaFree");
      scratch_bytes_ = 0;
      check(cudaMalloc(&scratch_, 2 * bytes), "cudaMalloc");
      scratch_bytes_ = 2 * bytes;
    }
    check(cub::DeviceScan::InclusiveScan(scratch_, bytes, input, sums, Add{}, count), "a scan");
  }

 private:
  GpuInfo info_;
  int blocks_per_multiprocessor_ = 0;
  void* scratch_ = nullptr;
  std::size_t scratch_bytes_ = 0;
};

class CudaRuntime : public GpuRuntime {
 public:
  [[nodiscard]] int driver_version() const override {
    int version = 0;
    return cudaDriverGetVersion(&version) == cudaSuccess ? version : 0;
  }

  [[nodiscard]] int runtime_version() const override { return CUDART_VERSION; }

  [[nodiscard]] std::vector<GpuInfo> devices() const override {
    int count = 0;
    check(cudaGetDeviceCount(&count), "cudaGetDeviceCount");
    std::vector<GpuInfo> found;
    for (int device = 0; device < count; ++device) {
      cudaDeviceProp facts{};
      check(cudaGetDeviceProperties(&facts, device), "cudaGetDeviceProperties");
      found.push_back({facts.name, facts.major, facts.minor, facts.multiProcessorCount,
                       static_cast<Word>(facts.totalGlobalMem)});
    }
    return found;
  }

  [[nodiscard]] std::unique_ptr<Backend> open(int device, const GpuInfo& info) const override {
    return std::make_unique<CudaBackend>(device, info);
  }
};

}  // namespace

const GpuRuntime& installed_gpu_runtime() {
  static const CudaRuntime kRuntime;
  return kRuntime;
}

}  // namespace epi::device
