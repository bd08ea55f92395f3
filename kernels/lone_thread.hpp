// The part of the lanes interface that is trivial for a worker of one thread: a CPU core, or the
// one thread of a block that runs a tile of one lane.
#pragma once

#include "kernels/platform.hpp"

namespace epi::kernels {

class LoneThread {
 public:
  EPI_HD LoneThread(Word worker, Atomics atomics) : worker_(worker), atomics_(atomics) {}

  EPI_INLINE Word worker() const { return worker_; }
  EPI_INLINE static constexpr int thread() { return 0; }
  EPI_INLINE static constexpr int threads() { return 1; }

  EPI_INLINE Atomics atomics() const { return atomics_; }
  EPI_INLINE static Atomics own_atomics() { return {true}; }

  EPI_INLINE static void barrier() {}

  template <class Function>
  EPI_INLINE static auto once(Function function) {
    return function();
  }

 private:
  Word worker_;
  Atomics atomics_;
};

}  // namespace epi::kernels
