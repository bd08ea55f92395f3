#include "host/theory/partition.hpp"

#include <numeric>

namespace epi::theory {

namespace {

constexpr Index kBarb = kNone;

std::uint64_t fact(Index label, std::uint64_t subject) {
  return std::uint64_t{label} << 32 | subject;
}

template <class T>
void make_set(std::vector<T>& items) {
  std::ranges::sort(items);
  items.erase(std::unique(items.begin(), items.end()), items.end());
}

}  // namespace

Partition::Partition(const Behaviours& behaviours, ReferenceMeter& meter)
    : behaviours_(behaviours), meter_(meter) {
  Components components = components_of(behaviours.graph, is_silent);
  node_of_state_ = std::move(components.of_state);
  nodes_.resize(components.count);
  for (Index state = 0; state < behaviours.graph.size(); ++state) {
    const Index own = node_of_state_[state];
    for (const Index barb : behaviours.barbs_at(state))
      nodes_[own].barbs.push_back(fact(kBarb, barb));
    for (const Edge& edge : behaviours.graph.edges(state)) {
      meter_.tick();
      const Index target = node_of_state_[edge.target];
      if (target == own && is_silent(edge)) continue;
      nodes_[own].out.push_back({target, edge.label});
      nodes_[target].in.push_back({own, edge.label});
    }
  }

  classes_.push_back({kNone, 0, components.count});
  std::vector<Index> stale(components.count);
  std::iota(stale.begin(), stale.end(), 0);
  for (Index pass = 1; !stale.empty(); ++pass) {
    sign(stale);
    stale = affected_by(split(stale, pass), pass);
  }
}

/// The nodes rise, and silent steps lead down, so what a node builds on is up to date.
void Partition::sign(const std::vector<Index>& stale) {
  const auto append = [&](const Facts& more, Facts& facts, Index label = 0) {
    for (const Fact one : more) {
      meter_.tick();
      facts.push_back(fact(label, one));
    }
  };
  Facts facts;
  for (const Index k : stale) {
    facts.assign({nodes_[k].own_class});
    for (const Edge& edge : nodes_[k].out) {
      if (is_silent(edge)) append(nodes_[edge.target].silent, facts);
    }
    make_set(facts);
    nodes_[k].silent = facts;
  }
  for (const Index k : stale) {
    facts = nodes_[k].barbs;
    for (const Edge& edge : nodes_[k].out) {
      const Node& target = nodes_[edge.target];
      if (is_silent(edge)) {
        append(target.other, facts);
      } else if (behaviours_.is_important(edge.label)) {
        facts.push_back(fact(edge.label, target.own_class));  // no silent step may follow it
      } else {
        append(target.silent, facts, edge.label);
      }
    }
    make_set(facts);
    nodes_[k].other = facts;
  }
}

/// Returns the nodes that got a new class. One part of each class stays: the nodes that were not
/// stale, or else the largest.
std::vector<Index> Partition::split(const std::vector<Index>& stale, Index pass) {
  Pool signatures;
  std::vector<std::vector<Index>> parts;
  std::unordered_map<Index, Index> stale_counts;
  for (const Index k : stale) {
    const Node& node = nodes_[k];
    Facts signature{node.own_class};
    signature.insert(signature.end(), node.silent.begin(), node.silent.end());
    signature.insert(signature.end(), node.other.begin(), node.other.end());
    const auto [part, is_new] = signatures.add_items(signature);
    if (is_new) parts.emplace_back();
    parts[part].push_back(k);
    ++stale_counts[node.own_class];
  }
  std::ranges::stable_sort(parts, std::greater{}, &std::vector<Index>::size);
  std::vector<Index> moved;
  for (const std::vector<Index>& part : parts) {
    const Index old = nodes_[part[0]].own_class;
    const auto size = static_cast<Index>(part.size());
    const bool stays = stale_counts[old] == classes_[old].size;
    stale_counts[old] -= size;
    if (stays) continue;
    classes_[old].size -= size;
    for (const Index k : part) nodes_[k].own_class = static_cast<Index>(classes_.size());
    classes_.push_back({old, pass, size});
    moved.insert(moved.end(), part.begin(), part.end());
  }
  return moved;
}

/// Exactly the nodes whose signatures name one of the new classes.
std::vector<Index> Partition::affected_by(const std::vector<Index>& moved, Index pass) {
  std::vector<Index> stale;
  const auto add = [&](Index k) {
    meter_.tick();
    if (std::exchange(nodes_[k].stale_in_pass, pass) != pass) stale.push_back(k);
  };
  std::size_t closed = 0;
  const auto add_silent_ancestors = [&] {
    for (; closed < stale.size(); ++closed) {
      for (const Edge& edge : nodes_[stale[closed]].in) {
        if (is_silent(edge)) add(edge.target);
      }
    }
  };
  std::ranges::for_each(moved, add);
  add_silent_ancestors();
  for (std::size_t k = 0; k < closed; ++k) {
    for (const Edge& edge : nodes_[stale[k]].in) {
      if (k < moved.size() || !behaviours_.is_important(edge.label)) add(edge.target);
    }
  }
  add_silent_ancestors();
  std::ranges::sort(stale);
  return stale;
}

Index Partition::class_of(Index state, Index passes) const {
  Index found = nodes_[node_of_state_[state]].own_class;
  while (classes_[found].pass > passes) found = classes_[found].parent;
  return found;
}

Index Partition::parting_of(Index a, Index b) const {
  Index pass = 0;
  for (a = class_of(a), b = class_of(b); a != b;) {
    Index& younger = a > b ? a : b;
    pass = classes_[younger].pass;
    younger = classes_[younger].parent;
  }
  return pass;
}

}  // namespace epi::theory
