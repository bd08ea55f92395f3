// Runs a program for growing n.
#pragma once

#include "host/experiments/grid.hpp"
#include "host/experiments/growth.hpp"
#include "host/run/report.hpp"

namespace epi {

struct SweepPoint {
  std::int64_t n;
  Result result;  // without its value
};

struct Sweep {
  std::vector<SweepPoint> points;
  /// The run that ended the sweep early.
  std::optional<SweepPoint> failure;
  Growth work = Growth::unknown;
  Growth span = Growth::unknown;

  [[nodiscard]] Json json() const;
  [[nodiscard]] Grid grid() const;
};

/// `16..1024` doubles, and `10,20,30` lists. Throws Error.
std::vector<std::int64_t> parse_sizes(const std::string& text);

Sweep sweep(const Program& program, const std::vector<std::int64_t>& sizes,
            std::vector<Value> other_inputs, const RunOptions& options);

}  // namespace epi
