// What an observer sees of a state without changing it.
#pragma once

#include <set>

#include "host/theory/machine.hpp"

namespace epi::theory {

/// The receives on free names, and each part of the arrays and tuples that it has been sent.
std::set<std::string> barbs_of(Machine& machine, const State& state);

}  // namespace epi::theory
