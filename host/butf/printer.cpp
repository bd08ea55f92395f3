#include "host/butf/printer.hpp"

#include <fmt/format.h>

#include <map>

#include "host/support/deep.hpp"
#include "host/support/floats.hpp"

namespace epi::butf {

namespace {

class ExpressionPrinter {
 public:
  explicit ExpressionPrinter(const Tree& tree) : tree_(tree) {}

  std::string text(const Expression& e) {
    return deep([&] { return spell(e); });
  }

 private:
  enum class Binding : std::uint8_t { open, application, atom };

  static Binding binding_of(const Expression& e) {
    using enum Form;
    switch (e.form) {
      case number:
      case floating: return e.number < 0 ? Binding::open : Binding::atom;
      case lambda:
      case recursion:
      case branch:
      case update: return Binding::open;
      case operation: return kernels::is_function(e.op) ? Binding::application : Binding::open;
      case variable:
      case tuple:
      case array:
      case index:
      case slice: return Binding::atom;
      default: return Binding::application;
    }
  }

  std::string operand(const Expression& e, std::size_t k, Binding least) {
    const Expression& part = *e.operands[k];
    return binding_of(part) >= least ? text(part) : "(" + text(part) + ")";
  }

  std::vector<std::string> parts(const Expression& e) {
    std::vector<std::string> all;
    for (const Expression* part : e.operands) all.push_back(text(*part));
    return all;
  }

  static std::string tuple_of(const std::vector<std::string>& parts) {
    return fmt::format("({}{})", fmt::join(parts, ", "), parts.size() == 1 ? "," : "");
  }

  const std::string& name_of(Variable variable, bool is_parameter = false) {
    const auto [entry, is_new] = names_.try_emplace(variable, tree_.variables[variable]);
    if (is_new && !is_parameter) {
      if (const int count = ++uses_[entry->second]; count > 1)
        entry->second += fmt::format("'{}", count);
    }
    return entry->second;
  }

  std::string text(const Pattern& pattern) {
    const std::string whole =
        pattern.variable != kNoVariable ? name_of(pattern.variable, true) : "";
    if (!pattern.is_tuple) return whole.empty() ? "_" : whole;
    std::vector<std::string> all;
    for (const Pattern* part : pattern.parts) all.push_back(deep([&] { return text(*part); }));
    return (whole.empty() ? "" : whole + "@") + tuple_of(all);
  }

  std::string group(const Expression& e) {
    std::vector<std::string> functions;
    for (std::size_t k = 0; k < e.patterns.size(); ++k) {
      functions.push_back(name_of(e.patterns[k]->variable) + " ");
      functions.back() += text(*e.operands[k]->patterns[0]) + " = ";
      functions.back() += text(*e.operands[k]->operands[0]);
    }
    return fmt::format("let rec {} in {}", fmt::join(functions, " and "), text(*e.operands.back()));
  }

  std::string spell(const Expression& e) {
    const auto call = [&](std::string_view name) {
      return fmt::format("{} {}", name, operand(e, 0, Binding::atom));
    };
    // Braces evaluate in order, and a name is spelled where it is first met.
    const auto form = [](std::string_view shape, std::array<std::string, 3> texts) {
      return fmt::format(fmt::runtime(shape), texts[0], texts[1], texts[2]);
    };
    const auto whole = [&](std::size_t k) {
      return k < e.operands.size() ? text(*e.operands[k]) : "";
    };
    using enum Binding;
    switch (e.form) {
      case Form::number: return std::to_string(e.number);
      case Form::floating: return spell_float(kernels::as_float(e.number));
      case Form::variable: return name_of(e.variable);
      case Form::input: return fmt::format("input {}", e.number);
      case Form::lambda: return form("\\{} -> {}", {text(*e.patterns[0]), whole(0)});
      case Form::recursion: return group(e);
      case Form::apply: return form("{} {}", {operand(e, 0, application), operand(e, 1, atom)});
      case Form::branch: return form("if {} then {} else {}", {whole(0), whole(1), whole(2)});
      case Form::operation:
        if (kernels::is_function(e.op)) return call(spelling_of(e.op));
        return form("{} {} {}", {operand(e, 0, application), std::string(spelling_of(e.op)),
                                 operand(e, 1, application)});
      case Form::tuple: return tuple_of(parts(e));
      case Form::array: return fmt::format("[{}]", fmt::join(parts(e), ", "));
      case Form::index: return form("{}[{}]", {operand(e, 0, atom), whole(1)});
      case Form::slice: return form("{}[{}:{}]", {operand(e, 0, atom), whole(1), whole(2)});
      case Form::update:
        return form("{} with [{}] = {}", {operand(e, 0, application), whole(1), whole(2)});
      case Form::size: return call("size");
      case Form::iota: return call("iota");
      case Form::map: return call("map");
      case Form::scatter: return call("scatter");
      case Form::reduce_by_index: return call("reduce_by_index");
    }
    return "";
  }

  const Tree& tree_;
  std::map<Variable, std::string> names_;
  std::map<std::string, int> uses_;
};

}  // namespace

std::string print(const Tree& tree, const Expression& expression) {
  return ExpressionPrinter(tree).text(expression);
}

}  // namespace epi::butf
