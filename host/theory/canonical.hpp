// Numbers the private names of a state by their part in it, so that renaming makes no difference.
#pragma once

#include "host/theory/guards.hpp"

namespace epi::theory {

/// Colours names by the agents that hold them, until all differ. Where some stay alike, it singles
/// one out. If those were not interchangeable, one state may have two forms, which costs only time.
class Canonicaliser {
 public:
  explicit Canonicaliser(Index free_names) : free_names_(free_names) {}

  /// Also orders the agents, and forgets names that nobody holds.
  void operator()(State& state);

 private:
  void colour(const State& state);
  void refine(const State& state);

  Index free_names_;
  std::vector<std::uint64_t> colours_, next_colours_;
  std::vector<std::pair<std::uint64_t, Index>> private_names_;
  std::vector<std::uint64_t> order_, scratch_;
  std::vector<Index> renamed_;
  State sorted_;
};

/// Appends a canonical state to `bytes`.
void encode(const State& state, std::string& bytes);
void decode(std::string_view bytes, const Guards& guards, Index free_names, State& state);

}  // namespace epi::theory
