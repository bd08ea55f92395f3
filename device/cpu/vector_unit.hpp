// Which vector instructions this processor has.
#pragma once

#include <cstdint>
#include <string_view>

namespace epi::device::cpu {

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

}  // namespace epi::device::cpu
