// Finds the terms of host/calculus/writes.hpp, up to the names that they bind.
#pragma once

#include <optional>

#include "host/calculus/writes.hpp"

namespace epi::lower {

struct FoundWrite {
  calculus::Write write;
  std::vector<calculus::Name> operands;
  calculus::WriteMarks marks;
  std::vector<calculus::Name> channels;  // that it makes
};

std::optional<FoundWrite> match_write(const calculus::ProcessNode& process, calculus::Name out);

}  // namespace epi::lower
