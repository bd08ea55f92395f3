// Finds what a loop over the cells of a map need not do for each cell.
#pragma once

#include <unordered_set>

#include "host/lower/form/form.hpp"

namespace epi::lower {

struct Hoisted {
  /// The same for all cells. Each list is in the order of the routine.
  std::vector<const Statement*> invariant;
  /// Checks of indices that rise or fall evenly with the cell, and what computes those indices.
  /// They hold for all cells if they hold for the first and the last.
  std::vector<const Statement*> at_both_ends;
  std::unordered_set<const Statement*> left_out;  // of the loop
};

/// A check may move ahead of anything, since a failed one only makes generated code give up.
Hoisted hoist(const Form& form, const Routine& cell);

}  // namespace epi::lower
