// Keeps a nested map from making all its long inner arrays at once.
//
// A block may make a ration of cells. Its other rows then wait in the calendar until everything
// else has run, by when those arrays are usually garbage. Clocks, and so all figures, stay the
// same.
#pragma once

#include "kernels/blocks/live_lanes.hpp"
#include "kernels/blocks/row_traffic.hpp"

namespace epi::kernels {

/// Puts back and retires the lanes whose arrays are past the block's ration. Short arrays are not
/// rationed, as a worker uses up a tile of them before it makes the next.
template <class Lanes, class Tile>
EPI_HD void ration(const Worker<Lanes, Tile>& worker, LiveLanes<Tile>& live, Word block,
                   Reg length) {
  const WaveState& wave = worker.wave;
  Tile tile = worker.tile;
  if (tile.width() == 1) return;
  const Word cells = tile.total(length, kOne);
  if (cells < tile.width() * wave.long_array) return;

  const Word left = worker.lanes.once([&] {
    const Word made = worker.lanes.atomics().fetch_add(wave.cells_made[block], cells);
    if (made + cells >= wave.ration) worker.lanes.atomics().raise(wave.status->rationed, 1);
    return wave.ration - made;
  });
  if (cells <= left) return;
  tile.select(kOne);
  tile.running_sum(kPart, length);
  tile.map(
      kPart, [left](Word end, Word own) { return Word{Word(Bits(end) - Bits(own)) >= left}; },
      kPart, length);
  if (tile.count(kPart) == 0) return;
  RowTraffic(worker).put_back(block, kPart);
  live.retire(kPart);
}

}  // namespace epi::kernels
