#include "host/theory/powers.hpp"

#include <algorithm>
#include <bit>

namespace epi::theory {

namespace {

using Uses = PowerAnalysis::Uses;

void mention(const calculus::TermNode& term, Uses& uses) {
  if (term.is == calculus::TermNode::Is::name) uses.push_back({term.name});
  if (term.is != calculus::TermNode::Is::operation) return;
  deep([&] {
    mention(*term.left, uses);
    mention(*term.right, uses);
  });
}

void merge_by_name(Uses& uses) {
  std::ranges::sort(uses, {}, &PowerAnalysis::Use::name);
  Uses merged;
  for (const PowerAnalysis::Use& use : uses) {
    if (merged.empty() || merged.back().name != use.name) merged.push_back({use.name});
    merged.back().direct |= use.direct;
    merged.back().places |= use.places;
  }
  uses = std::move(merged);
}

void drop_bound(std::vector<Name> bound, Uses& uses) {
  std::ranges::sort(bound);
  std::erase_if(uses, [&](const auto& use) { return std::ranges::binary_search(bound, use.name); });
}

}  // namespace

PowerAnalysis::PowerAnalysis(const std::vector<Process>& roots, Observer observer,
                             ReferenceMeter& meter)
    : observer_(observer), meter_(meter) {
  for (const Process root : roots) uses_of(root);
  // Each pass follows a name through one more message.
  for (std::size_t pass = 0; pass < kPlaces; ++pass) {
    for (Use& use : received_) use.direct = powers_of(use);
  }
}

Powers PowerAnalysis::powers_of(const Use& use) const {
  Powers powers = use.direct;
  for (std::uint64_t left = use.places; left != 0; left &= left - 1)
    powers |= received_.at(std::countr_zero(left)).direct;
  return powers;
}

Powers PowerAnalysis::power(Action action, Label label, std::size_t arity) {
  constexpr std::size_t kKinds = 21;
  const std::size_t kind =
      channel_kinds_.try_emplace({label, arity}, channel_kinds_.size() % kKinds).first->second;
  return Powers{1} << (3 * kind + static_cast<std::size_t>(action));
}

std::size_t PowerAnalysis::place(Label label, std::size_t arity, std::size_t position) {
  const std::size_t found =
      places_.try_emplace({label, arity, position}, places_.size() % kPlaces).first->second;
  if (observer_ == Observer::of_free_names || label != Label::none || arity == 1)
    received_.at(found).direct |= kRead;
  return found;
}

Uses PowerAnalysis::uses_of(Process process) {
  meter_.tick();
  Uses uses;
  if (process->form == calculus::Form::prefix || process->form == calculus::Form::conditional) {
    if (!after_.contains(process)) after_[process] = deep([&] { return uses_after(process); });
    uses = after_[process];
    if (process->form == calculus::Form::prefix) {
      uses.push_back({process->channel.subject,
                      power(process->action, process->channel.label, arity_of(*process))});
    }
  } else {
    for (const Process child : process->children) {
      const Uses more = deep([&] { return uses_of(child); });
      uses.insert(uses.end(), more.begin(), more.end());
    }
    drop_bound(process->names, uses);
  }
  merge_by_name(uses);
  return uses;
}

Uses PowerAnalysis::uses_after(Process guard) {
  Uses uses;
  for (const Process child : guard->children) {
    const Uses more = uses_of(child);
    uses.insert(uses.end(), more.begin(), more.end());
  }
  const bool is_prefix = guard->form == calculus::Form::prefix;
  const auto place_of = [&](std::size_t position) {
    return place(guard->channel.label, arity_of(*guard), position);
  };
  for (std::size_t k = 0; guard->is(Action::receive) && k < guard->names.size(); ++k) {
    const auto use = std::ranges::find(uses, guard->names[k], &Use::name);
    if (use == uses.end()) continue;
    Use& received = received_.at(place_of(k));
    received.direct |= use->direct;
    received.places |= use->places;
  }
  for (std::size_t k = 0; k < guard->terms.size(); ++k) {
    mention(*guard->terms[k], uses);
    if (is_prefix && guard->terms[k]->is == calculus::TermNode::Is::name)
      uses.back().places = std::uint64_t{1} << place_of(k);
  }
  drop_bound(guard->names, uses);
  if (is_prefix) uses.push_back({guard->channel.subject});
  if (guard->channel.index != nullptr) mention(*guard->channel.index, uses);
  merge_by_name(uses);
  return uses;
}

}  // namespace epi::theory
