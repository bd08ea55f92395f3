// Every kernel that a back end must be able to launch. Only back ends need their code.
#pragma once

#include <variant>

namespace epi::kernels {

// blocks/wave.hpp
struct RunBlocks;
struct FileEntries;
// table/wave.hpp
struct RunWidePhase;
struct RunNarrowPhases;
// collector.hpp
struct MarkRoots;
struct MarkLevels;
struct Forward;
struct Evacuate;

using Kernel = std::variant<RunBlocks, FileEntries, RunWidePhase, RunNarrowPhases, MarkRoots,
                            MarkLevels, Forward, Evacuate>;

}  // namespace epi::kernels
