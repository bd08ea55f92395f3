// Every kernel that a back end must be able to launch.
#pragma once

#include <variant>

#include "kernels/blocks/wave.hpp"
#include "kernels/collector.hpp"
#include "kernels/table/wave.hpp"

namespace epi::kernels {

using Kernel = std::variant<RunBlocks, FileEntries, RunWidePhase, RunNarrowPhases, MarkRoots,
                            MarkLevels, Forward, Evacuate>;

}  // namespace epi::kernels
