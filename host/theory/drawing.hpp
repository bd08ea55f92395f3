// A space in Graphviz's dot language.
#pragma once

#include "host/theory/space.hpp"

namespace epi::theory {

std::string dot_of(Space& space);

}  // namespace epi::theory
