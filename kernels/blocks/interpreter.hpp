// Runs one block on one tile, an instruction at a time for all its lanes.
#pragma once

#include "kernels/blocks/effects.hpp"

namespace epi::kernels {

/// What a worker has done in this wave. The counts are the same in all its threads.
struct Progress {
  Tally tally;
  Word spent = 0;  // instructions
  Fault fault;
};

template <class Lanes, class Tile>
class Interpreter {
 public:
  EPI_HD Interpreter(const WaveState& wave, Lanes& lanes, Tile& tile, WorkQueue& queue,
                     Progress& progress)
      : wave_(wave),
        lanes_(lanes),
        tile_(tile),
        queue_(queue),
        progress_(progress),
        effects_(wave, lanes, tile, queue) {}

  EPI_HD void run(std::int32_t block) {
    const Block& code = wave_.code.blocks[block];
    tile_.forget(code.registers);
    effects_.load_rows(block);
    tile_.set(kAlive, 1);
    progress_.spent += code.fuel_for(tile_.width());
    loop_until_ = wave_.widths ? 0 : progress_.spent + kLoopSlice;
    if (!execute(code)) effects_.retry(block);
  }

 private:
  /// A loop lets the other blocks of its worker run after this many instructions.
  static constexpr Word kLoopSlice = 8192;

  /// False if the block could not start.
  EPI_INLINE bool execute(const Block& block) {
    const Instruction* const first = wave_.code.instructions + block.first;
    const Tally* const tallies = wave_.code.tallies;
    for (const Instruction* next = first;;) {
      const Instruction& in = *next++;
      const auto listed = [this, &in](int k) { return effects_.list(in)[k]; };
      switch (in.op) {
#define EPI_CASE(name) \
  case Op::name: tile_.template operate<Operator::name>(in.to, in.a, in.b); break;
        EPI_OPERATORS(EPI_CASE)
#undef EPI_CASE
        case Op::later:
          tile_.map(in.to, [](Word a, Word b) { return greater(a, b); }, in.a, in.b);
          break;
        case Op::both: both(in.to, in.a, in.b); break;
        case Op::unless:
          tile_.map(in.to, [](Word a, Word b) { return b ? 0 : a; }, in.a, in.b);
          break;
        case Op::choose: choose(in); break;
        case Op::copy: tile_.copy(in.to, in.a); break;
        case Op::load: tile_.load(in.to, in.a, in.b, in.detail, live(in.mask)); break;
        case Op::record: effects_.record(in, live(in.mask)); break;
        case Op::frame: effects_.frame(in, live(in.mask)); break;
        case Op::release: effects_.release(in); break;
        case Op::new_array:
          if (!effects_.new_array(in, block)) return false;
          break;
        case Op::check: check(in, live(in.mask)); break;
        case Op::enter:
          if (const int count = tile_.count(live(in.mask))) {
            progress_.tally.add(tallies[in.detail], count);
          } else {
            next += in.to;
          }
          break;
        case Op::count:
          progress_.tally.add(tallies[in.detail], tile_.total(in.a, live(in.mask)));
          break;
        case Op::step: effects_.profile_step(in, live(in.mask)); break;
        case Op::go: effects_.go(in.detail, live(in.mask), listed); break;
        case Op::call: effects_.call(in.a, live(in.mask), listed); break;
        case Op::reply:
          if (tile_.select(live(in.mask)) > 0) effects_.reply(in);
          break;
        case Op::loop:
          if (!loop(in, block, live(in.mask))) return true;
          next = first;
          break;
        case Op::finish:
          if (tile_.select(live(in.mask)) == 0) break;
          tile_.each([this](Word answer) { wave_.status->answer = answer; }, in.a);
          break;
        case Op::end: return true;
        default: __builtin_unreachable();
      }
    }
  }

  /// The mask, less the lanes that have faulted or left the loop.
  EPI_INLINE Reg live(Reg mask) {
    if (all_alive_) return mask;
    if (mask == kOne) return kAlive;
    both(kLiveMask, kAlive, mask);
    return kLiveMask;
  }

  EPI_INLINE void both(Reg to, Reg first, Reg second) {
    if (tile_.is_uniform(second)) return tile_.copy(to, tile_.uniform(second) ? first : kZero);
    tile_.map(to, [](Word a, Word b) { return b ? a : 0; }, first, second);
  }

  EPI_INLINE void choose(const Instruction& in) {
    if (tile_.is_uniform(in.mask)) return tile_.copy(in.to, tile_.uniform(in.mask) ? in.a : in.b);
    tile_.map(in.to, [](Word m, Word a, Word b) { return m ? a : b; }, in.mask, in.a, in.b);
  }

  EPI_INLINE void check(const Instruction& in, Reg mask) {
    if (tile_.all_below(in.a, in.b, mask)) return;
    effects_.fail(in, mask, progress_.fault);
    all_alive_ = false;
  }

  /// Goes round again in place while most lanes do; the others are queued, to fill a new tile.
  EPI_INLINE bool loop(const Instruction& in, const Block& block, Reg mask) {
    const Reg* arguments = effects_.list(in);
    const int count = tile_.count(mask);
    if (count == 0) return false;
    const bool stays = 8 * count > 5 * tile_.width() && progress_.spent < loop_until_ &&
                       tile_.least(arguments[0], mask) <= wave_.horizon &&
                       lanes_.once([&] { return queue_.reserve(block, tile_.width()); });
    if (!stays) {
      effects_.go(in.detail, mask, [arguments](int k) { return arguments[k]; });
      return false;
    }
    if (count < tile_.width()) {
      tile_.copy(kAlive, mask);
      all_alive_ = false;
    }
    for (int k = 0; k < in.list_size; ++k) {
      if (arguments[k] != kFirstParameter + k) tile_.copy(kFirstParameter + k, arguments[k]);
    }
    progress_.spent += block.fuel_for(tile_.width());
    return true;
  }

  const WaveState& wave_;
  Lanes& lanes_;
  Tile& tile_;
  WorkQueue& queue_;
  Progress& progress_;
  Effects<Lanes, Tile> effects_;
  bool all_alive_ = true;
  Word loop_until_ = 0;
};

}  // namespace epi::kernels
