// Counts of reductions.
#pragma once

#include "kernels/word.hpp"

namespace epi::kernels {

struct Tally {
  Word work = 0;
  Word comm = 0;
  Word broadcast = 0;
  Word conditional = 0;

  EPI_INLINE void add(Tally other, Word times = 1) {
    work += other.work * times;
    comm += other.comm * times;
    broadcast += other.broadcast * times;
    conditional += other.conditional * times;
  }

  bool operator==(const Tally&) const = default;
};

}  // namespace epi::kernels
