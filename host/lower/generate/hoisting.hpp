// Finds what a loop over the cells of a map need not do for each cell.
#pragma once

#include "host/lower/generate/motion.hpp"

namespace epi::lower {

/// Each list is in the order of the routine.
struct Hoisted {
  Motion motion;
  std::vector<const Statement*> invariant{};
  /// Checks of monotone indices, which need only be made for the first cell and the last.
  std::vector<const Check*> at_both_ends{};
  std::unordered_set<const Statement*> left_out{};  // of the loop
  /// Comparisons of an even value with an invariant one. They cut the cells into a few stretches.
  std::vector<const Compute*> cuts{};
};

/// A check may move ahead of anything, since a failed one only makes generated code give up. One
/// that some cells skip moves only if the loop `is_optional`, and another can run in its place.
Hoisted hoist(const Form& form, const Routine& cell, bool is_optional);

}  // namespace epi::lower
