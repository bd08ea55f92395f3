// What terms and conditionals mean, for the stepper and for the search of all schedules.
#pragma once

#include "host/calculus/ending.hpp"
#include "host/support/deep.hpp"

namespace epi::calculus {

/// A number, or with a reference r > 0 the r-th name.
using Datum = kernels::Item;

/// One reduction, as a trace shows it.
struct Reduction {
  std::int64_t round;
  bool important;
  std::string_view rule;
  std::string text;  // the channel and message, or the comparison
  Site site;
  /// The whole process, one component to a line.
  std::function<std::vector<std::string>()> soup{};
};

using Observe = std::function<void(const Reduction&)>;

// These throw Error where the run is stuck.

inline Datum operate(const Source& source, Operator op, Datum left, Datum right, Site site) {
  Datum result{};
  const kernels::Flaw flaw = kernels::calculate(op, left, right, result);
  if (flaw != kernels::Flaw::none)
    throw Error(Status::stuck, explain_flaw(source, flaw, site, op, left.number, right.number));
  return result;
}

template <class Scope>
Datum value_of(const Source& source, const TermNode& term, const Scope& scope) {
  if (term.is == TermNode::Is::number) return {term.number, 0};
  if (term.is == TermNode::Is::floating) return {term.number, kernels::kFloatTag};
  if (term.is == TermNode::Is::name) return scope[term.name];
  const Datum left = deep([&] { return value_of(source, *term.left, scope); });
  const Datum right = deep([&] { return value_of(source, *term.right, scope); });
  return operate(source, term.op, left, right, term.site);
}

inline bool holds(const Source& source, const ProcessNode& test, Datum left, Datum right) {
  const bool compares_names =
      test.relation >= Operator::equal && !(left.is_number() && right.is_number());
  return (compares_names ? kernels::apply(test.relation, left.reference, right.reference)
                         : operate(source, test.relation, left, right, test.site).number) != 0;
}

inline void require_channel(const Source& source, const ProcessNode& prefix, Datum subject) {
  if (!subject.is_number()) return;
  throw Error(Status::stuck, explain_flaw(source, kernels::Flaw::number_as_channel, prefix.site, {},
                                          subject.number, subject.reference));
}

inline std::size_t arity_of(const ProcessNode& prefix) {
  return prefix.is(Action::receive) ? prefix.names.size() : prefix.terms.size();
}

}  // namespace epi::calculus
