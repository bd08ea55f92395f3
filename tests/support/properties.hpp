// What must hold of random programs on any back end.
#pragma once

#include "tests/support/checks.hpp"

namespace epi::tests {

/// The engine, the stepper and the evaluator agree on every figure, and on the first fault.
void check_random_butf(const Runner& runner, int seeds, int lanes);
/// Generated code agrees with the interpreter, and does most of the work.
void check_generated_butf(const Runner& runner, int seeds, int lanes);
void check_race_free_processes(const Runner& runner, int seeds);
/// The engine's outcome is among those that an exhaustive search allows.
void check_racy_processes(const Runner& runner, int seeds);
void check_mutated_terms(const Runner& runner, int seeds);

/// The outcome of the engine is among those explored. Returns how many those are.
std::size_t check_legal(const Runner& runner, const std::string& term);

}  // namespace epi::tests
