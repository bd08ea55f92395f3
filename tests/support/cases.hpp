// The case files: programs with their expected value and figures.
#pragma once

#include "tests/support/checks.hpp"

namespace epi::tests {

enum class Route : std::uint8_t { direct, through_printed_term };

/// Checks every case of tests/cases that the runner's engine can take.
void check_cases(const Runner& runner, Route route = Route::direct,
                 Word most_work = kernels::kMaxWord);

/// For a mode that takes a launch, or a collection, for every step.
inline void check_small_cases(const Runner& runner) { check_cases(runner, Route::direct, 1000); }

/// A program of tests/workloads.
Program workload(const std::string& name);

}  // namespace epi::tests
