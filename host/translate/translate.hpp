// The translation of BUTF into Eπ.
#pragma once

#include "epi/epi.hpp"
#include "host/butf/syntax.hpp"
#include "host/calculus/term.hpp"
#include "host/limits/watchdog.hpp"

namespace epi {

/// With `inputs`, their servers stand beside the program. Without, they are `module.inputs`.
void translate(const butf::Tree& tree, const CompileOptions& options,
               const std::vector<Value>* inputs, calculus::Module& module);

/// Several closed expressions over the variables of one tree.
std::vector<calculus::Process> translate_each(
    const butf::Tree& tree, const std::vector<const butf::Expression*>& expressions,
    const CompileOptions& options, calculus::Module& module, ReferenceMeter& meter);

}  // namespace epi
