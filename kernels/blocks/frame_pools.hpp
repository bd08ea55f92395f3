// A worker's spare frames, a stack for each size. A frame is dead once its process has resumed, and
// to use it again at once keeps a recursion in the cache and away from the collector.
#pragma once

#include "kernels/blocks/work_queue.hpp"

namespace epi::kernels {

template <class Lanes>
class FramePools {
 public:
  EPI_HD FramePools(const WaveState& wave, Lanes& lanes)
      : lanes_(lanes),
        pools_(wave.frame_pools + lanes.worker() * wave.code.frame_sizes * wave.pool_words),
        pool_words_(wave.pool_words),
        sizes_(wave.code.frame_sizes) {}

  /// The collector does not know the pools, so nothing stays in them between waves.
  EPI_INLINE void empty() {
    for (const Word pool : local_share(lanes_, sizes_)) *stack(pool) = 0;
  }

  /// The addresses of `count` frames. They can be read until the next call.
  EPI_INLINE const Word* take(Word pool, Word count, Word words, WorkQueue& queue) {
    struct Taken {
      Word* addresses;
      Word spare;
      Word fresh;
    };
    const Taken taken = lanes_.once([&] {
      Word& size = *stack(pool);
      const Word spare = lesser(size, count);
      size -= spare;
      return Taken{stack(pool) + 1 + size, spare, queue.allocate((count - spare) * words)};
    });
    if (taken.spare == count) return taken.addresses;
    for (const Word k : local_share(lanes_, count - taken.spare)) {
      taken.addresses[taken.spare + k] = taken.fresh + k * words * kWordBytes;
    }
    lanes_.barrier();
    return taken.addresses;
  }

  /// Where to write the addresses of `count` dead frames, or null if the pool is full.
  EPI_INLINE Word* give(Word pool, Word count) {
    return lanes_.once([&]() -> Word* {
      Word& size = *stack(pool);
      if (size + count >= pool_words_) return nullptr;
      size += count;
      return stack(pool) + 1 + size - count;
    });
  }

 private:
  /// Its size, then the addresses.
  EPI_INLINE Word* stack(Word pool) const { return pools_ + pool * pool_words_; }

  Lanes& lanes_;
  Word* pools_;
  Word pool_words_;
  Word sizes_;
};

}  // namespace epi::kernels
