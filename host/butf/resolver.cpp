// Binds names. Each mention of a prelude function gets a copy of its own, placed at that mention,
// so that messages and profiles point at the user's call. Copies cost no reductions.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <unordered_map>

#include "host/butf/hints.hpp"
#include "host/butf/prelude.hpp"
#include "host/support/deep.hpp"

namespace epi::butf {

namespace {

constexpr std::size_t kMaxExpressions = 8'000'000;

struct Constant {
  Form form;
  Operator op{};
};

constexpr std::array<std::pair<std::string_view, Form>, 5> kConstants{{
    {"map", Form::map},
    {"iota", Form::iota},
    {"size", Form::size},
    {"scatter", Form::scatter},
    {"reduce_by_index", Form::reduce_by_index},
}};

std::optional<Constant> constant_named(std::string_view name) {
  for (const auto& [spelling, form] : kConstants) {
    if (name == spelling) return {{form}};
  }
  const std::optional<Operator> op = function_named(name);
  return op ? std::optional<Constant>({Form::operation, *op}) : std::nullopt;
}

class Resolver {
 public:
  Resolver(const Source& source, Tree& tree, const std::vector<std::string>& inputs)
      : source_(source), tree_(tree), inputs_(inputs) {}

  const Expression* program(const Expression& root) {
    const Expression* body = resolve(root);
    for (const Mention& mention : mentions_) copy_prelude(mention);
    if (prelude_group_.patterns.empty()) return body;
    prelude_group_.operands.push_back(body);
    return add(prelude_group_);
  }

 private:
  struct Mention {
    std::string_view name;
    Variable variable;
    Site site;
  };

  const Expression* add(Expression expression) {
    if (tree_.expressions.size() == kMaxExpressions) {
      source_.fail(
          expression.site,
          fmt::format("the program is past the size limit of {} expressions", kMaxExpressions));
    }
    return &tree_.expressions.emplace_back(std::move(expression));
  }

  [[nodiscard]] Site placed(Site own) const { return prelude_site_.value_or(own); }

  Variable declare(std::string_view name) {
    tree_.variables.push_back(name.substr(name.starts_with('#') ? 1 : 0));
    return static_cast<Variable>(tree_.variables.size() - 1);
  }

  [[nodiscard]] Variable lookup(std::string_view name) const {
    const auto found = scope_.find(name);
    return found == scope_.end() || found->second.empty() ? kNoVariable : found->second.back();
  }

  /// Variables from `first` on belong to the same pattern or group.
  const Pattern* bind(const Pattern& pattern, Variable first) {
    Pattern bound{pattern.name, kNoVariable, pattern.is_tuple, {}, placed(pattern.site)};
    if (!pattern.name.empty()) {
      if (lookup(pattern.name) >= first) {
        source_.fail(pattern.site, fmt::format("`{}` is bound twice here", pattern.name));
      }
      bound.variable = declare(pattern.name);
      scope_[pattern.name].push_back(bound.variable);
      bound_.push_back(pattern.name);
    }
    for (const Pattern* part : pattern.parts) {
      bound.parts.push_back(deep([&] { return bind(*part, first); }));
    }
    return &tree_.patterns.emplace_back(std::move(bound));
  }

  [[nodiscard]] std::optional<Word> input_named(std::string_view name) const {
    const auto found = std::ranges::find(inputs_, name);
    return found != inputs_.end() && !prelude_site_ ? std::optional(found - inputs_.begin())
                                                    : std::nullopt;
  }

  [[nodiscard]] std::optional<Constant> constant_of(const Expression& expression) const {
    const bool free = expression.form == Form::variable && lookup(expression.name) == kNoVariable &&
                      !input_named(expression.name);
    return free ? constant_named(expression.name) : std::nullopt;
  }

  const Expression* resolve(const Expression& parsed) {
    if (parsed.form == Form::variable) return variable(parsed);
    Expression result{
        .form = parsed.form, .site = placed(parsed.site), .number = parsed.number, .op = parsed.op};
    std::span operands = parsed.operands;
    if (const auto constant =
            parsed.form == Form::apply ? constant_of(*operands[0]) : std::nullopt) {
      result.form = constant->form;
      result.op = constant->op;
      operands = operands.subspan(1);
    }

    const std::size_t outer = bound_.size();
    const auto first = static_cast<Variable>(tree_.variables.size());
    for (const Pattern* pattern : parsed.patterns) result.patterns.push_back(bind(*pattern, first));
    for (const Expression* operand : operands) {
      const bool is_let_function = parsed.form == Form::apply && operand == parsed.operands[1] &&
                                   operand->form == Form::lambda &&
                                   parsed.operands[0]->form == Form::lambda;
      if (is_let_function) defining_.push_back(parsed.operands[0]->patterns[0]->name);
      result.operands.push_back(deep([&] { return resolve(*operand); }));
      if (is_let_function) defining_.pop_back();
    }
    for (; bound_.size() > outer; bound_.pop_back()) scope_[bound_.back()].pop_back();
    return add(std::move(result));
  }

