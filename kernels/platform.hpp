// Bit tricks and atomics, which a device compiler and a host compiler spell differently.
#pragma once

#include <cstdint>
#include <type_traits>

#ifdef __CUDACC__
#include <cuda/atomic>
#else
#include <atomic>
#endif

#include "kernels/word.hpp"

namespace epi::kernels {

static_assert(std::is_same_v<Word, std::int64_t>);

/// Rounds a number of words up to whole lines of a cache, which are also whole vectors.
EPI_INLINE constexpr Word whole_lines(Word words) {
  return (words + kCacheLineBytes / kWordBytes - 1) & -(kCacheLineBytes / kWordBytes);
}

/// For a word that is not 0.
EPI_INLINE int leading_zeros(Word word) {
#ifdef __CUDA_ARCH__
  return __clzll(word);
#else
  return __builtin_clzll(static_cast<Bits>(word));
#endif
}

/// The least k with 2^k >= n, for n >= 2.
EPI_INLINE int ceil_log2(Word n) { return 64 - leading_zeros(n - 1); }

/// Updates of a word that other lanes may update too. `alone` promises that none does, which
/// spares a CPU core its locked instructions.
struct Atomics {
  bool alone = false;

#ifdef __CUDACC__
  using Ref = cuda::atomic_ref<Word, cuda::thread_scope_device>;
  static constexpr auto kRelaxed = cuda::memory_order_relaxed;
  static constexpr auto kAcquire = cuda::memory_order_acquire;
  static constexpr auto kBoth = cuda::memory_order_acq_rel;
#else
  using Ref = std::atomic_ref<Word>;
  static constexpr auto kRelaxed = std::memory_order_relaxed;
  static constexpr auto kAcquire = std::memory_order_acquire;
  static constexpr auto kBoth = std::memory_order_acq_rel;
#endif

  /// Also makes visible whatever the writer of the value wrote before it.
  EPI_INLINE static Word load(Word& word) { return Ref(word).load(kAcquire); }

  EPI_INLINE static Word peek(Word& word) { return Ref(word).load(kRelaxed); }

  EPI_INLINE Word fetch_add(Word& word, Word amount) const {
    if (!alone) return Ref(word).fetch_add(amount, kRelaxed);
    word += amount;
    return word - amount;
  }

  /// Whoever sees zero also sees everything that the others wrote before they counted down.
  EPI_INLINE Word count_down(Word& word, Word amount) const {
    return alone ? word -= amount : Ref(word).fetch_sub(amount, kBoth) - amount;
  }

  EPI_INLINE Word exchange(Word& word, Word value) const {
    if (!alone) return Ref(word).exchange(value, kBoth);
    const Word old = word;
    word = value;
    return old;
  }

  /// On failure, `expected` becomes the value that was found.
  EPI_INLINE bool compare_exchange(Word& word, Word& expected, Word value) const {
    if (!alone) return Ref(word).compare_exchange_strong(expected, value, kBoth, kAcquire);
    const bool same = word == expected;
    if (same) {
      word = value;
    } else {
      expected = word;
    }
    return same;
  }

  EPI_INLINE void raise(Word& word, Word value) const {
    if (alone) {
      word = greater(word, value);
      return;
    }
    Word seen = peek(word);
    while (seen < value && !compare_exchange(word, seen, value)) {
    }
  }
};

}  // namespace epi::kernels
