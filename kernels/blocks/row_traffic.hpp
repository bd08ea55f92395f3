// Moves lanes between a tile's registers and the rows that wait in its worker's queue.
#pragma once

#include "kernels/blocks/worker.hpp"

namespace epi::kernels {

template <class Lanes, class Tile>
class RowTraffic {
 public:
  EPI_HD explicit RowTraffic(const Worker<Lanes, Tile>& worker)
      : worker_(worker), tile_(worker.tile), queue_(worker.queue) {}

  /// Fills the parameter registers with waiting rows, from as many entries as it takes.
  EPI_HD void load(std::int32_t block) {
    const Block& code = worker_.block(block);
    for (int filled = 0; filled < tile_.width();) {
      const Entry entry =
          worker_.lanes.once([&] { return queue_.take(block, tile_.width() - filled); });
      Rows& rows = *at<Rows>(entry.rows);
      const auto count = static_cast<int>(entry.to - entry.from);
      if (code.spreads) {
        tile_.spread(rows, code.columns(), entry.from, filled, count);
      } else {
        for (int c = 0; c < code.columns(); ++c) {
          tile_.append(kFirstParameter + c, filled, count, rows.column(c) + entry.from,
                       (rows.level & Rows::bit_of(c)) != 0);
        }
      }
      filled += count;
    }
  }

  /// Queues the lanes of the mask, of which there are some, with column(c) as their parameters.
  template <class Column>
  EPI_HD void go(Word block, Reg mask, Column column) {
    const int count = tile_.select(mask);
    const Block& code = worker_.block(block);
    const Word earliest = tile_.least(column(0), mask);
    const Word latest = worker_.wave.widths ? tile_.greatest(column(0), mask) : 0;
    const Word width = code.spreads ? tile_.total(column(1), mask) : count;
    const Bits level = count == 1 ? Rows::kAllLevel : level_columns(code, column);
    Rows& rows = *worker_.lanes.once([&] {
      queue_.make_room_in_profile(latest);
      return queue_.push(block, count, width, earliest, level);
    });
    if (code.spreads) tile_.running_sum(kRest, column(1));
    for (int c = 0; c < code.columns(); ++c) {
      tile_.pack(rows.column(c), code.spreads && c == 1 ? kRest : column(c));
    }
  }

  /// The same where each lane names its own block.
  template <class Column>
  EPI_HD void call(Reg block, Reg mask, Column column) {
    for (Reg rest = mask;; rest = kRest) {
      const Word target = tile_.least(block, rest);
      if (target == tile_.greatest(block, rest)) return go(target, rest, column);
      tile_.map(kPart, [target](Word b, Word m) { return b == target ? m : 0; }, block, rest);
      tile_.map(kRest, [target](Word b, Word m) { return b == target ? 0 : m; }, block, rest);
      go(target, kPart, column);
    }
  }

  /// Queues lanes at their own block again, which they have not begun.
  EPI_INLINE void put_back(Word block, Reg mask) {
    go(block, mask, [](int c) { return kFirstParameter + c; });
  }

 private:
  template <class Column>
  EPI_INLINE Bits level_columns(const Block& code, Column column) const {
    Bits level = 0;
    for (int c = 0; c < code.columns(); ++c) {
      if (tile_.is_uniform(column(c))) level |= Rows::bit_of(c);
    }
    return level;
  }

  Worker<Lanes, Tile> worker_;
  Tile tile_;
  WorkQueue& queue_;
};

}  // namespace epi::kernels
