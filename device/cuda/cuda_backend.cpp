// The CUDA back end: plain launches on the default stream, and explicit allocations and copies.
#include <unistd.h>

#include <atomic>

#include "device/cuda/calls.hpp"
#include "device/cuda/gpu_build.hpp"
#include "device/cuda/kernels.hpp"
#include "device/pool.hpp"
#include "kernels/all.hpp"

namespace epi::device {

namespace {

using cuda::check;
using cuda::use_device;

class CudaBackend : public Backend {
 public:
  CudaBackend(int device, GpuInfo info) : device_(device), info_(std::move(info)) {
    use_device(device_);
    check(cuda::find_blocks_per_multiprocessor(blocks_per_multiprocessor_),
          "cudaOccupancyMaxActiveBlocksPerMultiprocessor");
  }

  [[nodiscard]] std::string name() const override { return "cuda"; }
  [[nodiscard]] std::string description() const override { return info_.name; }

  [[nodiscard]] Geometry geometry() const override {
    return gpu_geometry(Word{info_.multiprocessors} * std::max(blocks_per_multiprocessor_, 1),
                        cuda::kThreadsPerBlock);
  }

  [[nodiscard]] Word available_bytes() const override {
    return (free_bytes() + pool_.free_bytes()) / 5 * 4;
  }

  void* allocate(std::size_t bytes) override {
    return kernels::at(pool_.take(static_cast<Word>(bytes)).address);
  }

  /// All work is on one stream, so a block may be used again at once.
  void release(void* memory, std::size_t bytes) noexcept override {
    pool_.give({kernels::address_of(memory), Pool::rounded(static_cast<Word>(bytes))});
  }

  /// From pageable memory, the copy is staged before the call returns.
  void upload(void* to, const void* from, std::size_t bytes) override {
    use_device(device_);
    check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyHostToDevice), "a copy to the device");
  }

  /// It waits for the launches before it, and so is where a failed kernel shows.
  void download(void* to, const void* from, std::size_t bytes) override {
    use_device(device_);
    check(cudaMemcpy(to, from, bytes, cudaMemcpyDeviceToHost), "a kernel");
  }

  void copy(void* to, const void* from, std::size_t bytes) override {
    use_device(device_);
    check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToDevice), "a copy on the device");
  }

  void launch(const kernels::Kernel& kernel, Word workers) override {
    use_device(device_);
    check(cuda::launch_kernel(kernel, workers), "a launch");
  }

  void clear(Word* words, Word count) override {
    use_device(device_);
    check(cudaMemsetAsync(words, 0, count * sizeof(Word)), "cudaMemset");
  }

  void running_sum(Word* sums, const Word* items, Word stride, Word count) override {
    with_scratch("a scan", [&](void* scratch, std::size_t& bytes) {
      return cuda::scan(scratch, bytes, sums, items, stride, count);
    });
  }

  [[nodiscard]] bool can_link() const override { return true; }

  void link(const Lists& lists) override {
    with_scratch("a sort", [&](void* scratch, std::size_t& bytes) {
      return cuda::link(scratch, bytes, lists.keys, lists.count, lists.heads, lists.head_count,
                        lists.nexts);
    });
  }

  std::unique_ptr<Build> build(const CodeText& code) override {
    return cuda::build_for_gpu(code, device_, info_);
  }

 private:
  /// As with CUB, a call without scratch memory only says how much it needs.
  template <class Call>
  void with_scratch(const char* what, Call call) {
    use_device(device_);
    std::size_t bytes = 0;
    check(call(nullptr, bytes), what);
    const Pool::Block scratch = pool_.take(static_cast<Word>(bytes));
    if (scratch.address == 0) throw GpuError{GpuError::Cause::out_of_memory};
    const cudaError_t code = call(kernels::at(scratch.address), bytes);
    pool_.give(scratch);
    check(code, what);
  }

  [[nodiscard]] Word free_bytes() const {
    use_device(device_);
    std::size_t free = 0;
    std::size_t total = 0;
    check(cudaMemGetInfo(&free, &total), "cudaMemGetInfo");
    return static_cast<Word>(free);
  }

  /// A slab has room for all the arrays that a loop of maps makes between two collections.
  [[nodiscard]] Pool::Block new_slab(Word bytes) const {
    constexpr Word kSmallestBytes = Word{16} << 20;
    const Word generous = std::max(kSmallestBytes, (geometry().arrays_per_collection + 4) * bytes);
    for (const Word size :
         {std::max(bytes, Pool::rounded(std::min(generous, free_bytes() / 4))), bytes}) {
      void* memory = nullptr;
      const cudaError_t code = cudaMalloc(&memory, size);
      if (code == cudaSuccess) return {kernels::address_of(memory), size};
      if (code != cudaErrorMemoryAllocation) check(code, "cudaMalloc");
      (void)cudaGetLastError();
    }
    return {};
  }

  /// It can only fail for an earlier fault, which the next checked call reports.
  void free_slab(Pool::Block slab) const {
    if (cudaSetDevice(device_) == cudaSuccess) (void)cudaFree(kernels::at(slab.address));
  }

  int device_;
  GpuInfo info_;
  int blocks_per_multiprocessor_ = 0;
  Pool pool_{[this](Word bytes) { return new_slab(bytes); },
             [this](Pool::Block slab) { free_slab(slab); }};
};

class CudaRuntime : public GpuRuntime {
 public:
  [[nodiscard]] int driver_version() const override {
    int version = 0;
    return cudaDriverGetVersion(&version) == cudaSuccess ? version : 0;
  }

  [[nodiscard]] int runtime_version() const override { return CUDART_VERSION; }

  [[nodiscard]] bool has_driver() const override {
    static const bool kHas = access("/dev/nvidiactl", F_OK) == 0 || driver_version() > 0;
    return kHas;
  }

  [[nodiscard]] std::vector<GpuInfo> devices() const override {
    static std::atomic<pid_t> starter = 0;
    if (starter != 0 && starter != getpid()) throw GpuError{GpuError::Cause::forked};
    int count = 0;
    check(cudaGetDeviceCount(&count), "cudaGetDeviceCount");
    starter = getpid();
    std::vector<GpuInfo> found;
    for (int device = 0; device < count; ++device) {
      cudaDeviceProp facts{};
      check(cudaGetDeviceProperties(&facts, device), "cudaGetDeviceProperties");
      found.push_back({facts.name, facts.major, facts.minor, facts.multiProcessorCount,
                       static_cast<Word>(facts.totalGlobalMem), facts.maxThreadsPerMultiProcessor});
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
