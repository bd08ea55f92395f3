// The results that a program states in its comments, in the form of Futhark's test blocks.
#pragma once

#include "host/experiments/sweep.hpp"
#include "host/support/files.hpp"
#include "host/support/source.hpp"

namespace epi {

struct StatedCost {
  std::size_t cost;  // among kCosts
  std::string relation;
  std::int64_t figure;
};

struct StatedCase {
  int line = 0;
  std::optional<std::vector<Value>> inputs{}, outputs{};
  std::optional<std::string> error{};
  std::vector<StatedCost> costs{};
  std::optional<SweepPlan> growth{};  // without its inputs
  double tolerance = 1e-9;
};

/// What is skipped is told to `note`. Throws Error.
std::vector<StatedCase> read_stated_cases(const Source& source, const std::filesystem::path& folder,
                                          const Sink& note);

}  // namespace epi
