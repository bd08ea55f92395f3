#include <unordered_map>

#include "host/lower/pack/passes.hpp"
#include "host/support/deep.hpp"

namespace epi::lower {
namespace {

class MaskGuard {
 public:
  MaskGuard(Draft& draft, int block) : d_(draft), block_(block) {}

  void run() {
    std::vector<Operation> exits;
    for (Operation& operation : std::exchange(d_.blocks[block_].body, {})) {
      for (Val* operand : {&operation.a, &operation.b}) {
        if (*operand >= 0 && d_.values[*operand].is_mask) *operand = guarded(*operand);
      }
      operation.mask = guarded(operation.mask);
      if (operation.op == Op::end) {
        branches_[open_.back()].ended = true;
        open_.pop_back();
      }
      if (operation.op == Op::enter) {
        open_.push_back(branches_.size());
        branches_.push_back({operation.mask});
      }
      is_exit(operation.op) ? exits.push_back(std::move(operation)) : append(std::move(operation));
    }
    for (Operation& exit : exits) append(std::move(exit));
  }

 private:
  struct Branch {
    Val mask;
    bool ended = false;
  };

  void append(Operation operation) {
    if (operation.to != kNoVal && !open_.empty()) made_in_[operation.to] = open_.back();
    d_.append(block_, std::move(operation));
  }

  [[nodiscard]] bool may_be_skipped(Val val) const {
    const auto branch = made_in_.find(val);
    return branch != made_in_.end() && branches_[branch->second].ended;
  }

  Val guarded(Val mask) {
    if (!may_be_skipped(mask)) return mask;
    if (const auto known = guards_.find(mask);
        known != guards_.end() && !may_be_skipped(known->second))
      return known->second;
    const Val entered = deep([&] { return guarded(branches_[made_in_[mask]].mask); });
    const Val guard = d_.new_value(block_, false);
    append({Op::both, guard, mask, entered});
    return guards_[mask] = guard;
  }

  Draft& d_;
  int block_;
  std::vector<Branch> branches_;
  std::vector<std::size_t> open_;
  std::unordered_map<Val, std::size_t> made_in_;
  std::unordered_map<Val, Val> guards_;
};

}  // namespace

void guard_masks(Draft& draft, int block) { MaskGuard(draft, block).run(); }

}  // namespace epi::lower
