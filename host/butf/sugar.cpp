#include "host/butf/sugar.hpp"

#include <fmt/format.h>

#include <ranges>

namespace epi::butf {

void Builder::enter_definition(std::string_view name) {
  owner_ = &tree_.owners.emplace_back(Owner{std::string(name), ""});
}

void Builder::fail_too_deep(Site site) const {
  source_.fail(site, fmt::format("the program is past the nesting limit of {} levels", kMaxDepth));
}

Term Builder::make(Expression expression) {
  for (const Term operand : expression.operands) {
    expression.depth = std::max(expression.depth, operand->depth + 1);
  }
  if (expression.depth > kMaxDepth) fail_too_deep(expression.site);
  if (expression.site.owner == nullptr) expression.site.owner = owner_;
  return &tree_.expressions.emplace_back(std::move(expression));
}

Term Builder::make(Form form, Site site, std::vector<Term> operands) {
  return make({form, site, std::move(operands)});
}

const Pattern* Builder::pattern(Pattern pattern) {
  pattern.site.owner = owner_;
  return &tree_.patterns.emplace_back(std::move(pattern));
}

const Pattern* Builder::named(Site site, std::string_view name) {
  return pattern({.name = name, .site = site});
}

Term Builder::number(Site site, Word value) {
  return make({.form = Form::number, .site = site, .number = value});
}

Term Builder::number(Site site, kernels::Item value) {
  return make({.form = value.is_float() ? Form::floating : Form::number,
               .site = site,
               .number = value.number});
}

Term Builder::variable(Site site, std::string_view name) {
  return make({.form = Form::variable, .site = site, .name = name});
}

Term Builder::operation(Site site, Operator op, Term left, Term right) {
  return make({.form = Form::operation, .site = site, .operands = {left, right}, .op = op});
}

Term Builder::infix(Site site, std::string_view symbol, Term left, Term right) {
  if (symbol == "|>") return make(Form::apply, site, {right, left});
  if (symbol == "&&") return make(Form::branch, site, {left, right, number(site, 0)});
  if (symbol == "||") return make(Form::branch, site, {left, number(site, 1), right});
  return operation(site, operator_spelled(symbol)->op, left, right);
}

Term Builder::section(Site site, Operator op, Term left, Term right) {
  if (left == nullptr && right == nullptr) {
    const Pattern* pair =
        pattern({{}, kNoVariable, true, {named(site, "#a"), named(site, "#b")}, site});
    return lambda(site, {&pair, 1},
                  operation(site, op, variable(site, "#a"), variable(site, "#b")));
  }
  const Pattern* parameter = named(site, "#x");
  const Term x = variable(site, "#x");
  return lambda(site, {&parameter, 1},
                operation(site, op, left != nullptr ? left : x, right != nullptr ? right : x));
}

Term Builder::lambda(Site site, std::span<const Pattern* const> parameters, Term body) {
  for (const Pattern* parameter : std::views::reverse(parameters)) {
    body = make({Form::lambda, site, {body}, {parameter}});
  }
  return body;
}

Term Builder::let(Site site, const Pattern* binder, Term value, Term body) {
  return make(Form::apply, site, {lambda(site, {&binder, 1}, body), value});
}

Term Builder::recursion(Site site, std::span<const Definition> group, Term body) {
  Expression expression{Form::recursion, site};
  for (const Definition& definition : group) {
    expression.patterns.push_back(definition.name);
    expression.operands.push_back(definition.value);
  }
  expression.operands.push_back(body);
  return make(std::move(expression));
}

const Pattern* Builder::with_whole(const Pattern* parts) {
  Pattern whole = *parts;
  if (whole.name.empty()) whole.name = "#s";
  return pattern(std::move(whole));
}

Term Builder::loop(Site site, const Pattern* parameter, Term condition, Term next, Term result,
                   Term start) {
  const auto go = [&](Term state) {
    return make(Form::apply, site, {variable(site, "#go"), state});
  };
  const Term body = make(Form::branch, site, {condition, go(next), result});
  const Definition definition{named(site, "#go"), lambda(site, {&parameter, 1}, body), 1};
  return recursion(site, {&definition, 1}, go(start));
}

Term Builder::while_loop(Site site, const Pattern* state, Term start, Term condition, Term body) {
  state = with_whole(state);
  return loop(site, state, condition, body, variable(site, state->name), start);
}

Term Builder::for_loop(Site site, const Pattern* state, Term start, const Pattern* counter,
                       Term bound, Term body) {
  state = with_whole(state);
  if (counter->name.empty()) counter = named(site, "#i");
  const Term i = variable(site, counter->name);
  const Term m = variable(site, "#m");
  return loop(
      site, pattern({{}, kNoVariable, true, {counter, named(site, "#m"), state}, site}),
      operation(site, Operator::less, i, m),
      make(Form::tuple, site, {operation(site, Operator::add, i, number(site, 1)), m, body}),
      variable(site, state->name), make(Form::tuple, site, {number(site, 0), bound, start}));
}

Term Builder::definitions(std::span<const Definition> all, Term end) {
  while (!all.empty()) {
    const Definition& last = all.back();
    std::size_t first = all.size() - 1;
    while (last.parameters > 0 && first > 0 && all[first - 1].parameters > 0) --first;
    end = last.parameters > 0 ? recursion(last.name->site, all.subspan(first), end)
                              : let(last.name->site, last.name, last.value, end);
    all = all.first(first);
  }
  return end;
}

}  // namespace epi::butf
