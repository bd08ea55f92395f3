#include "host/butf/small_steps.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "host/support/deep.hpp"
#include "kernels/floats.hpp"

namespace epi::butf {

namespace {

/// How many of the first operands are reduced before the expression itself.
std::size_t strict_operands(const Expression& e) {
  return e.form == Form::lambda ? 0 : e.form == Form::branch ? 1 : e.operands.size();
}

std::optional<kernels::Item> number_in(const Expression& e) {
  if (e.form != Form::number && e.form != Form::floating) return std::nullopt;
  return kernels::Item{e.number, e.form == Form::floating ? kernels::kFloatTag : 0};
}

bool binds(const Pattern& pattern, const Expression& value,
           std::map<Variable, const Expression*>& values) {
  values[pattern.variable] = &value;
  if (!pattern.is_tuple) return true;
  const auto binds_part = [&](const Pattern* part, const Expression* item) {
    return deep([&] { return binds(*part, *item, values); });
  };
  return value.form == Form::tuple && std::ranges::equal(pattern.parts, value.operands, binds_part);
}

std::string_view rule_of(Form form) {
  static const std::map<Form, std::string_view> kRules{
      {Form::apply, "app"},   {Form::branch, "if"},   {Form::operation, "op"},
      {Form::index, "index"}, {Form::size, "size"},   {Form::iota, "iota"},
      {Form::map, "map"},     {Form::slice, "slice"}, {Form::update, "with"}};
  return kRules.at(form);
}

}  // namespace

bool is_value(const Expression& e) {
  if (e.form != Form::tuple && e.form != Form::array)
    return number_in(e) || e.form == Form::variable || e.form == Form::lambda;
  return std::ranges::all_of(
      e.operands, [](const Expression* part) { return deep([&] { return is_value(*part); }); });
}

SmallStepper::SmallStepper(const Source& source, const Tree& program,
                           const std::vector<Value>& inputs, ReferenceMeter& meter)
    : source_(source), program_(program), inputs_(inputs), meter_(meter) {
  tree_.variables = program.variables;
}

const Expression* SmallStepper::add(Expression expression) {
  constexpr std::size_t kMostExpressions = 1'000'000;
  meter_.tick();
  if (tree_.expressions.size() == kMostExpressions)
    throw Error(Status::limit, {"the expressions grow too large for small steps"});
  return &tree_.expressions.emplace_back(std::move(expression));
}

const Expression* SmallStepper::number(kernels::Item value, Site site) {
  return add({value.is_float() ? Form::floating : Form::number, site, {}, {}, value.number});
}

const Expression* SmallStepper::literal(const Value& value, Site site) {
  if (value.kind() == Value::Kind::number) return number({value.number(), 0}, site);
  if (value.kind() == Value::Kind::floating)
    return number({kernels::bits_of(value.as_double()), kernels::kFloatTag}, site);
  Expression whole{value.kind() == Value::Kind::tuple ? Form::tuple : Form::array, site};
  for (std::size_t k = 0; k < value.size(); ++k)
    whole.operands.push_back(deep([&] { return literal(value[k], site); }));
  return add(std::move(whole));
}

const Pattern* SmallStepper::copy(const Pattern& pattern, Substitution& substitution) {
  Pattern fresh = pattern;
  if (pattern.variable != kNoVariable) {
    fresh.variable = static_cast<Variable>(tree_.variables.size());
    substitution.renamed[pattern.variable] = fresh.variable;
    const std::string_view name = tree_.variables[pattern.variable];
    tree_.variables.push_back(name);
  }
  for (const Pattern*& part : fresh.parts) part = deep([&] { return copy(*part, substitution); });
  return &tree_.patterns.emplace_back(std::move(fresh));
}

/// Every binder of the copy is new, so nothing is captured.
const Expression* SmallStepper::copy(const Expression& e, Substitution& substitution) {
  if (e.form == Form::input) return literal(inputs_[e.number], e.site);
  Expression fresh = e;
  if (e.form == Form::variable) {
    if (Substitution none; substitution.values.contains(e.variable))
      return copy(*substitution.values[e.variable], none);
    if (substitution.renamed.contains(e.variable))
      fresh.variable = substitution.renamed[e.variable];
  }
  for (const Pattern*& pattern : fresh.patterns) pattern = copy(*pattern, substitution);
  for (const Expression*& part : fresh.operands)
    part = deep([&] { return copy(*part, substitution); });
  return add(std::move(fresh));
}

const Expression* SmallStepper::put_functions_aside(const Expression* expression) {
  for (; expression->form == Form::recursion; expression = expression->operands.back()) {
    for (std::size_t k = 0; k < expression->patterns.size(); ++k)
      functions_[expression->patterns[k]->variable] = {expression->patterns[k],
                                                       expression->operands[k]};
  }
  Expression whole = *expression;
  for (const Expression*& part : std::span(whole.operands).first(strict_operands(whole)))
    part = deep([&] { return put_functions_aside(part); });
  return whole.operands == expression->operands ? expression : add(std::move(whole));
}

const Expression* SmallStepper::start() {
  Substitution none;
  return put_functions_aside(copy(*program_.root, none));
}

const Expression* SmallStepper::closed(const Expression* expression) {
  Expression group{Form::recursion, expression->site};
  std::set<Variable> needed;
  for (std::vector open{expression}; !open.empty();) {
    meter_.tick();
    const Expression& e = *open.back();
    open.pop_back();
    open.insert(open.end(), e.operands.begin(), e.operands.end());
    const auto function = functions_.find(e.form == Form::variable ? e.variable : kNoVariable);
    if (function == functions_.end() || !needed.insert(e.variable).second) continue;
    group.patterns.push_back(function->second.name);
    group.operands.push_back(open.emplace_back(function->second.lambda));
  }
  group.operands.push_back(expression);
  return needed.empty() ? expression : add(std::move(group));
}

const Expression* SmallStepper::call(const Expression& function, const Expression& argument) {
  const Expression& lambda =
      function.form == Form::variable ? *functions_.at(function.variable).lambda : function;
  Substitution substitution;
  if (lambda.form != Form::lambda || !binds(*lambda.patterns[0], argument, substitution.values))
    return nullptr;
  return copy(*lambda.operands[0], substitution);
}

const Expression* SmallStepper::calculate(const Expression& redex) {
  const auto left = number_in(*redex.operands[0]);
  const auto right = redex.operands.size() > 1 ? number_in(*redex.operands[1]) : kernels::Item{};
  kernels::Item result{};
  return left && right && kernels::calculate(redex.op, *left, *right, result) == kernels::Flaw::none
             ? number(result, redex.site)
             : nullptr;
}

// map (\x -> e, [v1, …, vn]) steps to [e{x := v1}, …, e{x := vn}].
const Expression* SmallStepper::map(const Expression& pair, Site site) {
  if (pair.form != Form::tuple || pair.operands.size() != 2) return nullptr;
  const Expression& function = *pair.operands[0];
  if (function.form != Form::lambda && function.form != Form::variable) return nullptr;
  if (pair.operands[1]->form != Form::array) return nullptr;
  Expression bodies{Form::array, site};
  for (const Expression* cell : pair.operands[1]->operands) {
    if (bodies.operands.emplace_back(call(function, *cell)) == nullptr) return nullptr;
  }
  return add(std::move(bodies));
}

/// An index, a slice or an update.
const Expression* SmallStepper::access(const Expression& redex) {
  Expression array = *redex.operands[0];
  const Word size = std::ssize(array.operands);
  const auto position = [&](std::size_t k) -> Word {
    if (k == redex.operands.size()) return size;
    return redex.operands[k]->form == Form::number ? redex.operands[k]->number : -1;
  };
  const Word first = position(1);
  if (array.form != Form::array || first < 0 || first > size) return nullptr;
  const Word end = redex.form == Form::slice ? position(2) : first + 1;
  if (end < first || end > size) return nullptr;
  if (redex.form == Form::index) return array.operands[first];
  if (redex.form == Form::update) array.operands[first] = redex.operands[2];
  if (redex.form == Form::slice)
    array.operands = std::vector(array.operands.begin() + first, array.operands.begin() + end);
  return add(std::move(array));
}

const Expression* SmallStepper::contract(const Expression& redex) {
  const Expression& first = *redex.operands[0];
  switch (redex.form) {
    case Form::apply: return call(first, *redex.operands[1]);
    case Form::branch: {
      const bool is_zero = first.form == Form::floating
                               ? kernels::as_float(first.number) == 0
                               : first.form == Form::number && first.number == 0;
      return redex.operands[is_zero ? 2 : 1];
    }
    case Form::operation: return calculate(redex);
    case Form::size:
      return first.form == Form::array ? number({std::ssize(first.operands), 0}, redex.site)
                                       : nullptr;
    case Form::iota: {
      if (first.form != Form::number || first.number < 0) return nullptr;
      Expression cells{Form::array, redex.site};
      for (Word k = 0; k < first.number; ++k) cells.operands.push_back(number({k, 0}, redex.site));
      return add(std::move(cells));
    }
    case Form::map: return map(first, redex.site);
    case Form::scatter:
    case Form::reduce_by_index:
      source_.fail(redex.site,
                   fmt::format("`{}` has no small steps: it is not the paper's, and no expression "
                               "stands for one that is half done",
                               redex.form == Form::scatter ? "scatter" : "reduce_by_index"));
    default: return access(redex);
  }
}

std::vector<SmallStep> SmallStepper::steps_of(const Expression& e) {
  std::vector<SmallStep> steps;
  if (is_value(e)) return steps;
  bool is_redex = true;
  for (std::size_t k = 0; k < strict_operands(e); ++k) {
    is_redex = is_redex && is_value(*e.operands[k]);
    for (SmallStep step : deep([&] { return steps_of(*e.operands[k]); })) {
      Expression whole = e;
      whole.operands[k] = step.result;
      step.result = add(std::move(whole));
      steps.push_back(step);
    }
  }
  if (const Expression* result = is_redex ? contract(e) : nullptr)
    steps.push_back({rule_of(e.form), e.site, put_functions_aside(result)});
  return steps;
}

}  // namespace epi::butf
