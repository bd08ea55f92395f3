#include "host/theory/behaviour.hpp"

#include "host/theory/barbs.hpp"
#include "host/theory/scheduler.hpp"

namespace epi::theory {

/// The observer keeps a name once, and only while the term has it too.
void Observation::tidy(State& state) {
  machine_.collect(state);
  std::vector<bool> is_held(state.name_count);
  for (const Agent& agent : state.agents) {
    if (agent.guard->role == Role::kept) continue;
    for (const Index name : state.names_of(agent)) is_held[name] = true;
  }
  std::set<std::pair<const Guard*, Index>> kept;
  std::erase_if(state.agents, [&](const Agent& agent) {
    if (agent.guard->role != Role::kept) return false;
    const Index name = state.subject_of(agent);
    return !is_held[name] || !kept.emplace(agent.guard, name).second;
  });
  machine_.canonicalise(state);
}

std::string Observation::bytes_of(const State& state) const {
  std::string bytes(1, side_);
  encode(state, bytes);
  return bytes;
}

void Observation::settle(Effect& effect) {
  constexpr std::int64_t kBetweenChecks = 64;
  Effect next{.trace = effect.trace};
  Moves moves;
  Pool seen;
  std::int64_t size = 0;
  for (std::int64_t steps = 1;; ++steps) {
    machine_.find_moves(effect.next, moves);
    drop_repeats(effect.next, moves);
    if (!independence_.fire_inert(effect.next, moves, next)) break;
    std::swap(effect.next, next.next);
    size += std::ssize(effect.next.agents);
    if (steps % kBetweenChecks != 0) continue;
    if (steps > all_.graph.most_states()) throw TooManyStates{};
    if (size > most_size_for(all_.graph.most_states())) throw TooManyStates{true};
    tidy(effect.next);
    if (!seen.add(bytes_of(effect.next)).is_new) return;
  }
  tidy(effect.next);
}

void Observation::for_each_move(const State& state, const Visit& visit) {
  Moves moves;
  machine_.find_moves(state, moves);
  drop_repeats(state, moves);
  Effect effect;
  for (const Move& move : moves.all) {
    machine_.fire(state, moves, {&move, 1}, effect);
    if (effect.fault) continue;
    const Index label = all_.labels.add((move.important ? "*" : "") + effect.taken).index;
    settle(effect);
    if (!visit(moves, move, label, bytes_of(effect.next))) return;
  }
}

Index Observation::add(Process root) {
  Effect start;
  machine_.start(root, false, start);
  settle(start);
  const Index first = all_.graph.add(bytes_of(start.next)).index;
  State state;
  for (auto k = static_cast<Index>(all_.barb_set_of_state.size()); k < all_.graph.size(); ++k) {
    machine_.load(all_.graph.bytes(k).substr(1), state);
    std::vector<Index> barbs;
    for (const std::string& barb : barbs_of(machine_, state))
      barbs.push_back(all_.barbs.add(barb).index);
    all_.barb_set_of_state.push_back(all_.barb_sets.add_items(barbs).index);
    std::vector<Edge> edges;
    for_each_move(state, [&](const Moves&, const Move&, Index label, const std::string& bytes) {
      edges.push_back({all_.graph.add(bytes).index, label});
      return true;
    });
    all_.graph.set_edges(k, edges);
  }
  return first;
}

Observation::Run::Run(Observation& observation, Process root) : observation_(observation) {
  observation.machine_.start(root, true, now_);
  observation.settle(now_);
}

Reductions Observation::Run::follow(const std::vector<Edge>& path) {
  Reductions shown;
  for (const Edge& edge : path) {
    const State from = now_.next;
    const auto take_if_wanted = [&](const Moves& moves, const Move& move, Index label,
                                    const std::string& bytes) {
      if (label != edge.label || bytes != observation_.all_.graph.bytes(edge.target)) return true;
      observation_.machine_.fire(from, moves, {&move, 1}, now_);
      std::ranges::move(rest(), std::back_inserter(shown));
      observation_.settle(now_);
      return false;
    };
    observation_.for_each_move({from.agents, from.slots, from.name_count}, take_if_wanted);
  }
  return shown;
}

}  // namespace epi::theory
