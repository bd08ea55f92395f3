// Writes Eπ as text that the parser reads back, or in the paper's notation.
#pragma once

#include <functional>

#include "host/calculus/term.hpp"

namespace epi::calculus {

enum class Notation : std::uint8_t { plain, latex };

/// The whole program, indented, with every binder spelled differently.
std::string print(const Module& module, Notation notation);

/// How a free name is shown.
using Speller = std::function<std::string(Name)>;

/// One process on one line.
std::string print_line(const ProcessNode& process, const Speller& speller);
std::string print_channel(const Channel& channel, const Speller& speller);

std::string_view spelling_of(Label label);
std::string_view spelling_of(Action action);

}  // namespace epi::calculus
