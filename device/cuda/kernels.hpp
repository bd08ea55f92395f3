// All that needs the CUDA compiler: the engine's own kernels, and CUB's scan.
#pragma once

#include <cuda_runtime_api.h>

#include "kernels/launchable.hpp"
#include "kernels/word.hpp"

namespace epi::device::cuda {

using kernels::Word;

constexpr int kThreadsPerBlock = 256;

cudaError_t launch_kernel(const kernels::Kernel& kernel, Word thread_blocks);
/// Of the interpreter. It fails if the build has no code for the card.
cudaError_t find_blocks_per_multiprocessor(int& blocks);
/// With no scratch memory, it only says how much it needs.
cudaError_t scan(void* scratch, std::size_t& scratch_bytes, Word* sums, const Word* items,
                 Word stride, Word count);

/// See Backend::Lists.
cudaError_t link(void* scratch, std::size_t& scratch_bytes, const Word* keys, Word count,
                 Word* heads, Word head_count, Word* nexts);

}  // namespace epi::device::cuda
