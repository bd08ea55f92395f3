// Runs blocks on one tile, an instruction at a time for all its lanes.
#pragma once

#include "kernels/blocks/allocation.hpp"
#include "kernels/blocks/exits.hpp"
#include "kernels/blocks/rationing.hpp"

namespace epi::kernels {

/// What a worker has done in this wave. It is the same in all its threads.
struct Progress {
  Tally tally;
  Word spent = 0;  // instructions
};

template <class Lanes, class Tile>
class Interpreter {
 public:
  EPI_HD Interpreter(const Worker<Lanes, Tile>& worker, Progress& progress, Fault& fault)
      : worker_(worker),
        tile_(worker.tile),
        progress_(progress),
        fault_(fault),
        live_(worker.tile) {}

  /// Takes rows that wait at the block, and runs them for as long as they stay in the tile.
  EPI_HD void run(std::int32_t first) {
    tile_.forget(0, worker_.block(first).registers);
    RowTraffic(worker_).load(first);
    // A profile must have room for each block's rounds, which is seen to as rows are queued.
    const Word stay_until = worker_.wave.widths ? 0 : progress_.spent + kTimeSlice;
    for (const Block* block = &worker_.block(first); block != nullptr;) {
      // A block that makes an array, and so may be put back, counts nothing.
      progress_.tally.add(block->tally, live_.count());
      progress_.spent += block->fuel_for(tile_.width());
      const Instruction* exits = run_body(*block);
      if (exits == nullptr) return;
      block = Exits(worker_, live_).take(*block, exits, progress_.spent < stay_until);
    }
  }

 private:
  /// A tile lets the other rows of its worker run after this many instructions.
  static constexpr Word kTimeSlice = 8192;

  /// Returns the block's exits, or null if it could not start.
  EPI_INLINE const Instruction* run_body(const Block& block) {
    const Tally* const tallies = worker_.wave.code.tallies;
    for (const Instruction* next = worker_.wave.code.instructions + block.first;; ++next) {
      const Instruction& in = *next;
      switch (in.op) {
#define EPI_CASE(name) \
  case Op::name: tile_.template operate<Operator::name>(in.to, in.a, in.b); break;
        EPI_OPERATORS(EPI_CASE)
#undef EPI_CASE
        case Op::later:
          tile_.map(in.to, [](Word a, Word b) { return greater(a, b); }, in.a, in.b);
          break;
        case Op::floating: operate_on_floats(in); break;
        case Op::store:
        case Op::raise: store(in, live_(in.mask)); break;
        case Op::both: tile_.template narrow<true>(in.to, live_(in.a), in.b); break;
        case Op::unless: tile_.template narrow<false>(in.to, live_(in.a), in.b); break;
        case Op::choose: choose(in); break;
        case Op::load: tile_.load(in.to, in.a, in.b, in.with.offset, live_(in.mask)); break;
        case Op::record: Allocation(worker_).record(in, live_(in.mask)); break;
        case Op::box_cell: Allocation(worker_).box_cell(in, live_(in.mask)); break;
        case Op::frame: Allocation(worker_).frame(in, live_(in.mask)); break;
        case Op::release: Allocation(worker_).release(in); break;
        case Op::new_array:
          if (!new_array(in, block)) return nullptr;
          break;
        case Op::check: check(in, live_(in.mask)); break;
        case Op::enter:
          if (const int count = tile_.count(live_(in.mask))) {
            progress_.tally.add(tallies[in.with.tally], count);
          } else {
            next += in.skipped;
          }
          break;
        case Op::count:
          progress_.tally.add(tallies[in.with.tally], tile_.total(in.a, live_(in.mask)));
          break;
        case Op::step: profile_step(in, live_(in.mask)); break;
        case Op::go:
        case Op::call:
        case Op::loop:
        case Op::reply:
        case Op::finish:
        case Op::end: return &in;
        default: __builtin_unreachable();
      }
    }
  }

  /// False if all lanes were put back, to wait for their turn or for room.
  EPI_INLINE bool new_array(const Instruction& in, const Block& block) {
    const Word number = &block - worker_.wave.code.blocks;
    ration(worker_, live_, number, in.a);
    const Reg mask = live_(kOne);
    if (tile_.count(mask) == 0) return false;
    if (Allocation(worker_).new_array(in, mask, block)) return true;
    RowTraffic(worker_).put_back(number, mask);
    return false;
  }

  /// Only the commonest get a loop of their own.
  EPI_INLINE void operate_on_floats(const Instruction& in) {
    const auto op = static_cast<Operator>(in.with.operation);
    if (op == Operator::add || op == Operator::subtract) {
      const Word sign = op == Operator::add ? 0 : kMinWord;
      return tile_.map(
          in.to, [sign](Word a, Word b) { return apply_to_floats(Operator::add, a, b ^ sign); },
          in.a, in.b);
    }
    if (op == Operator::multiply)
      return tile_.map(
          in.to, [](Word a, Word b) { return apply_to_floats(Operator::multiply, a, b); }, in.a,
          in.b);
    tile_.map(in.to, [op](Word a, Word b) { return apply_to_floats(op, a, b); }, in.a, in.b);
  }

  EPI_INLINE void store(const Instruction& in, Reg mask) {
    if (tile_.select(mask) == 0) return;
    tile_.each(
        [raises = in.op == Op::raise, atomics = worker_.lanes.atomics()](Word array, Word index,
                                                                         Word word) {
          Word& place = at(array)[1 + index];
          raises ? atomics.raise(place, word) : void(place = word);
        },
        in.a, in.b, worker_.list(in)[0]);
  }

  EPI_INLINE void choose(const Instruction& in) {
    if (tile_.is_uniform(in.mask)) return tile_.copy(in.to, tile_.uniform(in.mask) ? in.a : in.b);
    tile_.map(in.to, [](Word m, Word a, Word b) { return m ? a : b; }, in.mask, in.a, in.b);
  }

  /// Notes the first fault among the lanes that fail, and retires them.
  EPI_INLINE void check(const Instruction& in, Reg mask) {
    if (tile_.all_below(in.a, in.b, mask)) [[likely]]
      return;
    tile_.map(
        kPart, [](Word a, Word b, Word m) { return Bits(a) >= Bits(b) ? m : 0; }, in.a, in.b, mask);
    tile_.select(kPart);
    const Reg* report = worker_.list(in);
    const Word delay = tile_.uniform(report[1]);
    tile_.each(
        [&](Word clock, Word first, Word second) {
          fault_.keep_first({clock + delay, in.with.demand, first, second});
        },
        report[0], report[2], report[3]);
    live_.retire(kPart);
    if (!worker_.wave.faulted) worker_.lanes.once([&] { worker_.queue.stop(); });
  }

  EPI_INLINE void profile_step(const Instruction& in, Reg mask) {
    const int count = tile_.select(mask);
    if (count == 0) return;
    const WaveState& wave = worker_.wave;
    const Atomics atomics = worker_.lanes.atomics();
    const auto widen = [&](Word round, Word steps, Word /*unused*/) {
      atomics.fetch_add(wave.widths[round - 1], steps);
      return false;
    };
    tile_.each_group(kPart, in.a, kZero, kMaxWord, widen, [](Reg /*none*/) {});
    if (worker_.lanes.thread() == 0) atomics.fetch_add(wave.work_by_site[in.with.site], count);
  }

  Worker<Lanes, Tile> worker_;
  Tile tile_;
  Progress& progress_;
  Fault& fault_;
  LiveLanes<Tile> live_;
};

}  // namespace epi::kernels
