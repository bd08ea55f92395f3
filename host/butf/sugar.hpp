// Builds core terms. Each piece of sugar is one function here, and costs what it expands to.
#pragma once

#include <span>

#include "host/butf/syntax.hpp"

namespace epi::butf {

using Term = const Expression*;

struct Definition {
  const Pattern* name;
  Term value;
  std::size_t parameters;
};

/// The names that it invents start with `#`, which no program can spell.
class Builder {
 public:
  static constexpr int kMaxDepth = 200'000;

  Builder(Tree& tree, const Source& source) : tree_(tree), source_(source) {}

  void enter_definition(std::string_view name);

  Term make(Expression expression);
  Term make(Form form, Site site, std::vector<Term> operands);
  const Pattern* pattern(Pattern pattern);

  Term number(Site site, Word value);
  Term number(Site site, kernels::Item value);
  Term variable(Site site, std::string_view name);
  Term operation(Site site, Operator op, Term left, Term right);
  /// Any infix symbol, `|>`, `||` and `&&` included.
  Term infix(Site site, std::string_view symbol, Term left, Term right);
  /// `(op)`, `(left op)` or `(op right)`.
  Term section(Site site, Operator op, Term left, Term right);

  Term lambda(Site site, std::span<const Pattern* const> parameters, Term body);
  Term let(Site site, const Pattern* binder, Term value, Term body);
  Term recursion(Site site, std::span<const Definition> group, Term body);
  Term while_loop(Site site, const Pattern* state, Term start, Term condition, Term body);
  Term for_loop(Site site, const Pattern* state, Term start, const Pattern* counter, Term bound,
                Term body);
  /// `def`s, around `end`.
  Term definitions(std::span<const Definition> all, Term end);

  [[noreturn]] void fail_too_deep(Site site) const;

 private:
  const Pattern* named(Site site, std::string_view name);
  Term loop(Site site, const Pattern* parameter, Term condition, Term next, Term result,
            Term start);
  /// `s@p`
  const Pattern* with_whole(const Pattern* parts);

  Tree& tree_;
  const Source& source_;
  const Owner* owner_ = nullptr;
};

}  // namespace epi::butf
