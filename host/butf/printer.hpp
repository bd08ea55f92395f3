// Writes core BUTF on one line.
#pragma once

#include "host/butf/syntax.hpp"

namespace epi::butf {

/// Free variables, which are recursive functions, and those of a `let rec` are spelled apart.
std::string print(const Tree& tree, const Expression& expression);

}  // namespace epi::butf
