#include "host/theory/scheduler.hpp"

#include <set>

namespace epi::theory {

namespace {

/// Lists the maximal sets of important moves in which no two use up the same agent.
class Rounds {
 public:
  Rounds(const State& state, const Moves& moves, ReferenceMeter& meter)
      : state_(state),
        moves_(moves),
        meter_(meter),
        used_(state.agents.size()),
        group_of_(state.agents.size()) {}

  void for_each(const Scheduler::Visit& visit) {
    // Groups choose independently of each other, like the digits of a counter.
    std::vector<std::vector<std::vector<Move>>> choices;
    for (const std::vector<Move>& group : rival_groups(state_, moves_, moves_.all)) {
      // A move without rivals fires once, even if it uses up nothing.
      choices.push_back({group});
      if (group.size() == 1) continue;
      choices.back().clear();
      seen_.clear();
      for (const Move& move : group)
        moves_.for_each_consumed(state_, move,
                                 [&](Index agent) { group_of_[agent] = choices.size(); });
      extend(group, choices.back());
    }
    std::vector<std::size_t> digits(choices.size());
    for (std::size_t carry = 0; carry < digits.size();) {
      std::vector<Move> round;
      for (std::size_t k = 0; k < digits.size(); ++k)
        round.insert(round.end(), choices[k][digits[k]].begin(), choices[k][digits[k]].end());
      if (!visit(round)) return;
      for (carry = 0; carry < digits.size() && ++digits[carry] == choices[carry].size(); ++carry)
        digits[carry] = 0;
    }
  }

 private:
  void extend(const std::vector<Move>& group, std::vector<std::vector<Move>>& found) {
    bool is_maximal = true;
    for (Index k = 0; k < group.size(); ++k) {
      meter_.tick();
      bool is_free = true;
      bool has_equal = false;
      moves_.for_each_consumed(state_, group[k], [&](Index agent) {
        is_free = is_free && used_[agent] == 0;
        has_equal = has_equal || (state_.is_copy(agent) && used_[agent - 1] == 0 &&
                                  group_of_[agent - 1] == group_of_[agent] &&
                                  (agent == group[k].actor || !broadcasts(group[k])));
      });
      is_maximal = is_maximal && !is_free;
      if (!is_free || has_equal) continue;
      chosen_.insert(k);
      use(group[k], 1);
      if (seen_.insert(chosen_).second) deep([&] { extend(group, found); });
      use(group[k], 0);
      chosen_.erase(k);
    }
    if (!is_maximal) return;
    std::vector<Move>& set = found.emplace_back();
    for (const Index k : chosen_) set.push_back(group[k]);
  }

  [[nodiscard]] bool broadcasts(const Move& move) const {
    return state_.agents[move.actor].guard->role == Role::broadcast;
  }

  void use(const Move& move, char used) {
    moves_.for_each_consumed(state_, move, [&](Index agent) { used_[agent] = used; });
  }

  const State& state_;
  const Moves& moves_;
  ReferenceMeter& meter_;
  std::vector<char> used_;
  std::vector<std::size_t> group_of_;
  std::set<Index> chosen_;
  std::set<std::set<Index>> seen_;
};

}  // namespace

void drop_repeats(const State& state, Moves& moves) {
  std::erase_if(moves.all, [&](const Move& move) {
    return state.is_copy(move.actor) ||
           (state.agents[move.actor].guard->role == Role::send && move.last > move.first &&
            state.is_copy(moves.receivers[move.first]));
  });
}

bool Scheduler::for_each_step(const State& state, Steps wanted, const Visit& visit) {
  machine_.find_moves(state, moves_);
  if (in_rounds_ && std::ranges::all_of(moves_.all, &Move::important)) {
    Rounds(state, moves_, machine_.meter()).for_each(visit);
    return true;
  }
  if (in_rounds_) std::erase_if(moves_.all, [](const Move& move) { return move.important; });
  drop_repeats(state, moves_);

  std::vector<Move> first;
  if (wanted != Steps::all) first = independence_.persistent_set(state, moves_);
  for (const Move& move : first) {
    if (!visit({&move, 1})) return false;
  }
  if (wanted == Steps::enough && !first.empty()) return false;
  return std::ranges::all_of(moves_.all, [&](const Move& move) {
    const auto is_same = [&](const Move& other) {
      return other.actor == move.actor && other.first == move.first && other.last == move.last;
    };
    return std::ranges::any_of(first, is_same) || visit({&move, 1});
  });
}

void Scheduler::take(const State& state, Step step, Effect& effect,
                     std::map<Process, Word>* stranded) {
  machine_.fire(state, moves_, step, effect);
  settle(effect, stranded);
}

void Scheduler::settle(Effect& effect, std::map<Process, Word>* stranded) {
  if (effect.fault) return;
  machine_.collect(effect.next, stranded);
  machine_.canonicalise(effect.next);
}

}  // namespace epi::theory
