// The steps that turn a routine into instructions, in the order in which they run.
#pragma once

#include "device/block_tables.hpp"
#include "host/lower/form/form.hpp"
#include "host/lower/pack/draft.hpp"

namespace epi::lower {

/// `vals` has a place for each value of the form.
void split_routine(const Form& form, Word number, Draft& draft, std::vector<Val>& vals);

// In the place of a routine; see device::BlockTables.
void draft_start(Draft& d, bool profiled);
void draft_after_calls(Draft& d);
void draft_after_cells(Draft& d);

/// Drops what is unused, and hands each block the values that it needs from earlier ones, in its
/// rows or its frame. Block k > 0 gets the number `base + k`. Leaves all operations in `body`.
void connect_blocks(Draft& draft, int base);

/// Moves the counts of a branch that is too small to be worth skipping to its parent and sibling.
void fold_small_regions(Draft& draft, DraftBlock& block);

/// A branch that no lane takes is skipped, and leaves junk in the masks of the branches inside it.
/// Where such a mask is read later, this makes it zero instead. The exits stay together at the end.
void guard_masks(Draft& draft, int block);

/// Steps a loop's counters after all else that reads them, so that they need not be copied back.
void delay_loop_updates(DraftBlock& block);

struct Move {
  kernels::Reg to, from;
};

/// Copies that give each parameter k the value that sources[k] has before the first of them.
std::vector<Move> moves_into_parameters(std::vector<kernels::Reg> sources);

/// Gives the block's values registers, and appends its instructions to the tables.
kernels::Block assemble(const Draft& draft, const DraftBlock& block, device::BlockTables& tables);

/// Calls visit(val) for each value that the operation reads.
template <class Visit>
void for_each_operand(const Operation& operation, Visit visit) {
  for (const Val val : {operation.a, operation.b, operation.mask}) {
    if (val >= 0) visit(val);
  }
  for (const Val val : operation.list) {
    if (val >= 0) visit(val);
  }
}

}  // namespace epi::lower
