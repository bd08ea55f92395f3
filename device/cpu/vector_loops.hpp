// Runs a loop with the widest vector instructions that this processor has.
#pragma once

#include <algorithm>
#include <cstdint>

#include "device/cpu/vector_unit.hpp"
#include "kernels/platform.hpp"

#ifdef __x86_64__
#include <immintrin.h>
#define EPI_AVX2 gnu::target("avx2,bmi2,popcnt")
#define EPI_AVX512 gnu::target("avx512f,avx512dq,avx512vl,avx512bw,bmi2,popcnt")
#endif

namespace epi::device::cpu {

using kernels::Word;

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

#endif

template <class Loop>
auto vectorised([[maybe_unused]] VectorUnit unit, Loop loop) {
#ifdef __x86_64__
  if (unit == VectorUnit::avx512) return on_avx512(loop);
  if (unit == VectorUnit::avx2) return on_avx2(loop);
#endif
  return on_baseline(loop);
}

}  // namespace epi::device::cpu
