// The machine word, and the few macros that differ between compilers. It includes nothing, since
// generated code starts with this text.
#pragma once

#if defined(__CUDACC_RTC__)
#define EPI_HD __device__
#elif defined(__CUDACC__)
#define EPI_HD __host__ __device__
#else
#define EPI_HD
#endif

#ifdef __CUDACC_RTC__
#define EPI_INLINE EPI_HD __forceinline__
#define EPI_OUTLINE EPI_HD __noinline__
#else
#define EPI_INLINE EPI_HD inline __attribute__((always_inline))
/// For a slow path, which would crowd the code around it.
#define EPI_OUTLINE EPI_HD __attribute__((noinline))
#endif

namespace epi::kernels {

/// A number, or the device address of an object. No object has address 0.
using Word = long;
using Bits = unsigned long;

constexpr Word kWordBytes = sizeof(Word);
constexpr Word kCacheLineBytes = 64;
constexpr Word kMaxWord = ~Bits{0} >> 1;
constexpr Word kMinWord = -kMaxWord - 1;

template <class T>
constexpr Word kWordsOf = sizeof(T) / sizeof(Word);

template <class T = Word>
EPI_INLINE T* at(Word address) {
  return reinterpret_cast<T*>(address);  // NOLINT(performance-no-int-to-ptr)
}

EPI_INLINE Word address_of(const void* object) { return reinterpret_cast<Word>(object); }

template <class T>
EPI_INLINE constexpr T lesser(T a, T b) {
  return b < a ? b : a;
}

template <class T>
EPI_INLINE constexpr T greater(T a, T b) {
  return a < b ? b : a;
}

EPI_INLINE constexpr Word divide_up(Word a, Word b) { return (a + b - 1) / b; }

/// The first index whose entry in the ascending `ends` exceeds `position`.
EPI_INLINE Word segment_of(const Word* ends, Word count, Word position) {
  Word low = 0;
  for (Word high = count - 1; low < high;) {
    const Word middle = (low + high) >> 1;
    if (ends[middle] > position) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return low;
}

}  // namespace epi::kernels
