// The translation of BUTF into Eπ.
#pragma once

#include "epi/epi.hpp"
#include "host/butf/syntax.hpp"
#include "host/calculus/term.hpp"

namespace epi {

/// With `inputs`, their servers stand beside the program. Without, they are `module.inputs`.
void translate(const butf::Tree& tree, const CompileOptions& options,
               const std::vector<Value>* inputs, calculus::Module& module);

}  // namespace epi
