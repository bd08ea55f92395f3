#include "host/theory/machine.hpp"

#include <fmt/format.h>

#include <bit>
#include <utility>

#include "host/theory/spelling.hpp"

namespace epi::theory {

Machine::Machine(const Source& source, const calculus::Module& module,
                 const std::vector<Process>& roots, Observer observer, ReferenceMeter& meter)
    : source_(source),
      module_(module),
      observer_(observer),
      meter_(meter),
      analysis_(roots, observer, meter),
      all_powers_(free_names(), ~Powers{0}),
      scope_(module.name_count()) {
  observer_powers_ = observer == Observer::of_output
                         ? std::vector{analysis_.power(Action::receive, Label::none, 1)}
                         : all_powers_;
}

void Machine::start(Process root, bool spells_names, Effect& effect) {
  effect = {.next = {.name_count = free_names()}, .trace = effect.trace};
  names_made_ = 0;
  for (Index k = 0; k < free_names(); ++k) {
    scope_[module_.globals[k]] = datum_of(k);
    if (spells_names) effect.next.spellings.emplace_back(module_.spelling(module_.globals[k]));
  }
  try {
    spawn(root, effect.next);
  } catch (const Error& error) {
    effect.fault = error.diagnostic();
  }
}

Datum Machine::index_of(const State& state, const Agent& prefix) const {
  const Guard& guard = *prefix.guard;
  const calculus::Term index = guard.process->channel.index;
  if (guard.index_slot != kNone) return datum_of(state.names_of(prefix)[guard.index_slot]);
  if (index == nullptr) return {};
  for (const auto& [name, value] : guard.captured) {
    if (index->is_name(name)) return value;
  }
  return value_of(source_, *index, scope_);
}

bool Machine::is_public(const State& state, const Agent& prefix) const {
  const Index index_slot = prefix.guard->index_slot;
  return state.subject_of(prefix) < free_names() &&
         (index_slot == kNone || state.names_of(prefix)[index_slot] < free_names());
}

bool Machine::is_observed(const State& state, const Agent& sender) const {
  if (observer_ == Observer::of_free_names) return is_public(state, sender);
  return state.subject_of(sender) == calculus::kObserver &&
         sender.guard->process->channel.label == Label::none &&
         sender.guard->process->terms.size() == 1;
}

void Machine::find_moves(const State& state, Moves& moves) {
  const auto channel_of = [&](const Agent& agent) {
    const Index index_slot = agent.guard->index_slot;
    return std::tuple(state.subject_of(agent), agent.guard->port,
                      index_slot == kNone ? kNone : state.names_of(agent)[index_slot]);
  };
  const auto count = static_cast<Index>(state.agents.size());
  buckets_.assign(std::bit_ceil(count + 1), kNone);
  chain_.resize(count);
  const auto bucket_of = [&](const Agent& agent) -> Index& {
    return buckets_[(state.subject_of(agent) * 7 + agent.guard->port) & (buckets_.size() - 1)];
  };
  for (Index k = count; k-- > 0;) {
    if (state.agents[k].guard->role == Role::receive)
      chain_[k] = std::exchange(bucket_of(state.agents[k]), k);
  }

  moves.all.clear();
  moves.receivers.clear();
  const auto end = [&] { return static_cast<Index>(moves.receivers.size()); };
  for (Index k = 0; k < count; ++k) {
    const Agent& actor = state.agents[k];
    const Guard& guard = *actor.guard;
    if (guard.role == Role::test) moves.all.push_back({k, end(), end(), guard.marked, false});
    if (guard.role != Role::send && guard.role != Role::broadcast) continue;
    const Index first = end();
    bool any_marked = guard.marked;
    for (Index other = bucket_of(actor); other != kNone; other = chain_[other]) {
      if (channel_of(state.agents[other]) != channel_of(actor)) continue;
      meter_.tick();
      const bool marked = guard.marked || state.agents[other].guard->marked;
      any_marked = any_marked || marked;
      moves.receivers.push_back(other);
      if (guard.role == Role::send) moves.all.push_back({k, end() - 1, end(), marked, false});
    }
    const bool observed = is_observed(state, actor);
    if (guard.role == Role::broadcast) {
      moves.all.push_back({k, first, end(), any_marked, observed});
    } else if (observed) {
      moves.all.push_back({k, end(), end(), guard.marked, true});
    }
  }
}

void Machine::enter(const State& state, const Agent& agent) {
  for (const auto& [name, value] : agent.guard->captured)
    scope_[name] = value.is_number() ? value : datum_of(state.names_of(agent)[name_of(value)]);
}

void Machine::make_names(const std::vector<Name>& binders, State& state) {
  for (const Name binder : binders) {
    scope_[binder] = datum_of(state.name_count++);
    if (!state.spellings.empty())
      state.spellings.push_back(fmt::format("{}#{}", module_.spelling(binder), ++names_made_));
  }
}

void Machine::spawn(Process process, State& state) {
  if (process->form == calculus::Form::prefix) {
    const Datum subject = scope_[process->channel.subject];
    // The paper knows no faults: there such a prefix just never fires.
    if (observer_ == Observer::of_free_names && subject.is_number()) return;
    require_channel(source_, *process, subject);
  } else if (process->form != calculus::Form::conditional) {
    make_names(process->names, state);
    for (const Process child : process->children) deep([&] { spawn(child, state); });
    return;
  }
  guards_.add(process, scope_, state);
}

void Machine::fire(const State& state, const Moves& moves, Step step, Effect& effect) {
  for (std::size_t k = 0; k <= state.agents.size() / 8; ++k) meter_.tick();
  consumed_.assign(state.agents.size(), 0);
  for (const Move& move : step)
    moves.for_each_consumed(state, move, [&](Index agent) { consumed_[agent] = 1; });
  State& next = effect.next;
  next.agents.clear();
  for (std::size_t k = 0; k < state.agents.size(); ++k) {
    if (consumed_[k] == 0) next.agents.push_back(state.agents[k]);
  }
  next.slots = state.slots;
  next.name_count = state.name_count;
  next.spellings = state.spellings;
  effect.first_spawned = next.agents.size();
  effect.outputs.clear();
  effect.taken.clear();
  effect.fault.reset();
  try {
    for (const Move& move : step) {
      state.agents[move.actor].guard->role == Role::test ? decide(state, move, effect)
                                                         : communicate(state, moves, move, effect);
    }
  } catch (const Error& error) {
    effect.fault = error.diagnostic();
  }
}

void Machine::decide(const State& state, const Move& move, Effect& effect) {
  const Agent& agent = state.agents[move.actor];
  const calculus::ProcessNode& test = *agent.guard->process;
  enter(state, agent);
  const Datum left = value_of(source_, *test.terms[0], scope_);
  const Datum right = value_of(source_, *test.terms[1], scope_);
  const bool is_true = holds(source_, test, left, right);
  if (effect.trace != nullptr) {
    const Spelling spell(*this, state, agent);
    effect.trace->push_back({0, move.important, "conditional",
                             fmt::format("[{} {} {}] is {}", spell(left),
                                         epi::spelling_of(test.relation), spell(right), is_true),
                             test.site});
  }
  spawn(test.children[is_true ? 0 : 1], effect.next);
}

std::vector<Datum> Machine::message_of(const State& state, const Agent& sender) {
  State scratch{.name_count = state.name_count};
  enter(state, sender);
  make_names(sender.guard->process->names, scratch);
  std::vector<Datum> message;
  for (const calculus::Term term : sender.guard->process->terms)
    message.push_back(value_of(source_, *term, scope_));
  return message;
}

void Machine::communicate(const State& state, const Moves& moves, const Move& move,
                          Effect& effect) {
  const Agent& sender = state.agents[move.actor];
  const calculus::ProcessNode& prefix = *sender.guard->process;
  enter(state, sender);
  make_names(prefix.names, effect.next);
  message_.clear();
  for (const calculus::Term term : prefix.terms)
    message_.push_back(value_of(source_, *term, scope_));
  if (effect.trace != nullptr) {
    const bool broadcasts = prefix.is(Action::broadcast);
    const bool to_output = move.observed && observer_ == Observer::of_output;
    const Word receivers = Word{move.last} - move.first + Word{to_output};
    effect.trace->push_back({0, move.important, broadcasts ? "broadcast" : "comm",
                             Spelling(*this, effect.next, sender).action(message_) +
                                 (broadcasts ? " to " + counted(receivers, "receiver") : ""),
                             prefix.site});
  }
  if (move.observed) observe(state, sender, effect);
  spawn(prefix.children[0], effect.next);
  for (const Index k : moves.receivers_of(move)) {
    const calculus::ProcessNode& receive = *state.agents[k].guard->process;
    enter(state, state.agents[k]);
    for (std::size_t item = 0; item < message_.size(); ++item)
      scope_[receive.names[item]] = message_[item];
    spawn(receive.children[0], effect.next);
  }
}

void Machine::observe(const State& state, const Agent& sender, Effect& effect) {
  if (observer_ == Observer::of_output) {
    return message_[0].is_number() ? effect.outputs.push_back(message_[0])
                                   : guards_.add_kept("", name_of(message_[0]), effect.next);
  }
  const Spelling spell = Spelling(*this, state, sender).anonymous();
  effect.taken = spell.action(message_);
  for (std::size_t k = 0; k < message_.size(); ++k) {
    if (!message_[k].is_number() && name_of(message_[k]) >= free_names())
      guards_.add_kept(spell.action(message_, k, "h"), name_of(message_[k]), effect.next);
  }
}

void Machine::collect(State& state, std::map<Process, Word>* stranded) {
  prospects_.assess(state, all_powers_);
  for (const Index k : prospects_.idle()) {
    const Guard* guard = std::exchange(state.agents[k].guard, nullptr);
    if (stranded != nullptr && !guard->replicated) ++(*stranded)[guard->process];
  }
  std::erase_if(state.agents, [](const Agent& agent) { return agent.guard == nullptr; });
}

}  // namespace epi::theory
