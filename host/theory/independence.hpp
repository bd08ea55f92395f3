// Finds moves that may go first without losing an outcome: a persistent set. Whatever else happens
// before one of them fires, it neither competes for their prefixes nor changes what they do.
#pragma once

#include "host/theory/machine.hpp"

namespace epi::theory {

/// Splits moves into groups, such that those of different groups use up different agents.
std::vector<std::vector<Move>> rival_groups(const State& state, const Moves& moves,
                                            std::span<const Move> among);

class Independence {
 public:
  /// With `holds_marks`, no marked agent fires in the time that matters.
  Independence(Machine& machine, bool holds_marks) : machine_(machine), holds_marks_(holds_marks) {}

  /// Empty if none is found.
  std::vector<Move> persistent_set(const State& state, const Moves& moves);

  /// Fires an administrative move after which the state is bisimilar to this one, if there is one.
  bool fire_inert(const State& state, const Moves& moves, Effect& effect);

 private:
  bool is_undisturbed(const State& state, const Moves& moves, std::span<const Move> group);
  bool disturbs_nobody(const Effect& effect, Index old_names) const;

  Machine& machine_;
  bool holds_marks_;
  Prospects prospects_;
  std::vector<char> held_;
  Effect trial_;
};

}  // namespace epi::theory
