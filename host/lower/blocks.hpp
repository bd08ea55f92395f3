// Lowers a recognised term to blocks.
#pragma once

#include "device/block_engine.hpp"
#include "host/lower/control.hpp"

namespace epi::lower {

struct BlockProgram {
  device::BlockTables tables;
  /// The constants that a run fills in.
  std::vector<std::pair<Val, Val>> inputs;
  std::vector<std::pair<Val, Value>> data;
  std::vector<Demand> demands;      // by the `detail` of a check, in the order of the source
  std::vector<Site> sites;          // by the `detail` of a step
  std::vector<std::string> titles;  // of the blocks; empty for one that nothing reaches
};

/// Throws Obstacle.
BlockProgram lower_to_blocks(const calculus::Module& module, const FlowProgram& flow,
                             Shapes& shapes, const std::vector<Shape>& inputs, Settings settings);

std::string list_blocks(const BlockProgram& program, const calculus::Module& module,
                        const FlowProgram& flow, const Source& source);

}  // namespace epi::lower
