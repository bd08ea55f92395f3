// States, and labelled transitions between them.
#pragma once

#include <algorithm>
#include <functional>

#include "host/theory/pool.hpp"

namespace epi::theory {

struct Edge {
  Index target;
  Index label;

  auto operator<=>(const Edge&) const = default;
};

/// Thrown when a search would pass `--max-states`.
struct TooManyStates {
  bool by_size = false;
};

/// States that keep growing must end a search too, so `--max-states` also bounds their total size.
inline std::int64_t most_size_for(std::int64_t most_states) {
  constexpr std::int64_t kBytesEach = 256;
  return kBytesEach * std::clamp<std::int64_t>(most_states, 1'000'000, kNone);
}

class Graph {
 public:
  explicit Graph(std::int64_t most_states) : most_states_(most_states) {}

  /// Throws TooManyStates.
  Pool::Entry add(std::string_view state);
  /// kNone if it is not there.
  [[nodiscard]] Index find(std::string_view state) {
    const Index index = states_.index_of(state);
    return index < size() ? index : kNone;
  }
  /// Replaces any earlier ones, and leaves out repeats.
  void set_edges(Index state, std::vector<Edge>& edges);

  [[nodiscard]] std::int64_t most_states() const { return most_states_; }
  [[nodiscard]] Index size() const { return static_cast<Index>(ranges_.size()); }
  [[nodiscard]] std::int64_t edge_count() const { return edge_count_; }
  [[nodiscard]] std::string_view bytes(Index state) const { return states_[state]; }
  [[nodiscard]] std::span<const Edge> edges(Index state) const {
    return std::span(edges_).subspan(ranges_[state].first, ranges_[state].count);
  }

 private:
  struct Range {
    std::size_t first = 0;
    std::size_t count = 0;
  };

  std::int64_t most_states_;
  std::int64_t edge_count_ = 0;
  std::int64_t bytes_ = 0;
  Pool states_;
  std::vector<Range> ranges_;
  std::vector<Edge> edges_;
};

using EdgeFilter = std::function<bool(const Edge&)>;

/// Strongly connected components, numbered so that no edge leads to a higher one.
struct Components {
  std::vector<Index> of_state;
  Index count = 0;
};

Components components_of(const Graph& graph, const EdgeFilter& follows);

/// A breadth-first search from one state.
class Reach {
 public:
  Reach(const Graph& graph, Index root, const EdgeFilter& follows);

  /// Nearest first.
  [[nodiscard]] const std::vector<Index>& states() const { return states_; }
  /// To the k-th of those.
  [[nodiscard]] std::vector<Edge> path_to(std::size_t k) const;

 private:
  struct Arrival {
    Index parent;
    Index label;
  };

  std::vector<Index> states_;
  std::vector<Arrival> arrivals_;
};

}  // namespace epi::theory
