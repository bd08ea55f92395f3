// The blocks of one specialised function, before they have registers. Each value is set once.
#pragma once

#include <array>
#include <deque>
#include <unordered_map>

#include "epi/value.hpp"
#include "host/butf/stuck.hpp"
#include "kernels/blocks/format.hpp"

namespace epi::lower {

using kernels::kOne;
using kernels::kZero;
using kernels::Op;

/// A value of the routine, or if negative a constant of the program, numbered as a kernels::Reg.
using Val = std::int32_t;
constexpr Val kNoVal = INT32_MIN;

/// What all routines of a program share.
class Pools {
 public:
  Pools();

  Val constant(Word value);
  /// A constant that is filled in when a run starts: an input, or the address of some data.
  Val placeholder();
  [[nodiscard]] std::optional<Word> known(Val val) const;
  /// Throws Obstacle once the program has grown out of proportion.
  void spend(std::size_t operands);

  std::vector<Word> constants;
  std::vector<std::pair<Val, Value>> data;
  std::vector<Demand> demands;
  std::vector<Site> sites;  // of profiled steps

 private:
  std::unordered_map<Word, Val> numbered_;
  std::vector<bool> is_known_;
  std::size_t spent_ = 0;
};

struct Operation {
  Op op;
  Val to = kNoVal;
  Val a = kZero;
  Val b = kZero;
  Val mask = kOne;
  /// As in kernels::Instruction, but `enter` and `count` name a Region, `go` a routine,
  /// and `frame` and `release` a size.
  std::int32_t detail = 0;
  std::vector<Val> list{};
  /// A later block of this routine that the operation starts, and must hand its values to.
  int starts = -1;
};

/// A whole block, or the operations of one branch, from its `enter` to the `end` with the same
/// `detail`.
struct Region {
  kernels::Tally tally;
  int parent = -1;   // whose lanes it and its sibling share out
  int sibling = -1;  // set in the second branch
  int around = -1;   // whose operations include its own
  bool open = true;
};

struct DraftBlock {
  enum class Entered : std::uint8_t { by_call, by_go, by_spread, by_join, by_map_join };
  Entered entered;
  int whole_region;
  int open_region;
  std::vector<Val> parameters{};
  std::vector<Operation> body{};
  /// These follow the body, so that no lane can fault between them.
  std::vector<Operation> frames{};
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

  bool operator==(const Point&) const = default;
};

class Routine {
 public:
  struct ValueFacts {
    int block;
    int region;
    bool is_reference;
    bool is_parameter;
    bool is_boolean = false;
    bool is_mask = false;  // of a region
  };

  explicit Routine(Pools& shared) : pools(shared) {}

  Pools& pools;
  std::deque<DraftBlock> blocks;
  std::vector<Region> regions;
  std::vector<ValueFacts> values;

  Point new_block(DraftBlock::Entered entered);
  Val new_value(int block, bool is_reference);
  Val new_parameter(int block, bool is_reference);

  /// Starts the branch for the lanes of `mask`.
  Point open_region(Point outer, Val mask);
  void close_region(Point inner);
  kernels::Tally& tally(Point at) { return regions[at.region].tally; }

  // These fold constants, simplify, and reuse equal operations.
  Val binary(Point at, Op op, Val a, Val b);
  Val binary(Point at, Op op, Val a, Word b) { return binary(at, op, a, pools.constant(b)); }
  Val choose(Point at, Val mask, Val a, Val b, bool is_reference);
  Val load(Point at, Val object, Val index, std::int32_t offset, bool is_reference);
  Val tuple_at(Point at, Val array, Val index);
  Val record(Point at, std::vector<Val> words);
  /// False if the check can never pass.
  bool check(Point at, Val a, Val b, const Demand& demand, std::vector<Val> report);

  /// Which of the block's parameters are references.
  [[nodiscard]] std::vector<bool> parameter_kinds(const DraftBlock& block) const;
  void append(int block, Operation operation);
  /// Whether the value has a meaning in all lanes of the block.
  [[nodiscard]] bool enters_with(int block, Val val) const;

 private:
  using Key = std::array<std::int32_t, 7>;
  struct KeyHash {
    std::size_t operator()(const Key& key) const;
  };

  std::optional<Val> simplify(Point at, Op op, Val a, Val b);
  Val reuse_or_append(Point at, Operation operation, bool is_reference);

  std::unordered_map<Key, Val, KeyHash> computed_;
};

}  // namespace epi::lower
