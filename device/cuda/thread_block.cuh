// A CUDA thread block, as the group that kernels::SimtLanes is built on.
#pragma once

#include <cub/block/block_reduce.cuh>
#include <cub/block/block_scan.cuh>

#include "device/cuda/kernels.hpp"
#include "kernels/simt_lanes.hpp"

namespace epi::device::cuda {

class ThreadBlock {
 public:
  static constexpr int kThreads = kThreadsPerBlock;
  using Reduce = cub::BlockReduce<Word, kThreads>;
  using Scan = cub::BlockScan<Word, kThreads, cub::BLOCK_SCAN_WARP_SCANS>;

  struct Shared {
    Reduce::TempStorage reduce;
    Scan::TempStorage scan;
    Word result;
    Word mailbox[kernels::kMailboxWords];
  };

  __device__ explicit ThreadBlock(Shared& shared) : shared_(shared) {}

  __device__ static int thread() { return static_cast<int>(threadIdx.x); }
  __device__ static constexpr int threads() { return kThreads; }
  __device__ static Word block() { return blockIdx.x; }
  __device__ static Word blocks() { return gridDim.x; }
  __device__ static void barrier() { __syncthreads(); }
  __device__ static int count(bool holds) { return __syncthreads_count(static_cast<int>(holds)); }
  __device__ Word* mailbox() const { return shared_.mailbox; }

  __device__ Word sum(Word value) const {
    return reduce(value, [](Word a, Word b) { return a + b; });
  }

  __device__ Word least(Word value) const {
    return reduce(value, [](Word a, Word b) { return kernels::lesser(a, b); });
  }

  __device__ Word scan(Word value, Word& total) const {
    Word before = 0;
    Scan(shared_.scan).ExclusiveSum(value, before, total);
    barrier();  // before the storage is used again
    return before;
  }

  /// One slot each for the threads of the warp that arrive together, with one atomic for them all.
  __device__ static Word claim(Word& counter) {
    constexpr unsigned kWarp = 32;
    // Threads that append to different lists may still arrive together.
    const unsigned peers =
        __match_any_sync(__activemask(), static_cast<long long>(kernels::address_of(&counter)));
    const unsigned lane = threadIdx.x % kWarp;
    const int leader = __ffs(static_cast<int>(peers)) - 1;
    long long first = 0;
    if (static_cast<int>(lane) == leader)
      first = kernels::Atomics{}.fetch_add(counter, __popc(peers));
    return __shfl_sync(peers, first, leader) + __popc(peers & ((1U << lane) - 1));
  }

 private:
  /// CUB leaves the result in thread 0 only.
  template <class Combine>
  __device__ Word reduce(Word value, Combine combine) const {
    const Word result = Reduce(shared_.reduce).Reduce(value, combine);
    if (thread() == 0) shared_.result = result;
    barrier();
    const Word shared = shared_.result;
    barrier();
    return shared;
  }

  Shared& shared_;
};

}  // namespace epi::device::cuda
