// The blocks of one routine, before they have registers. Each value is set once.
#pragma once

#include <deque>
#include <unordered_map>

#include "host/lower/form/budget.hpp"
#include "kernels/blocks/format.hpp"

namespace epi::lower {

using kernels::kOne;
using kernels::kZero;
using kernels::Op;

/// A value of the draft, or if negative a constant of the program, numbered as a kernels::Reg.
using Val = std::int32_t;
constexpr Val kNoVal = INT32_MIN;

/// The constants of a program. The givens of its form follow 0 and 1.
class ConstantPool {
 public:
  static constexpr Word kFirstGiven = 2;

  explicit ConstantPool(std::size_t givens) : words(kFirstGiven + givens) { words[1] = 1; }

  Val of(Word word);
  static Val given(Word number) { return ~static_cast<Val>(kFirstGiven + number); }

  std::vector<Word> words;

 private:
  std::unordered_map<Word, Val> numbered_{{0, kZero}, {1, kOne}};
};

/// A kernels::Instruction over values.
struct Operation {
  Op op;
  Val to = kNoVal;
  Val a = kZero;
  Val b = kZero;
  Val mask = kOne;
  kernels::Immediate with{};
  std::vector<Val> list{};
  int region = -1;       // that an `enter` or `end` bounds, or whose tally a `count` takes
  int starts = -1;       // a later block of this routine, to which a `go` must hand its values
  Word frame_words = 0;  // of a `frame` or `release`
};

/// A whole block, or the operations of one branch, from its `enter` to its `end`.
struct Region {
  kernels::Tally tally;
  int parent = -1;   // whose lanes it and its sibling share out
  int sibling = -1;  // set in the second branch
};

/// A frame whose saved values are not known yet.
struct FrameDraft {
  Val frame;
  Val mask;
  int resumes;
  Val pending;
  Val clock = kZero;
  Val trail = kZero;
  // For a map.
  Val array = kNoVal;
  Val gap = kZero;
};

struct DraftBlock {
  int whole_region;
  bool spreads = false;
  std::vector<Val> parameters{};
  std::vector<Operation> body{};
  /// These follow the body, so that no lane can fault between them.
  std::vector<FrameDraft> frames{};
  std::vector<Operation> exits{};
  Word steps = 0;

  // For a block that a frame resumes.
  std::vector<Val> number_slots{}, reference_slots{};  // kNoVal where unused
  Val trail = kNoVal;
};

/// Where code is being added: a block, and the lanes of one of its regions.
struct Point {
  int block;
  Val mask;
  int region;
};

class Draft {
 public:
  struct ValueFacts {
    int block;
    bool is_reference;
    bool is_parameter = false;
    bool is_mask = false;  // of a region
  };

  Draft(ConstantPool& shared, SizeBudget& budget) : constants(shared), budget_(budget) {}

  ConstantPool& constants;
  std::deque<DraftBlock> blocks;
  std::vector<Region> regions;
  std::vector<ValueFacts> values;

  Point new_block();
  Val new_value(int block, bool is_reference);
  Val new_parameter(int block, bool is_reference);

  /// Starts the branch for the lanes of `mask`.
  Point open_region(Point outer, Val mask);
  void close_region(Point inner);

  void append(int block, Operation operation);
  /// Appends the operation with a new value as its result.
  Val define(int block, Operation operation, bool is_reference = false);
  Val binary(int block, Op op, Val a, Val b) { return define(block, {.op = op, .a = a, .b = b}); }

  /// Whether the value has a meaning in all lanes of the block.
  [[nodiscard]] bool enters_with(int block, Val val) const;

 private:
  SizeBudget& budget_;
};

}  // namespace epi::lower
