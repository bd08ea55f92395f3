// What terms do in the free relation, as an observer of their free names sees it.
#pragma once

#include <utility>

#include "host/theory/graph.hpp"
#include "host/theory/independence.hpp"
#include "host/theory/theory.hpp"

namespace epi::theory {

/// The states of any number of terms, in one graph.
struct Behaviours {
  /// A label is the message that the observer took, if any, after `*` if the step is important.
  static constexpr Index kSilent = 0;

  explicit Behaviours(std::int64_t most_states) : graph(most_states) { labels.add(""); }

  [[nodiscard]] bool is_important(Index label) const { return labels[label].starts_with('*'); }
  [[nodiscard]] std::vector<Index> barbs_at(Index state) const {
    return barb_sets.items<Index>(barb_set_of_state[state]);
  }

  Graph graph;
  Pool labels, barbs, barb_sets;
  std::vector<Index> barb_set_of_state;
};

inline bool is_silent(const Edge& edge) { return edge.label == Behaviours::kSilent; }

/// Adds the terms of one machine. Administrative steps that change nothing are fired on the way.
class Observation {
 public:
  /// Each machine of a graph has its own `side`.
  Observation(Machine& machine, Behaviours& behaviours, char side)
      : machine_(machine), all_(behaviours), side_(side) {}

  /// With every state that it can reach.
  Index add(Process root);

  /// A run along edges, with its names spelled out.
  class Run {
   public:
    Run(Observation& observation, Process root);
    /// The reductions up to that of the last edge. Those that follow it start the next stretch.
    Reductions follow(const std::vector<Edge>& path);
    /// Those that no stretch has shown yet.
    Reductions rest() { return std::exchange(unshown_, {}); }

   private:
    Observation& observation_;
    Reductions unshown_;
    Effect now_{.trace = &unshown_};
  };

 private:
  /// Gets a move, its label and the bytes of its settled state. Returns whether it wants more.
  using Visit = std::function<bool(const Moves&, const Move&, Index, const std::string&)>;

  void settle(Effect& effect);
  void tidy(State& state);
  [[nodiscard]] std::string bytes_of(const State& state) const;
  /// The paper knows no faults: there a move that has one is not enabled.
  void for_each_move(const State& state, const Visit& visit);

  Machine& machine_;
  Behaviours& all_;
  char side_;
  Independence independence_{machine_, false};
};

}  // namespace epi::theory
