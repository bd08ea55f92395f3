// Which lanes of a tile still run. A lane drops out when it faults, is put back, or leaves a loop.
#pragma once

#include "kernels/blocks/format.hpp"

namespace epi::kernels {

template <class Tile>
class LiveLanes {
 public:
  EPI_HD explicit LiveLanes(Tile tile) : tile_(tile), count_(tile.width()) {}

  /// The mask, less the lanes that have dropped out.
  EPI_INLINE Reg operator()(Reg mask) {
    if (count_ == tile_.width()) return mask;
    if (tile_.is_uniform(mask)) return tile_.uniform(mask) != 0 ? kAlive : kZero;
    // Every mask is narrowed before it is counted, and only `retire` drops lanes within a block.
    if (count_ != kUnknown && tile_.is_counted(mask)) return mask;
    const Reg narrowed = count_ != kUnknown ? mask : kLiveMask;
    tile_.template narrow<true>(narrowed, kAlive, mask);
    return narrowed;
  }

  // These two are for the time between two runs of a block.

  EPI_INLINE int count() const { return tile_.width() == 1 ? 1 : count_; }

  EPI_INLINE void keep(Reg mask, int count) {
    if (count != count_ && count < tile_.width()) tile_.copy(kAlive, mask);
    count_ = count;
  }

  EPI_INLINE void retire(Reg mask) {
    tile_.template narrow<false>(kAlive, count_ == tile_.width() ? kOne : kAlive, mask);
    count_ = kUnknown;
  }

 private:
  static constexpr int kUnknown = -1;

  Tile tile_;
  int count_;
};

}  // namespace epi::kernels
