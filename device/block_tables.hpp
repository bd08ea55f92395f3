// kernels::BlockCode on the host.
#pragma once

#include <vector>

#include "kernels/blocks/format.hpp"

namespace epi::device {

using kernels::Word;

struct BlockTables {
  std::vector<kernels::Block> blocks;
  std::vector<kernels::Instruction> instructions;
  std::vector<kernels::Reg> lists;
  std::vector<Word> constants;
  Word first_given = 0;  // where the constants start that a run fills in
  std::vector<kernels::Tally> tallies;
  Word register_count = kernels::kFirstParameter;
  std::vector<Word> frame_sizes;  // in words, by pool
  Word site_count = 0;
  bool makes_arrays_of_references = false;
  std::vector<std::int32_t> linking;  // routines; see linking.hpp
  bool fused = true;
  bool profiled = false;

  /// The first blocks each start a routine, and three more follow them.
  std::int32_t routines = 0;
  /// Takes one row with a clock, and runs the program.
  [[nodiscard]] std::int32_t start() const { return routines; }
  /// Take a clock and a frame, whose replies generated code has stored: of one call, or of a map.
  [[nodiscard]] std::int32_t after_calls() const { return routines + 1; }
  [[nodiscard]] std::int32_t after_cells() const { return routines + 2; }
};

}  // namespace epi::device
