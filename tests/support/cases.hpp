// The case files: programs with their expected value and figures.
#pragma once

#include "tests/support/checks.hpp"

namespace epi::tests {

enum class Route : std::uint8_t { direct, through_printed_term };

struct Selection {
  Route route = Route::direct;
  Word most_work = kernels::kMaxWord;
  int one_in = 1;  // with EPI_TEST_SCALE at this or more, all of them
};

/// Checks the cases of tests/cases that the runner's engine can take.
void check_cases(const Runner& runner, Selection selection = {});

/// For a mode that takes a launch, or a collection, for every step.
inline void check_small_cases(const Runner& runner) { check_cases(runner, {.most_work = 1000}); }

/// A program of tests/workloads.
Program workload(const std::string& name);

}  // namespace epi::tests
