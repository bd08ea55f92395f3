// Finds the distinct ways in which the paths of a space end, and a path that never does.
#pragma once

#include "host/theory/space.hpp"

namespace epi::theory {

/// An outcome, and a shortest way to it.
struct Ending {
  Outcome outcome;
  std::vector<Edge> path;
  std::size_t reading;
};

/// Adds to `endings` as it goes, so that a limit leaves some.
void find_endings(Space& space, const Components& components, std::vector<Ending>& endings);

/// From the start, to a state and round to it again.
std::optional<std::vector<Edge>> find_loop(const Graph& graph, const Components& components);

}  // namespace epi::theory
