// The steps by which one state may match a step of another.
#pragma once

#include <set>

#include "host/theory/behaviour.hpp"

namespace epi::theory {

/// Silent steps, and then at most one other. If that is administrative, silent ones may follow.
class WeakSteps {
 public:
  struct WeakStep {
    Index label, target;
    Index before;  // among the states that are reached silently
    Index middle;  // the state that the labelled step leads to
  };

  WeakSteps(const Behaviours& behaviours, Index state, ReferenceMeter& meter)
      : graph_(behaviours.graph), silent_(graph_, state, is_silent) {
    const std::vector<Index>& near = silent_.states();
    for (Index k = 0; k < near.size(); ++k) all.push_back({Behaviours::kSilent, near[k], k, kNone});
    std::set<Edge> seen;
    for (Index k = 0; k < near.size(); ++k) {
      for (const Edge& edge : graph_.edges(near[k])) {
        if (is_silent(edge) || seen.contains(edge)) continue;
        const std::vector<Index> ends = behaviours.is_important(edge.label)
                                            ? std::vector{edge.target}
                                            : Reach(graph_, edge.target, is_silent).states();
        for (const Index end : ends) {
          meter.tick();
          if (seen.insert({end, edge.label}).second)
            all.push_back({edge.label, end, k, edge.target});
        }
      }
    }
  }

  [[nodiscard]] std::vector<Edge> path_of(const WeakStep& step) const {
    std::vector<Edge> path = silent_.path_to(step.before);
    if (step.middle == kNone) return path;
    path.push_back({step.middle, step.label});
    const Reach after(graph_, step.middle, is_silent);
    const auto end = std::ranges::find(after.states(), step.target) - after.states().begin();
    std::ranges::copy(after.path_to(end), std::back_inserter(path));
    return path;
  }

  /// The silent ones first, and short ones before long ones.
  std::vector<WeakStep> all;

 private:
  const Graph& graph_;
  Reach silent_;
};

}  // namespace epi::theory
