// The states of a term under a schedule, and what each step between them costs and outputs.
#pragma once

#include <deque>

#include "host/theory/graph.hpp"
#include "host/theory/scheduler.hpp"

namespace epi::theory {

/// Of a step, or of a run so far.
struct Yield {
  std::int64_t work = 0;
  std::int64_t span = 0;
  std::vector<std::pair<Word, Word>> numbers{};  // that went to `o`, sorted

  [[nodiscard]] Yield plus(const Yield& other) const;
};

class Space {
 public:
  /// The label of a step that yields nothing.
  static constexpr Index kFree = 0;

  Space(Scheduler& scheduler, const SearchOptions& options);

  /// State 0 is the start. A limit leaves a part of the graph.
  void build(Process root);

  [[nodiscard]] const Graph& graph() const { return graph_; }
  [[nodiscard]] Scheduler& scheduler() const { return scheduler_; }
  /// All faults lead to one state.
  [[nodiscard]] bool is_fault(Index state) const { return graph_.bytes(state) == kFault; }
  [[nodiscard]] bool is_final(Index state) const {
    return expansions_[state] == Expansion::whole && graph_.edges(state).empty();
  }

  Index label_of(const Yield& yield);
  [[nodiscard]] Yield yield_of(Index label) const;
  /// With the target kNone if that is not in the graph.
  Edge find_edge(Step step, const Effect& effect);

 private:
  enum class Expansion : std::uint8_t { none, part, whole };
  static constexpr std::string_view kFault = "\x80";  // no state ends in such a byte

  Index label_of(Step step, const Effect& effect);
  std::string_view bytes_of(const Effect& effect);
  Index add(const Effect& effect);
  void expand(Index state, Scheduler::Steps steps);
  void expand_waiting();
  bool widen_closed_loops();

  Scheduler& scheduler_;
  Scheduler::Steps usual_steps_;
  Graph graph_;
  Pool yields_;
  std::vector<Expansion> expansions_;
  std::deque<Index> waiting_;

  State state_;
  Effect effect_;
  std::string bytes_;
  std::vector<Edge> edges_;
};

}  // namespace epi::theory
