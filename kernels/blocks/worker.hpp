// What the parts of the interpreter share while a worker runs one tile.
#pragma once

#include "kernels/blocks/joins.hpp"

namespace epi::kernels {

/// `Tile` is a reference, or a ScalarTile, whose pointer can then stay in a register of the
/// processor.
template <class Lanes, class Tile>
struct Worker {
  const WaveState& wave;
  Lanes& lanes;
  Tile tile;
  WorkQueue& queue;

  EPI_INLINE const Block& block(Word number) const { return wave.code.blocks[number]; }
  EPI_INLINE const Reg* list(const Instruction& in) const { return wave.code.lists + in.list; }
  EPI_INLINE Joins joins() const { return {wave, queue, lanes.atomics(), Lanes::own_atomics()}; }
};

}  // namespace epi::kernels
