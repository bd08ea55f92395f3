#include <algorithm>
#include <ranges>
#include <utility>

#include "host/lower/pack/passes.hpp"
#include "host/support/size_of.hpp"

namespace epi::lower {

namespace {

using kernels::Frame;

/// The most words in a row, so that a tile's worth of rows fits one object.
constexpr std::size_t kMostColumns = 16'000;

class Connector {
 public:
  Connector(Draft& draft, int base)
      : d_(draft), base_(base), used_in_(draft.values.size(), -1), needs_(draft.blocks.size()) {}

  /// A block is always started by an earlier one, so going backwards finds its needs first.
  void run() {
    for (int block = static_cast<int>(d_.blocks.size()) - 1; block >= 0; --block) {
      place_effects(block);
      sweep(block);
    }
  }

 private:
  void place_effects(int number) {
    DraftBlock& block = d_.blocks[number];
    for (const FrameDraft& frame : block.frames) lay_out(number, frame);
    std::ranges::stable_partition(block.exits,
                                  [](const Operation& exit) { return exit.op != Op::loop; });
    for (Operation& exit : block.exits) {
      if (exit.starts >= 0) pass_in_rows(exit);
      if (exit.list.size() > kMostColumns) throw Obstacle{{}, "its rows would be too wide"};
      d_.append(number, std::move(exit));
    }
  }

  void pass_in_rows(Operation& go) {
    std::vector<Val>& needs = needs_[go.starts];
    std::ranges::stable_partition(needs, [this](Val val) { return !d_.values[val].is_reference; });
    for (const Val val : needs) {
      go.list.push_back(val);
      d_.blocks[go.starts].parameters.push_back(val);
    }
    go.with.block = base_ + go.starts;
  }

  Val route(int number, const FrameDraft& frame, Word slots_gap) {
    const Word resumes = base_ + frame.resumes;
    if (frame.gap == kZero) return d_.constants.of(resumes | slots_gap << Frame::kBlockBits);
    const Val shifted =
        d_.binary(number, Op::shift_left, frame.gap, d_.constants.of(Frame::kBlockBits));
    const Val sum = d_.binary(number, Op::add, shifted, d_.constants.of(resumes));
    used_in_.resize(d_.values.size(), -1);
    return sum;
  }

  /// Makes the frame, and starts the block that it resumes with the loads from it.
  void lay_out(int number, const FrameDraft& frame) {
    DraftBlock& resumed = d_.blocks[frame.resumes];
    const bool is_map = frame.array != kNoVal;
    std::vector<Val> held = resumed.number_slots;
    std::vector<Val> references = resumed.reference_slots;
    for (const Val val : needs_[frame.resumes])
      (d_.values[val].is_reference ? references : held).push_back(val);
    if (resumed.trail != kNoVal) references.push_back(resumed.trail);

    const Word header = kernels::record_header(
        is_map ? kernels::Kind::map_frame : kernels::Kind::record,
        kernels::kWordsOf<Frame> - 1 + std::ssize(held), std::ssize(references));
    std::vector<Val> words{d_.constants.of(header), frame.pending, frame.clock,
                           route(number, frame, is_map ? 0 : std::ssize(held))};
    held.insert(held.end(), references.begin(), references.end());

    const Val self = resumed.parameters[1];
    std::vector<Operation> loads;
    for (const Val val : held) {
      const bool is_saved = val != kNoVal && d_.values[val].block != frame.resumes;
      if (is_saved || (val != kNoVal && used_in_[val] == frame.resumes))
        loads.push_back({Op::load, val, self, kZero, kOne, {.offset = size_of(words)}});
      const Val empty_slot = is_map ? frame.array : kZero;
      words.push_back(is_saved                                ? val
                      : val != kNoVal && val == resumed.trail ? frame.trail
                                                              : empty_slot);
    }
    const Word size = std::ssize(words);
    loads.push_back({.op = Op::release, .a = self, .frame_words = size});
    resumed.body.insert(resumed.body.begin(), loads.begin(), loads.end());
    d_.append(number, {.op = Op::frame,
                       .to = frame.frame,
                       .mask = frame.mask,
                       .list = std::move(words),
                       .frame_words = size});
  }

  void sweep(int number) {
    std::vector<Operation> kept;
    for (Operation& operation : std::views::reverse(d_.blocks[number].body)) {
      if (operation.to != kNoVal && used_in_[operation.to] != number) continue;
      for_each_operand(operation, [&](Val val) {
        if (std::exchange(used_in_[val], number) != number && d_.values[val].block != number) {
          needs_[number].push_back(val);
        }
      });
      kept.push_back(std::move(operation));
    }
    std::ranges::reverse(kept);
    d_.blocks[number].body = std::move(kept);
  }

  Draft& d_;
  int base_;
  std::vector<int> used_in_;  // per value: the earliest block so far that reads it
  std::vector<std::vector<Val>> needs_;
};

}  // namespace

void connect_blocks(Draft& draft, int base) { Connector(draft, base).run(); }

}  // namespace epi::lower
