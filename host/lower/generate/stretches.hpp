// A test such as `i < k` or `i == 0` is the same for long stretches of a map's cells. A loop that
// knows its outcome has plain indices and no branch, and so vectorises.
#pragma once

#include "host/lower/generate/hoisting.hpp"

namespace epi::lower {

/// The cell, as it is where each cut has one outcome.
struct Stretch {
  std::vector<bool> outcomes;
  Routine cell;
};

class Stretches {
 public:
  Stretches(const Routine& cell, const std::vector<const Compute*>& candidates);

  std::vector<const Compute*> cuts;
  /// None is for a cell at which two sides are equal, since that is a single one.
  std::vector<Stretch> all;

 private:
  using Known = std::unordered_map<Word, bool>;

  Body* assume(const Body& body, const Known& known);
  void append(const Body& from, const Known& known, Body& to);

  std::deque<Body> bodies_;
};

}  // namespace epi::lower
