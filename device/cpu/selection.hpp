// The lanes of a tile that take part in an effect. Compilers do not vectorise these loops.
#pragma once

#include <array>

#include "device/cpu/vector_registers.hpp"

namespace epi::device::cpu {

class Selection {  // the arrays are written before they are read
 public:
  [[nodiscard]] int count() const { return count_; }
  [[nodiscard]] bool is_whole() const { return count_ == width_; }

  void choose_all(int width) { count_ = width_ = width; }
  void choose_none() { count_ = 0; }

  void choose([[maybe_unused]] VectorUnit unit, const Word* mask, int width) {
    width_ = width;
#ifdef __x86_64__
    if (unit == VectorUnit::avx512) return choose_avx512(mask);
#endif
    int count = 0;
    for (int lane = 0; lane < width; ++lane) {
      lanes_[count] = lane;
      count += mask[lane] != 0 ? 1 : 0;
    }
    count_ = count;
  }

  /// Calls function(lane, rank).
  template <class Function>
  void for_each(Function function) const {
    const int count = count_;
    if (is_whole()) {
#pragma GCC unroll 2
      for (int lane = 0; lane < count; ++lane) function(lane, lane);
    } else {
#pragma GCC unroll 2
      for (int rank = 0; rank < count; ++rank) function(lanes_[rank], rank);
    }
  }

  void compress([[maybe_unused]] VectorUnit unit, Word* out, const Word* values) const {
#ifdef __x86_64__
    if (unit == VectorUnit::avx512) return compress_avx512(out, values);
#endif
    for_each([=](int lane, int rank) { out[rank] = values[lane]; });
  }

 private:
#ifdef __x86_64__
  [[EPI_AVX512]] void choose_avx512(const Word* mask) {
    const int width = width_;
    int count = 0;
    __m256i index = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    for (int lane = 0; lane < width; lane += 8) {
      const __m512i words = _mm512_loadu_si512(mask + lane);
      const auto chosen = static_cast<__mmask8>(
          _bzhi_u32(_mm512_test_epi64_mask(words, words), std::min(width - lane, 8)));
      _mm256_storeu_si256(reinterpret_cast<__m256i*>(&lanes_[count]),
                          _mm256_maskz_compress_epi32(chosen, index));
      bits_[lane / 8] = chosen;
      count += __builtin_popcount(chosen);
      index = _mm256_add_epi32(index, _mm256_set1_epi32(8));
    }
    count_ = count;
  }

  [[EPI_AVX512]] void compress_avx512(Word* out, const Word* values) const {
    const int width = width_;
    for (int lane = 0; lane < width; lane += 8) {
      const __mmask8 chosen = bits_[lane / 8];
      const int count = __builtin_popcount(chosen);
      // Compressing straight to memory is very slow on some processors.
      const __m512i packed = _mm512_maskz_compress_epi64(chosen, _mm512_loadu_si512(values + lane));
      _mm512_mask_storeu_epi64(out, static_cast<__mmask8>(_bzhi_u32(0xFF, count)), packed);
      out += count;
    }
  }

  std::array<std::uint8_t, kWidestTile / 8> bits_;
#endif

  int count_ = 0;
  int width_ = 0;
  std::array<std::int32_t, kWidestTile + 8> lanes_;
};

}  // namespace epi::device::cpu
