// The part of the heap that kernels allocate from.
#pragma once

#include "kernels/object.hpp"
#include "kernels/platform.hpp"

namespace epi::kernels {

struct HeapCursor {
  Word top;
  Word end;
  Word wanted;  // the most words that a kernel asked for in vain

  /// The address of `words` fresh words, or 0 if the host must make room first.
  EPI_HD Word take(Atomics atomics, Word words) {
    const Word bytes = words * kWordBytes;
    if (Atomics::peek(top) + bytes <= end) {
      const Word start = atomics.fetch_add(top, bytes);
      if (start + bytes <= end) return start;
    }
    atomics.raise(wanted, words);
    return 0;
  }
};

}  // namespace epi::kernels
