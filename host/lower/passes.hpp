// The passes that turn a routine into instructions, in the order in which they run.
#pragma once

#include "device/block_engine.hpp"
#include "host/lower/routine.hpp"

namespace epi::lower {

/// Drops what is unused, and hands each block the values that it needs from earlier ones, in its
/// rows or its frame. Block k > 0 gets the number `base + k`. Leaves all operations in `body`.
void connect_blocks(Routine& routine, int base);

/// Moves the counts of a branch that is too small to be worth skipping to its parent and sibling.
void fold_small_branches(Routine& routine, DraftBlock& block);

/// A branch that no lane takes is skipped, and leaves junk in the masks of the branches inside it.
/// Where such a mask is read later, this makes it zero instead. The exits stay together at the end.
void guard_masks(Routine& routine, int block);

/// Steps a loop's counters after all else that reads them, so that they need not be copied back.
void delay_loop_updates(DraftBlock& block);

struct Move {
  kernels::Reg to, from;
};

/// Copies that give each parameter k the value that sources[k] has before the first of them.
std::vector<Move> moves_into_parameters(std::vector<kernels::Reg> sources);

/// Gives the block's values registers, and appends its instructions to the tables.
/// `parameters_of(operation)` says which of the words of an exit are references.
kernels::Block assemble(const Routine& routine, const DraftBlock& block,
                        const std::function<std::vector<bool>(const Operation&)>& parameters_of,
                        device::BlockTables& tables);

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
