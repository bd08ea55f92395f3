#include "host/theory/space.hpp"

namespace epi::theory {

Yield Yield::plus(const Yield& other) const {
  Yield sum{work + other.work, span + other.span};
  std::ranges::merge(numbers, other.numbers, std::back_inserter(sum.numbers));
  return sum;
}

Space::Space(Scheduler& scheduler, const SearchOptions& options)
    : scheduler_(scheduler),
      usual_steps_(options.reduce ? Scheduler::Steps::enough : Scheduler::Steps::all),
      graph_(options.max_states) {
  label_of({});
}

Index Space::label_of(const Yield& yield) {
  std::vector<Word> words{yield.work, yield.span};
  for (const auto& [number, tag] : yield.numbers) words.insert(words.end(), {number, tag});
  return yields_.add_items(words).index;
}

Yield Space::yield_of(Index label) const {
  const std::vector<Word> words = yields_.items<Word>(label);
  Yield yield{words[0], words[1]};
  for (std::size_t k = 2; k < words.size(); k += 2)
    yield.numbers.emplace_back(words[k], words[k + 1]);
  return yield;
}

Index Space::label_of(Step step, const Effect& effect) {
  if (!step[0].important && effect.outputs.empty()) return kFree;
  Yield yield;
  if (step[0].important) yield = {std::ssize(step), scheduler_.in_rounds() ? 1 : 0};
  for (const Datum output : effect.outputs)
    yield.numbers.emplace_back(output.number, output.reference);
  std::ranges::sort(yield.numbers);
  return label_of(yield);
}

std::string_view Space::bytes_of(const Effect& effect) {
  if (effect.fault) return kFault;
  bytes_.clear();
  encode(effect.next, bytes_);
  return bytes_;
}

Edge Space::find_edge(Step step, const Effect& effect) {
  return {graph_.find(bytes_of(effect)), label_of(step, effect)};
}

Index Space::add(const Effect& effect) {
  const auto [state, is_new] = graph_.add(bytes_of(effect));
  if (is_new) expansions_.push_back(effect.fault ? Expansion::whole : Expansion::none);
  if (is_new && !effect.fault) waiting_.push_back(state);
  return state;
}

void Space::expand(Index state, Scheduler::Steps steps) {
  scheduler_.machine().load(graph_.bytes(state), state_);
  edges_.clear();
  const bool is_whole = scheduler_.for_each_step(state_, steps, [&](Step step) {
    scheduler_.take(state_, step, effect_);
    edges_.push_back({add(effect_), label_of(step, effect_)});
    return true;
  });
  graph_.set_edges(state, edges_);
  expansions_[state] = is_whole ? Expansion::whole : Expansion::part;
}

/// Deep and broad by turns, so that a search that is cut short has met some ends, near and far.
void Space::expand_waiting() {
  constexpr std::size_t kTurn = 1024;
  for (std::size_t count = 0; !waiting_.empty(); ++count) {
    const bool goes_deep = count / kTurn % 2 == 0;
    const Index state = goes_deep ? waiting_.back() : waiting_.front();
    goes_deep ? waiting_.pop_back() : waiting_.pop_front();
    expand(state, usual_steps_);
  }
}

/// A loop with no way out may have put off some step for ever. One of its states then takes all.
bool Space::widen_closed_loops() {
  const Components components = components_of(graph_, [](const Edge&) { return true; });
  std::vector<bool> is_served(components.count);
  for (Index state = 0; state < graph_.size(); ++state) {
    const Index own = components.of_state[state];
    const auto leaves = [&](const Edge& edge) { return components.of_state[edge.target] != own; };
    if (expansions_[state] == Expansion::whole || std::ranges::any_of(graph_.edges(state), leaves))
      is_served[own] = true;
  }
  bool has_widened = false;
  for (Index state = 0; state < components.of_state.size(); ++state) {
    if (is_served[components.of_state[state]]) continue;
    is_served[components.of_state[state]] = has_widened = true;
    expand(state, Scheduler::Steps::all);
  }
  return has_widened;
}

void Space::build(Process root) {
  scheduler_.machine().start(root, false, effect_);
  scheduler_.settle(effect_);
  add(effect_);
  expand_waiting();
  while (usual_steps_ != Scheduler::Steps::all && widen_closed_loops()) expand_waiting();
}

}  // namespace epi::theory
