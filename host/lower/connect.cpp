#include <algorithm>
#include <ranges>
#include <utility>

#include "host/lower/flow.hpp"
#include "host/lower/passes.hpp"
#include "host/lower/size_of.hpp"

namespace epi::lower {

namespace {

using Entered = DraftBlock::Entered;
using kernels::Frame;

/// The most words in a row, so that a tile's worth of rows fits one object.
constexpr std::size_t kMostColumns = 16'000;

class Connector {
 public:
  Connector(Routine& routine, int base)
      : r_(routine),
        base_(base),
        used_in_(routine.values.size(), -1),
        needs_(routine.blocks.size()) {}

  /// A block is always started by an earlier one, so going backwards finds its needs first.
  void run() {
    for (int block = static_cast<int>(r_.blocks.size()) - 1; block >= 0; --block) {
      place_effects(block);
      sweep(block);
    }
  }

 private:
  void place_effects(int number) {
    DraftBlock& block = r_.blocks[number];
    // A frame is made after those of the processes inside it, and must exist before they save it.
    for (Operation& frame : std::views::reverse(block.frames)) lay_out(number, frame);
    std::ranges::stable_partition(block.exits,
                                  [](const Operation& exit) { return exit.op != Op::loop; });
    for (Operation& exit : block.exits) {
      if (exit.starts >= 0) pass_in_rows(exit);
      r_.append(number, std::move(exit));
    }
  }

  void pass_in_rows(Operation& go) {
    for (const Val val : needs_[go.starts]) {
      go.list.push_back(val);
      r_.blocks[go.starts].parameters.push_back(val);
    }
    go.detail = base_ + go.starts;
    if (go.list.size() > kMostColumns) throw Obstacle{{}, "its rows would be too wide"};
  }

  Val new_value(int block) {
    used_in_.push_back(-1);
    return r_.new_value(block, false);
  }

  Val route(int number, const Operation& frame, Word gap) {
    const Word resumes = base_ + frame.starts;
    if (frame.a == kZero) return r_.pools.constant(resumes | gap << Frame::kBlockBits);
    const Val shifted = new_value(number);
    const Val sum = new_value(number);
    r_.append(number, {Op::shift_left, shifted, frame.a, r_.pools.constant(Frame::kBlockBits)});
    r_.append(number, {Op::add, sum, shifted, r_.pools.constant(resumes)});
    return sum;
  }

  /// Completes a frame, which so far lists its count, clock and trail. That of a map also has its
  /// gap in `a` and its array in `b`.
  void lay_out(int number, Operation& frame) {
    DraftBlock& resumed = r_.blocks[frame.starts];
    const bool is_map = resumed.entered == Entered::by_map_join;
    std::vector<Val> numbers = resumed.number_slots;
    std::vector<Val> references = resumed.reference_slots;
    for (const Val val : needs_[frame.starts])
      (r_.values[val].is_reference ? references : numbers).push_back(val);
    if (resumed.trail != kNoVal) references.push_back(resumed.trail);

    const Word fixed = kernels::kWordsOf<Frame> - 1;
    const Word header =
        kernels::record_header(is_map ? kernels::Kind::map_frame : kernels::Kind::frame,
                               fixed + std::ssize(numbers), std::ssize(references));
    std::vector<Val> words{r_.pools.constant(header), frame.list[0], frame.list[1],
                           route(number, frame, is_map ? 0 : std::ssize(numbers))};
    numbers.insert(numbers.end(), references.begin(), references.end());

    std::vector<Operation> loads;
    for (const Val val : numbers) {
      const bool is_own = val == kNoVal || r_.values[val].block == frame.starts;
      if (val != kNoVal && (!is_own || used_in_[val] == frame.starts)) {
        loads.push_back({Op::load, val, resumed.parameters[1], kZero, kOne, size_of(words)});
      }
      words.push_back(!is_own                                 ? val
                      : val != kNoVal && val == resumed.trail ? frame.list[2]
                                                              : frame.b);
    }
    loads.push_back({.op = Op::release, .a = resumed.parameters[1], .detail = size_of(words)});
    resumed.body.insert(resumed.body.begin(), loads.begin(), loads.end());
    r_.append(number, {.op = Op::frame,
                       .to = frame.to,
                       .mask = frame.mask,
                       .detail = size_of(words),
                       .list = std::move(words)});
  }

  void sweep(int number) {
    std::vector<Operation> kept;
    for (Operation& operation : std::views::reverse(r_.blocks[number].body)) {
      if (operation.to != kNoVal && used_in_[operation.to] != number) continue;
      for_each_operand(operation, [&](Val val) {
        if (std::exchange(used_in_[val], number) != number && r_.values[val].block != number) {
          needs_[number].push_back(val);
        }
      });
      kept.push_back(std::move(operation));
    }
    std::ranges::reverse(kept);
    r_.blocks[number].body = std::move(kept);
  }

  Routine& r_;
  int base_;
  std::vector<int> used_in_;  // per value: the earliest block so far that reads it
  std::vector<std::vector<Val>> needs_;
};

}  // namespace

void connect_blocks(Routine& routine, int base) { Connector(routine, base).run(); }

}  // namespace epi::lower
