// A sweep as JSON, as a table, in words and as a picture.
#pragma once

#include "host/experiments/grid.hpp"
#include "host/experiments/sweep.hpp"
#include "host/run/report.hpp"

namespace epi {

Json json_of(const Sweep& outcome);
Json json_of(const std::optional<FittedGrowth>& fit);
Grid grid_of(const Sweep& outcome);
std::string growths_of(const Sweep& outcome);
/// Each with its evidence.
std::string verdicts_of(const Sweep& outcome);
std::string svg_of(const Sweep& outcome);

}  // namespace epi
