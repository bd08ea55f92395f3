// A program as generated C++, and what the host must know to run it.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "kernels/tally.hpp"

namespace epi::device {

using kernels::Word;

struct RoutineTraits {
  bool is_cell = false;
  int numbers = 0;  // parameters
  int references = 0;
  int reply_numbers = 0;
  int reply_references = 0;
  kernels::Tally entry;  // that the caller of a function counts for it
  Word batch = 0;        // cells that are too few to share; 0 unless they are flat
  bool is_recursive = false;
  bool changes_arguments = false;
  // These hold if they do for anything that it may call.
  bool allocates = false;
  bool needs_heap = false;
  bool has_maps = false;
  bool branches = false;  // a recursion forks

  [[nodiscard]] int reply_words() const { return reply_numbers + reply_references; }
  /// For a function.
  [[nodiscard]] int task_words() const { return 1 + std::max(numbers + references, reply_words()); }
};

struct CodeText {
  std::string program;  // the same for every processor
  std::vector<RoutineTraits> routines;
  std::vector<kernels::Tally> sites;
  bool stores_references = false;  // into arrays that are already there

  /// With the lanes of kernels/generated in front. These include no header.
  [[nodiscard]] std::string for_cores() const;
  [[nodiscard]] std::string for_gpu() const;
};

}  // namespace epi::device
