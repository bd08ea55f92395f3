#include "host/theory/independence.hpp"

#include <numeric>

namespace epi::theory {

namespace {

/// Small groups first, and of those the ones that leave least behind, so that nothing piles up.
std::vector<std::vector<Move>> groups_to_try(const State& state, const Moves& moves) {
  std::vector<std::vector<Move>> groups = rival_groups(state, moves, moves.all);
  std::ranges::stable_sort(groups, {}, [&](const std::vector<Move>& group) {
    std::size_t offspring = state.agents[group[0].actor].guard->offspring;
    for (const Index receiver : moves.receivers_of(group[0]))
      offspring += state.agents[receiver].guard->offspring;
    return std::pair(group.size(), offspring);
  });
  return groups;
}

}  // namespace

std::vector<std::vector<Move>> rival_groups(const State& state, const Moves& moves,
                                            std::span<const Move> among) {
  std::vector<Index> leader(among.size());
  std::iota(leader.begin(), leader.end(), 0);
  const auto find = [&](Index k) {
    while (leader[k] != k) k = leader[k] = leader[leader[k]];
    return k;
  };
  std::vector<Index> claimed_by(state.agents.size(), kNone);
  for (Index k = 0; k < among.size(); ++k) {
    moves.for_each_consumed(state, among[k], [&](Index agent) {
      if (claimed_by[agent] == kNone) claimed_by[agent] = k;
      leader[find(k)] = find(claimed_by[agent]);
    });
  }
  std::vector<std::vector<Move>> groups(among.size());
  for (Index k = 0; k < among.size(); ++k) groups[find(k)].push_back(among[k]);
  std::erase_if(groups, [](const std::vector<Move>& group) { return group.empty(); });
  return groups;
}

bool Independence::is_undisturbed(const State& state, const Moves& moves,
                                  std::span<const Move> group) {
  held_.resize(state.agents.size());
  for (std::size_t k = 0; k < held_.size(); ++k)
    held_[k] = holds_marks_ && state.agents[k].guard->marked ? 1 : 0;
  bool consumes = false;
  for (const Move& move : group) {
    moves.for_each_consumed(state, move, [&](Index agent) {
      held_[agent] = 1;
      consumes = true;
    });
  }
  if (!consumes) return false;
  prospects_.assess(state, machine_.observer_powers(), held_);

  bool has_rival = false;
  const auto check = [&](Index k) {
    const Agent& agent = state.agents[k];
    has_rival =
        has_rival || (agent.guard->is_prefix() &&
                      (prospects_.future(state.subject_of(agent)) & agent.guard->partners) != 0);
  };
  for (const Move& move : group) {
    moves.for_each_consumed(state, move, check);
    if (state.agents[move.actor].guard->role == Role::broadcast) check(move.actor);
  }
  return !has_rival;
}

/// A fault ends everything, and a new receiver changes what a broadcast does.
bool Independence::disturbs_nobody(const Effect& effect, Index old_names) const {
  const auto hears_broadcast = [&](const Agent& agent) {
    if (agent.guard->role != Role::receive) return false;
    const Index subject = effect.next.subject_of(agent);
    return subject < old_names && (prospects_.ever(subject) & agent.guard->broadcast) != 0;
  };
  return !effect.fault &&
         std::ranges::none_of(std::span(effect.next.agents).subspan(effect.first_spawned),
                              hears_broadcast);
}

std::vector<Move> Independence::persistent_set(const State& state, const Moves& moves) {
  const std::vector<std::vector<Move>> groups = groups_to_try(state, moves);
  if (groups.size() == 1) return {};
  for (const std::vector<Move>& group : groups) {
    const auto is_harmless = [&](const Move& move) {
      machine_.fire(state, moves, {&move, 1}, trial_);
      return disturbs_nobody(trial_, state.name_count);
    };
    if (is_undisturbed(state, moves, group) && std::ranges::all_of(group, is_harmless))
      return group;
  }
  return {};
}

bool Independence::fire_inert(const State& state, const Moves& moves, Effect& effect) {
  for (const std::vector<Move>& group : groups_to_try(state, moves)) {
    if (group.size() > 1) break;
    const Agent& actor = state.agents[group[0].actor];
    const Guard& guard = *actor.guard;
    if (group[0].important || (guard.is_prefix() && machine_.is_public(state, actor)) ||
        !is_undisturbed(state, moves, group))
      continue;
    const bool is_read = guard.role == Role::send && !guard.replicated &&
                         guard.process->channel.label != Label::none &&
                         (prospects_.ever(state.subject_of(actor)) & kRead) != 0;
    if (is_read) continue;
    const std::size_t lines = effect.trace != nullptr ? effect.trace->size() : 0;
    machine_.fire(state, moves, group, effect);
    if (disturbs_nobody(effect, state.name_count)) return true;
    if (effect.trace != nullptr) effect.trace->resize(lines);
  }
  return false;
}

}  // namespace epi::theory
