#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/transform_iterator.h>

#include <cub/device/device_scan.cuh>

#include "device/cuda/kernels.hpp"
#include "device/cuda/thread_block.cuh"
#include "kernels/all.hpp"

namespace epi::device::cuda {

namespace {

/// The parameter stays in constant memory, although kernels keep references into it.
template <class Kernel>
__global__ void __launch_bounds__(kThreadsPerBlock, 1) run(const __grid_constant__ Kernel kernel) {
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

}  // namespace

cudaError_t launch_kernel(const kernels::Kernel& kernel, Word thread_blocks) {
  std::visit(
      [thread_blocks](const auto& chosen) {
        run<<<static_cast<unsigned>(thread_blocks), kThreadsPerBlock>>>(chosen);
      },
      kernel);
  return cudaGetLastError();
}

cudaError_t find_blocks_per_multiprocessor(int& blocks) {
  return cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, run<kernels::RunBlocks>,
                                                       kThreadsPerBlock, 0);
}

cudaError_t scan(void* scratch, std::size_t& scratch_bytes, Word* sums, const Word* items,
                 Word stride, Word count) {
  // The count is passed as 64 bits, which makes CUB use 64-bit offsets.
  const auto input =
      thrust::make_transform_iterator(thrust::counting_iterator<Word>(0), Strided{items, stride});
  return cub::DeviceScan::InclusiveScan(scratch, scratch_bytes, input, sums, Add{}, count);
}

}  // namespace epi::device::cuda
