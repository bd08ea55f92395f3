#include "host/theory/outcomes.hpp"

#include <fmt/format.h>

#include <numeric>

#include "host/theory/readings.hpp"

namespace epi::theory {

namespace {

bool any_edge(const Edge& /*edge*/) { return true; }

/// A breadth-first search of pairs: a state, and what the run has yielded on its way there.
class EndingFinder {
 public:
  EndingFinder(Space& space, const Components& components, std::vector<Ending>& endings)
      : space_(space), graph_(space.graph()), component_(components.of_state), endings_(endings) {
    survey(components.count);
  }

  void run() {
    visit({0, Space::kFree, yields_in_loop_[component_[0]] ? 1U : 0U}, {kNone, 0});
    for (Index k = 0; k < arrivals_.size(); ++k) {
      const Node node = node_at(k);
      if (space_.is_final(node.state)) note_ending(k);
      for (const Edge& edge : graph_.edges(node.state)) {
        space_.scheduler().machine().meter().tick();
        const Index target = component_[edge.target];
        // Such a loop would give ever new pairs, so it is passed through but not gone round.
        const bool turns_back = yields_in_loop_[target] && target == component_[node.state] &&
                                rank_[edge.target] <= rank_[node.state];
        if (!can_end_[target] || turns_back) continue;
        visit({edge.target, sum(node.yield, edge.label),
               yields_in_loop_[target] ? 1 : node.passed_loop},
              {k, edge.label});
      }
    }
  }

 private:
  struct Node {
    Index state, yield, passed_loop;
  };
  struct Arrival {
    Index parent, label;
  };

  void survey(Index components) {
    can_end_.resize(components);
    yields_in_loop_.resize(components);
    std::vector<Index> states(graph_.size());
    std::iota(states.begin(), states.end(), 0);
    std::ranges::sort(states, {}, [&](Index state) { return component_[state]; });
    bool has_yielding_loop = false;
    for (const Index state : states) {
      const Index own = component_[state];
      if (space_.is_final(state)) can_end_[own] = true;
      for (const Edge& edge : graph_.edges(state)) {
        if (can_end_[component_[edge.target]]) can_end_[own] = true;
        if (component_[edge.target] == own && edge.label != Space::kFree)
          yields_in_loop_[own] = has_yielding_loop = true;
      }
    }
    if (!has_yielding_loop) return;
    rank_.resize(graph_.size());
    const Reach reach(graph_, 0, any_edge);
    for (Index k = 0; k < reach.states().size(); ++k) rank_[reach.states()[k]] = k;
  }

  void visit(Node node, Arrival arrival) {
    if (nodes_.add({reinterpret_cast<const char*>(&node), sizeof node}).is_new)
      arrivals_.push_back(arrival);
  }

  [[nodiscard]] Node node_at(Index k) const {
    Node node{};
    std::memcpy(&node, nodes_[k].data(), sizeof node);
    return node;
  }

  Index sum(Index yield, Index label) {
    if (label == Space::kFree) return yield;
    const auto [entry, is_new] = sums_.try_emplace(std::uint64_t{yield} << 32 | label);
    if (is_new)
      entry->second = space_.label_of(space_.yield_of(yield).plus(space_.yield_of(label)));
    return entry->second;
  }

  std::vector<Reading> readings_at(Index final_state) {
    if (space_.is_fault(final_state)) return {{{}, Diagnostic{}}};
    State state;
    space_.scheduler().machine().load(graph_.bytes(final_state), state);
    return readings_of(space_.scheduler().machine(), state);
  }

  void note_ending(Index k) {
    const Node node = node_at(k);
    const Yield yield = space_.yield_of(node.yield);
    std::vector<Reading> readings = readings_at(node.state);
    for (std::size_t choice = 0; choice < readings.size(); ++choice) {
      auto& [outputs, fault] = readings[choice];
      for (const auto& [number, tag] : yield.numbers)
        outputs.push_back(value_of_number({number, tag}));
      if (fault) outputs.clear();
      sort_outputs(outputs);
      // A fault in the free relation may come after any share of the work that goes on beside it.
      const bool work_tells = !space_.is_fault(node.state) || space_.scheduler().in_rounds();
      const auto [index, is_new] = keys_.add(fmt::format(
          "{} {} {}", to_string(Value::tuple(outputs)), work_tells ? yield.work : -1, yield.span));
      if (is_new) {
        endings_.push_back(
            {{outputs.empty() ? Status::stuck : Status::ok, outputs, yield.work, yield.span},
             path_to(k),
             choice});
      }
      if (node.passed_loop != 0 && work_tells) endings_[index].outcome.and_more = true;
    }
  }

  [[nodiscard]] std::vector<Edge> path_to(Index k) const {
    std::vector<Edge> path;
    for (; k > 0; k = arrivals_[k].parent) path.push_back({node_at(k).state, arrivals_[k].label});
    std::ranges::reverse(path);
    return path;
  }

  Space& space_;
  const Graph& graph_;
  const std::vector<Index>& component_;
  std::vector<Ending>& endings_;
  std::vector<bool> can_end_, yields_in_loop_;  // by component
  std::vector<Index> rank_;                     // by distance from the start
  Pool nodes_, keys_;
  std::vector<Arrival> arrivals_;
  std::unordered_map<std::uint64_t, Index> sums_;
};

}  // namespace

void find_endings(Space& space, const Components& components, std::vector<Ending>& endings) {
  EndingFinder(space, components, endings).run();
}

std::optional<std::vector<Edge>> find_loop(const Graph& graph, const Components& components) {
  const Reach from_start(graph, 0, any_edge);
  for (std::size_t k = 0; k < from_start.states().size(); ++k) {
    const Index entry = from_start.states()[k];
    const auto stays = [&](const Edge& edge) {
      return components.of_state[edge.target] == components.of_state[entry];
    };
    if (std::ranges::none_of(graph.edges(entry), stays)) continue;
    const Reach around(graph, entry, stays);
    for (std::size_t j = 0;; ++j) {
      const std::span<const Edge> edges = graph.edges(around.states()[j]);
      const auto closing = std::ranges::find(edges, entry, &Edge::target);
      if (closing == edges.end()) continue;
      std::vector<Edge> path = from_start.path_to(k);
      std::ranges::copy(around.path_to(j), std::back_inserter(path));
      path.push_back(*closing);
      return path;
    }
  }
  return std::nullopt;
}

}  // namespace epi::theory
