// Runs a loop with the widest vector instructions that this processor has.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>

#include "kernels/platform.hpp"

#ifdef __x86_64__
#include <immintrin.h>
#define EPI_AVX2 gnu::target("avx2,bmi2,popcnt")
#define EPI_AVX512 gnu::target("avx512f,avx512dq,avx512vl,avx512bw,bmi2,popcnt")
#endif

namespace epi::device::cpu {

using kernels::Word;

enum class VectorUnit : std::uint8_t { baseline, avx2, avx512 };

inline VectorUnit widest_vector_unit() {
#ifdef __x86_64__
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2")) {
    return VectorUnit::baseline;
  }
  const bool avx512 = __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
                      __builtin_cpu_supports("avx512bw");
  return avx512 ? VectorUnit::avx512 : VectorUnit::avx2;
#else
  return VectorUnit::baseline;
#endif
}

inline std::string_view name_of(VectorUnit unit) {
  return unit == VectorUnit::avx512 ? "AVX-512" : unit == VectorUnit::avx2 ? "AVX2" : "baseline";
}

// The loop is inlined into one small function per instruction set.

template <class Loop>
[[gnu::flatten, gnu::noinline]] auto on_baseline(Loop loop) {
  return loop();
}

#ifdef __x86_64__
template <class Loop>
[[EPI_AVX2, gnu::flatten]] auto on_avx2(Loop loop) {
  return loop();
}

template <class Loop>
[[EPI_AVX512, gnu::flatten]] auto on_avx512(Loop loop) {
  return loop();
}

[[EPI_AVX512]] inline int nonzero_lanes_avx512(const Word* mask, int width, std::int32_t* lanes) {
  int count = 0;
  __m256i index = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
  for (int lane = 0; lane < width; lane += 8) {
    const __m512i words = _mm512_loadu_si512(mask + lane);
    const auto chosen = static_cast<__mmask8>(
        _bzhi_u32(_mm512_test_epi64_mask(words, words), std::min(width - lane, 8)));
    _mm256_storeu_si256(reinterpret_cast<__m256i*>(lanes + count),
                        _mm256_maskz_compress_epi32(chosen, index));
    count += __builtin_popcount(chosen);
    index = _mm256_add_epi32(index, _mm256_set1_epi32(8));
  }
  return count;
}
#endif

template <class Loop>
auto vectorised([[maybe_unused]] VectorUnit unit, Loop loop) {
#ifdef __x86_64__
  if (unit == VectorUnit::avx512) return on_avx512(loop);
  if (unit == VectorUnit::avx2) return on_avx2(loop);
#endif
  return on_baseline(loop);
}

/// Lists the lanes whose mask is non-zero. Compilers do not vectorise this by themselves.
/// Both arrays must have room for 8 more than `width`.
inline int nonzero_lanes([[maybe_unused]] VectorUnit unit, const Word* mask, int width,
                         std::int32_t* lanes) {
#ifdef __x86_64__
  if (unit == VectorUnit::avx512) return nonzero_lanes_avx512(mask, width, lanes);
#endif
  int count = 0;
  for (int lane = 0; lane < width; ++lane) {
    lanes[count] = lane;
    count += mask[lane] != 0 ? 1 : 0;
  }
  return count;
}

}  // namespace epi::device::cpu
