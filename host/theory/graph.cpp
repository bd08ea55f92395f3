#include "host/theory/graph.hpp"

#include <algorithm>

namespace epi::theory {

Pool::Entry Graph::add(std::string_view state) {
  const Pool::Entry entry = states_.add(state);
  if (entry.index < size()) return entry;
  if (size() >= most_states_ || size() == kNone - 1) throw TooManyStates{};
  bytes_ += std::ssize(state);
  if (bytes_ > most_size_for(most_states_)) throw TooManyStates{true};
  ranges_.emplace_back();
  return entry;
}

void Graph::set_edges(Index state, std::vector<Edge>& edges) {
  std::ranges::sort(edges);
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  edges_.insert(edges_.end(), edges.begin(), edges.end());
  edge_count_ += std::ssize(edges) - static_cast<std::int64_t>(ranges_[state].count);
  ranges_[state] = {edges_.size() - edges.size(), edges.size()};
}

// Tarjan's algorithm, on a stack of its own.
Components components_of(const Graph& graph, const EdgeFilter& follows) {
  struct Visit {
    Index state;
    Index number;
    Index next_edge = 0;
  };
  Components components{std::vector(graph.size(), kNone)};
  std::vector<Index> low(graph.size(), kNone);
  std::vector<Index> unplaced;
  std::vector<Visit> path;
  Index numbers = 0;
  const auto enter = [&](Index state) {
    path.push_back({state, low[state] = numbers++});
    unplaced.push_back(state);
  };
  for (Index root = 0; root < graph.size(); ++root) {
    if (low[root] == kNone) enter(root);
    while (!path.empty()) {
      auto& [state, number, next_edge] = path.back();
      if (next_edge < graph.edges(state).size()) {
        const Edge& edge = graph.edges(state)[next_edge];
        if (follows(edge) && low[edge.target] == kNone) {
          enter(edge.target);
          continue;
        }
        if (follows(edge) && components.of_state[edge.target] == kNone)
          low[state] = std::min(low[state], low[edge.target]);
        ++next_edge;
        continue;
      }
      if (low[state] == number) {
        for (; components.of_state[state] == kNone; unplaced.pop_back())
          components.of_state[unplaced.back()] = components.count;
        ++components.count;
      }
      path.pop_back();
    }
  }
  return components;
}

Reach::Reach(const Graph& graph, Index root, const EdgeFilter& follows)
    : states_{root}, arrivals_{{0, 0}} {
  std::vector<bool> seen(graph.size());
  seen[root] = true;
  for (Index k = 0; k < states_.size(); ++k) {
    for (const Edge& edge : graph.edges(states_[k])) {
      if (seen[edge.target] || !follows(edge)) continue;
      seen[edge.target] = true;
      states_.push_back(edge.target);
      arrivals_.push_back({k, edge.label});
    }
  }
}

std::vector<Edge> Reach::path_to(std::size_t k) const {
  std::vector<Edge> path;
  for (; k > 0; k = arrivals_[k].parent) path.push_back({states_[k], arrivals_[k].label});
  std::ranges::reverse(path);
  return path;
}

}  // namespace epi::theory
