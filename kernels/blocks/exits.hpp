// The instructions that end a block, and take its lanes elsewhere. They queue rows, except that the
// last may stay in the tile if the queue would only hand the same lanes back.
#pragma once

#include <type_traits>

#include "kernels/blocks/live_lanes.hpp"
#include "kernels/blocks/replying.hpp"
#include "kernels/blocks/scalar_tile.hpp"

namespace epi::kernels {

template <class Lanes, class Tile>
class Exits {
 public:
  EPI_HD Exits(const Worker<Lanes, Tile>& worker, LiveLanes<Tile>& live)
      : worker_(worker), tile_(worker.tile), live_(live) {}

  /// Returns the block that the tile goes on with, its parameters set, or null.
  EPI_INLINE const Block* take(const Block& block, const Instruction* exit, bool may_stay) {
    const Instruction* last = nullptr;
    bool allocated = block.allocates;
    for (; exit->op != Op::end; ++exit) {
      if (tile_.count(live_(exit->mask)) == 0) continue;
      if (last != nullptr) {
        leave(worker_, *last, live_(last->mask));
        allocated = true;
      }
      last = exit;
    }
    if (last == nullptr) return nullptr;
    const Reg mask = live_(last->mask);
    if (may_stay) {
      if (last->op == Op::loop) {
        if (loop(*last, mask, block, allocated)) return &block;
      } else if (last->op == Op::reply) {
        if constexpr (std::is_same_v<Tile, ScalarTile>) return reply_and_resume(*last, mask);
      } else if (const Block* target = jump(*last, mask)) {
        return target;
      }
    }
    leave(worker_, *last, mask);
    return nullptr;
  }

 private:
  EPI_OUTLINE static void leave(Worker<Lanes, Tile> worker, const Instruction& in, Reg mask) {
    const auto listed = [list = worker.list(in)](int k) { return list[k]; };
    if (in.op == Op::reply) return Replying(worker).reply(in, mask);
    if (in.op == Op::call) return RowTraffic(worker).call(in.a, mask, listed);
    if (in.op != Op::finish) return RowTraffic(worker).go(in.with.block, mask, listed);
    worker.tile.select(mask);
    worker.tile.each([status = worker.wave.status](Word answer) { status->answer = answer; }, in.a);
  }

  /// A tile that has lost too many lanes is queued instead, to be filled up. Clocks that differ are
  /// only held against the horizon then, or when the tile's time is up.
  EPI_INLINE bool loop(const Instruction& in, Reg mask, const Block& block, bool allocated) {
    const int count = tile_.count(mask);
    const Reg clock = worker_.list(in)[0];
    if (8 * count <= 5 * tile_.width() || count >= block.diverts_from) return false;
    if (tile_.is_uniform(clock) && tile_.uniform(clock) > worker_.wave.horizon) return false;
    if (allocated && !worker_.lanes.once([&] { return reserve(block); })) return false;
    live_.keep(mask, count);
    set_parameters(in);
    return true;
  }

  EPI_INLINE const Block* jump(const Instruction& in, Reg mask) {
    const bool has_one_target = in.op == Op::go || (in.op == Op::call && tile_.is_uniform(in.a));
    if (!has_one_target || tile_.count(mask) < tile_.width()) return nullptr;
    const Block& target = worker_.block(in.op == Op::go ? in.with.block : tile_.uniform(in.a));
    if (target.spreads || tile_.width() >= target.diverts_from) return nullptr;
    if (!may_run(target, tile_.least(worker_.list(in)[0], mask))) return nullptr;
    set_parameters(in);
    tile_.forget(kFirstParameter + target.columns(), target.registers);
    return &target;
  }

  EPI_INLINE const Block* reply_and_resume(const Instruction& in, Reg mask) {
    if (!Replying(worker_).reply_to_one_frame(in, mask)) return nullptr;
    const Word address = tile_.uniform(in.a);
    const Frame& frame = *at<Frame>(address);
    const Block& target = worker_.block(frame.block());
    if (!may_run(target, frame.clock)) {
      worker_.lanes.once([&] { worker_.joins().resume(address); });
      return nullptr;
    }
    tile_.set(kFirstParameter, frame.clock);
    tile_.set(kFirstParameter + 1, address);
    return &target;
  }

  /// A narrow tile waits for other rows, if there are any, that may fill it up.
  EPI_INLINE bool may_run(const Block& block, Word clock) {
    return clock <= worker_.wave.horizon && worker_.lanes.once([&] {
      return (tile_.width() >= worker_.wave.tile_width || worker_.queue.is_empty()) &&
             reserve(block);
    });
  }

  EPI_INLINE bool reserve(const Block& block) {
    return worker_.queue.reserve(block, tile_.width());
  }

  EPI_INLINE void set_parameters(const Instruction& in) {
    const Reg* move = worker_.list(in) + in.list_size;
    for (int k = in.moves; k > 0; --k, move += 2) tile_.copy(move[0], move[1]);
  }

  Worker<Lanes, Tile> worker_;
  Tile tile_;
  LiveLanes<Tile>& live_;
};

}  // namespace epi::kernels