  const Expression* use(Site site, Variable variable) {
    return add({.form = Form::variable, .site = site, .variable = variable});
  }

  const Expression* variable(const Expression& parsed) {
    const Site site = placed(parsed.site);
    if (const Variable found = lookup(parsed.name); found != kNoVariable) return use(site, found);
    if (const auto input = input_named(parsed.name))
      return add({.form = Form::input, .site = site, .number = *input});
    if (const auto constant = constant_named(parsed.name)) {
      const Variable x = declare("x");
      const Pattern* parameter = &tree_.patterns.emplace_back(Pattern{"x", x, false, {}, site});
      return add({Form::lambda,
                  site,
                  {add({constant->form, site, {use(site, x)}, {}, 0, constant->op})},
                  {parameter}});
    }
    const auto function = prelude().find(parsed.name);
    if (function == prelude().end() || !(function->second.visible || prelude_site_)) {
      fail_unbound(parsed);
    }
    if (!prelude_site_) {
      mentions_.push_back({parsed.name, declare(parsed.name), site});
      return use(site, mentions_.back().variable);
    }
    const auto known = std::ranges::find(wanted_, parsed.name, &Mention::name);
    if (known != wanted_.end()) return use(site, known->variable);
    wanted_.push_back({parsed.name, declare(parsed.name), site});
    return use(site, wanted_.back().variable);
  }

  void copy_prelude(const Mention& mention) {
    const std::string caller = mention.site.owner != nullptr ? mention.site.owner->definition : "";
    wanted_ = {mention};
    // NOLINTNEXTLINE(modernize-loop-convert): the list grows on the way
    for (std::size_t k = 0; k < wanted_.size(); ++k) {
      const Mention next = wanted_[k];
      const PreludeFunction& function = prelude().at(next.name);
      Site site = mention.site;
      site.owner =
          &tree_.owners.emplace_back(Owner{caller, std::string(mention.name), function.failure});
      prelude_site_ = site;
      prelude_group_.patterns.push_back(
          &tree_.patterns.emplace_back(Pattern{next.name, next.variable, false, {}, site}));
      prelude_group_.operands.push_back(resolve(*function.lambda));
    }
  }

  [[noreturn]] void fail_unbound(const Expression& parsed) const {
    std::vector<std::string_view> known{"sqrt", "floor", "ceil"};
    for (const auto& [name, form] : kConstants) known.push_back(name);
    std::ranges::copy_if(bound_, std::back_inserter(known),
                         [](std::string_view name) { return !name.starts_with('#'); });
    for (const auto& [name, function] : prelude()) {
      if (function.visible) known.push_back(name);
    }
    source_.fail(
        parsed.site, fmt::format("`{}` is not defined", parsed.name),
        std::ranges::count(defining_, parsed.name) > 0
            ? fmt::format("a function that calls itself starts with: let rec {} x =", parsed.name)
            : hint_for_unbound(parsed.name, known));
  }

  const Source& source_;
  Tree& tree_;
  const std::vector<std::string>& inputs_;
  std::vector<std::string_view> defining_;  // by a plain `let`, whose function is being resolved
  std::unordered_map<std::string_view, std::vector<Variable>> scope_;
  std::vector<std::string_view> bound_;

  std::vector<Mention> mentions_;
  std::vector<Mention> wanted_;  // by the mention that is being copied
  std::optional<Site> prelude_site_;
  Expression prelude_group_{Form::recursion};
};

}  // namespace

Tree check(const Source& source, const std::vector<std::string>& input_names) {
  Tree parsed = parse(source);
  Tree tree;
  tree.owners = std::move(parsed.owners);
  if (parsed.input_count > 0 && !input_names.empty())
    throw Error("inputs are either named, or the parameters of `main`");
  tree.input_count = parsed.input_count + input_names.size();
  tree.root = Resolver(source, tree, input_names).program(*parsed.root);
  return tree;
}

}  // namespace epi::butf
