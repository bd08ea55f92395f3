// Sorts states into classes of weak administrative barbed bisimilarity, by refining signatures.
#pragma once

#include "host/theory/behaviour.hpp"

namespace epi::theory {

class Partition {
 public:
  Partition(const Behaviours& behaviours, ReferenceMeter& meter);

  [[nodiscard]] bool are_bisimilar(Index a, Index b) const { return class_of(a) == class_of(b); }
  /// As it was after so many passes. Before the first there is one class.
  [[nodiscard]] Index class_of(Index state, Index passes = kNone) const;
  /// The first pass that tells two different states apart.
  [[nodiscard]] Index parting_of(Index a, Index b) const;

 private:
  struct Class {
    Index parent, pass, size;
  };
  /// A label and the class that it leads to, or kBarb and a barb.
  using Fact = std::uint64_t;
  using Facts = std::vector<Fact>;

  /// States that reach each other silently count as one node.
  struct Node {
    std::vector<Edge> out, in;
    Facts barbs;
    Facts silent;  // the classes that it reaches silently
    Facts other;   // all else that it can do after silent steps
    Index own_class = 0;
    Index stale_in_pass = 0;
  };

  void sign(const std::vector<Index>& stale);
  std::vector<Index> split(const std::vector<Index>& stale, Index pass);
  std::vector<Index> affected_by(const std::vector<Index>& moved, Index pass);

  const Behaviours& behaviours_;
  ReferenceMeter& meter_;
  std::vector<Index> node_of_state_;
  std::vector<Node> nodes_;
  std::vector<Class> classes_;
};

}  // namespace epi::theory
