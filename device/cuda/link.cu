#include <cub/device/device_radix_sort.cuh>

#include "device/cuda/kernels.hpp"
#include "kernels/platform.hpp"

namespace epi::device::cuda {

namespace {

using kernels::Bits;

__device__ Word place_in_grid() { return Word{blockIdx.x} * kThreadsPerBlock + threadIdx.x; }

__global__ void number_places(Word* places, Word count) {
  if (const Word k = place_in_grid(); k < count) places[k] = k;
}

/// The sort is stable, so equal keys stand together, in the order of their places.
__global__ void link_neighbours(const Bits* keys, const Word* places, Word count, Word* heads,
                                Word* nexts) {
  const Word k = place_in_grid();
  if (k >= count) return;
  const bool follows = k > 0 && keys[k - 1] == keys[k];
  (follows ? nexts[places[k - 1]] : heads[keys[k]]) = places[k];
}

}  // namespace

cudaError_t link(void* scratch, std::size_t& scratch_bytes, const Word* keys, Word count,
                 Word* heads, Word head_count, Word* nexts) {
  const Word column = kernels::whole_lines(count);
  const std::size_t own_bytes = 3 * column * sizeof(Word);
  const auto part = [&](Word k) {
    return scratch != nullptr ? static_cast<Word*>(scratch) + k * column : nullptr;
  };
  auto* sorted_keys = reinterpret_cast<Bits*>(part(2));
  const auto blocks = static_cast<unsigned>(kernels::divide_up(count, kThreadsPerBlock));

  if (scratch != nullptr) number_places<<<blocks, kThreadsPerBlock>>>(part(0), count);
  std::size_t sort_bytes = scratch != nullptr ? scratch_bytes - own_bytes : 0;
  const cudaError_t code = cub::DeviceRadixSort::SortPairs(
      part(3), sort_bytes, reinterpret_cast<const Bits*>(keys), sorted_keys, part(0), part(1),
      count, 0, kernels::ceil_log2(head_count + 1));
  scratch_bytes = own_bytes + sort_bytes;
  if (code != cudaSuccess || scratch == nullptr) return code;
  link_neighbours<<<blocks, kThreadsPerBlock>>>(sorted_keys, part(1), count, heads, nexts);
  return cudaGetLastError();
}

}  // namespace epi::device::cuda
