// Which agents of a state may ever fire, and what they may then do with each name.
#pragma once

#include "host/theory/state.hpp"

namespace epi::theory {

class Prospects {
 public:
  /// `outside` is what others can do with each free name. Agents that are `held` never fire.
  void assess(const State& state, std::span<const Powers> outside,
              std::span<const char> held = {}) {
    present_.assign(state.name_count, 0);
    future_.assign(state.name_count, 0);
    std::ranges::copy(outside, present_.begin());
    idle_.clear();
    for (Index k = 0; k < state.agents.size(); ++k) {
      if (!held.empty() && held[k] != 0) continue;
      const Agent& agent = state.agents[k];
      if (agent.guard->is_prefix()) present_[state.subject_of(agent)] |= agent.guard->offer;
      idle_.push_back(k);
    }
    for (bool changed = true; changed;) {
      const std::size_t before = idle_.size();
      std::size_t kept = 0;
      for (std::size_t k = 0; k < before; ++k) {
        if (!wakes(state, state.agents[idle_[k]])) idle_[kept++] = idle_[k];
      }
      idle_.resize(kept);
      changed = kept < before;
    }
  }

  /// By agents that are not there yet.
  [[nodiscard]] Powers future(Index name) const { return future_[name]; }
  [[nodiscard]] Powers ever(Index name) const { return present_[name] | future_[name]; }
  /// The agents that never fire and are never read, in rising order.
  [[nodiscard]] const std::vector<Index>& idle() const { return idle_; }

 private:
  bool wakes(const State& state, const Agent& agent) {
    const Guard& guard = *agent.guard;
    if (guard.role <= Role::receive) {
      const bool is_data = guard.role == Role::send && guard.is_labelled;
      if ((ever(state.subject_of(agent)) & (guard.partners | (is_data ? kRead : 0))) == 0)
        return false;
    }
    const std::span<const Index> names = state.names_of(agent);
    for (std::size_t k = 0; k < names.size(); ++k) future_[names[k]] |= guard.powers[k];
    return true;
  }

  std::vector<Powers> present_, future_;
  std::vector<Index> idle_;
};

}  // namespace epi::theory
