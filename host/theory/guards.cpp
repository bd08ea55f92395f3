#include "host/theory/guards.hpp"

#include <utility>

#include "host/theory/normal_text.hpp"

namespace epi::theory {

void Guards::add(Process process, const std::vector<Datum>& scope, State& state) {
  key_.assign({kernels::address_of(process)});
  met_.clear();
  for (const PowerAnalysis::Use& use : analysis_.after(process)) {
    Datum value = scope[use.name];
    if (!value.is_number()) {
      const auto place = std::ranges::find(met_, name_of(value)) - met_.begin();
      if (place == std::ssize(met_)) met_.push_back(name_of(value));
      value = datum_of(static_cast<Index>(place));
    }
    key_.push_back(value.number);
    key_.push_back(value.reference);
  }
  const auto [index, is_new] = keys_.add_items(key_);
  if (is_new) entries_.push_back(make(process));
  const Entry& entry = entries_[index];
  if (entry.guard.congruence_class == classes_.size()) classes_.push_back(&entry.guard);
  // Only now, since a limit must leave the tables whole.
  for (; unpaid_words_ > 0; unpaid_words_ -= kWordsPerTick) meter_.tick();
  state.agents.push_back({&entry.guard, static_cast<Index>(state.slots.size())});
  for (const Index place : entry.order) state.slots.push_back(met_[place]);
}

void Guards::add_kept(const std::string& note, Index name, State& state) {
  std::vector<Word> text{-1};
  text.insert(text.end(), note.begin(), note.end());
  const auto [index, is_new] = keys_.add_items(text);
  if (is_new) {
    Guard& guard =
        entries_.emplace_back(Entry{{.role = Role::kept, .powers = {kRead}, .note = note}}).guard;
    classify(guard, text);
    classes_.push_back(&guard);
  }
  state.agents.push_back({&entries_[index].guard, static_cast<Index>(state.slots.size())});
  state.slots.push_back(name);
}

Guards::Entry Guards::make(Process process) {
  const bool is_prefix = process->form == calculus::Form::prefix;
  Guard guard{process->is(Action::send)      ? Role::send
              : process->is(Action::receive) ? Role::receive
              : is_prefix                    ? Role::broadcast
                                             : Role::test,
              process, process->marked, process->replicated};
  const PowerAnalysis::Uses& uses = analysis_.after(process);
  for (std::size_t k = 0; k < uses.size(); ++k)
    guard.captured.push_back({uses[k].name, {key_[2 * k + 1], key_[2 * k + 2]}});

  NormalText text = normal_text(process, guard.captured);
  guard.powers.resize(text.order.size());
  for (std::size_t k = 0; k < uses.size(); ++k) {
    Datum& value = guard.captured[k].second;
    if (value.is_number()) continue;
    const auto slot = std::ranges::find(text.order, name_of(value)) - text.order.begin();
    value = datum_of(static_cast<Index>(slot));
    guard.powers[slot] |= analysis_.powers_of(uses[k]);
  }
  guard.offspring = text.offspring;
  unpaid_words_ += std::ssize(text.words);
  if (is_prefix) describe_channel(guard);
  classify(guard, text.words);
  return {std::move(guard), std::move(text.order)};
}

void Guards::describe_channel(Guard& guard) {
  const calculus::Channel& channel = guard.process->channel;
  const std::size_t arity = arity_of(*guard.process);
  Datum index{};
  if (const calculus::Term term = channel.index; term != nullptr) {
    index = {term->number, term->is == calculus::TermNode::Is::floating ? kernels::kFloatTag : 0};
    for (const auto& [name, value] : guard.captured) index = term->is_name(name) ? value : index;
    if (!index.is_number()) guard.index_slot = name_of(std::exchange(index, datum_of(0)));
  }
  guard.is_labelled = channel.label != Label::none;
  guard.port = ports_
                   .add_items(std::vector{static_cast<Word>(channel.label),
                                          static_cast<Word>(arity), index.number, index.reference})
                   .index;
  const auto power = [&](Action action) { return analysis_.power(action, channel.label, arity); };
  guard.offer = power(guard.process->action);
  guard.broadcast = power(Action::broadcast);
  guard.partners =
      guard.role == Role::receive ? power(Action::send) | guard.broadcast : power(Action::receive);
}

void Guards::classify(Guard& guard, const std::vector<Word>& text) {
  guard.congruence_class = texts_.add_items(text).index;
  for (const Word word : text) guard.hash = mix(guard.hash + static_cast<std::uint64_t>(word));
}

}  // namespace epi::theory
