#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <ranges>

#include "host/butf/sugar.hpp"
#include "host/support/deep.hpp"

namespace epi::butf {

namespace {

constexpr std::array<std::string_view, 14> kKeywords{"def",   "if",  "then", "else", "let",
                                                     "rec",   "and", "in",   "loop", "for",
                                                     "while", "do",  "true", "false"};

/// Negative for a token that is no infix operator.
int level_of(const Token& token) {
  if (token.is != Token::Is::symbol) return -1;
  if (const OperatorSyntax* syntax = operator_spelled(token.text)) return syntax->level;
  return token.text == "|>" ? 0 : token.text == "||" ? 1 : token.text == "&&" ? 2 : -1;
}

bool is_name(const Token& token) {
  return token.is == Token::Is::name && std::ranges::count(kKeywords, token.text) == 0;
}

class Parser {
 public:
  Parser(const Source& source, Tree& tree) : tokens_(source), tree_(tree), build_(tree, source) {}

  void program(Main main) {
    if (const auto site = tokens_.bracket_past(Builder::kMaxDepth)) build_.fail_too_deep(*site);
    if (tokens_.at(Token::Is::end)) tokens_.fail(here(), "the program is empty");
    if (tokens_.at("entry") && is_name(tokens_.peek_second())) {
      tokens_.fail(here(), "BUTF has no `entry`", "write: def main ...");
    }
    tree_.root = tokens_.at("def") ? definitions(main) : expression();
    if (!tokens_.at(Token::Is::end)) fail_expecting("an operator or the end of the program");
  }

 private:
  [[nodiscard]] Site here() const { return tokens_.peek().site; }

  [[noreturn]] void fail_expecting(std::string_view wanted) const {
    const bool range = tokens_.at(".") && tokens_.peek_second().text == ".";
    tokens_.fail_expecting(
        wanted, tokens_.at(":")   ? "BUTF is untyped: leave the type annotation out"
                : range           ? "for the numbers below n, write: iota n"
                : tokens_.at(".") ? "take a tuple apart with a pattern: let (a, b) = pair"
                                  : "");
  }

  void expect(std::string_view text, std::string_view purpose) {
    if (!tokens_.accept(text)) fail_expecting(fmt::format("`{}` {}", text, purpose));
  }

  template <class Parse>
  auto nested(Parse parse) {
    if (++depth_ > Builder::kMaxDepth) build_.fail_too_deep(here());
    auto result = deep(parse);
    --depth_;
    return result;
  }

  Term definitions(Main need) {
    std::vector<Definition> all;
    while (tokens_.accept("def")) {
      build_.enter_definition(tokens_.peek().text);
      all.push_back(definition());
    }
    if (!tokens_.at(Token::Is::end)) fail_expecting("an operator or `def`");
    if (need == Main::optional) return nullptr;
    const auto newest_first = std::views::reverse(all);
    const auto main = std::ranges::find(newest_first, "main",
                                        [](const Definition& one) { return one.name->name; });
    if (main == newest_first.end()) {
      tokens_.fail(all.back().name->site, "the program has definitions but no `main`",
                   "add: def main = ...");
    }
    const Site site = main->name->site;
    Term call = build_.variable(site, "main");
    for (; tree_.input_count < main->parameters; ++tree_.input_count) {
      const Term input = build_.make(
          {.form = Form::input, .site = site, .number = static_cast<Word>(tree_.input_count)});
      call = build_.make(Form::apply, site, {call, input});
    }
    return build_.definitions(all, call);
  }

  Definition definition() {
    if (!is_name(tokens_.peek()) || tokens_.at("_")) fail_expecting("a name");
    const Pattern* name = pattern();
    const std::vector<const Pattern*> parameters = patterns();
    expect("=", "before the body");
    return {name, build_.lambda(name->site, parameters, expression()), parameters.size()};
  }

  std::vector<const Pattern*> patterns() {
    std::vector<const Pattern*> all;
    while (is_name(tokens_.peek()) || tokens_.at("(")) all.push_back(pattern());
    return all;
  }

  const Pattern* pattern() {
    const Site start = here();
    if (is_name(tokens_.peek())) {
      const std::string_view name = tokens_.take().text;
      return build_.pattern({.name = name == "_" ? "" : name, .site = start});
    }
    if (!tokens_.accept("(")) fail_expecting("a name or a tuple pattern");
    std::vector<const Pattern*> parts;
    bool comma = false;
    while (!tokens_.at(")")) {
      parts.push_back(nested([this] { return pattern(); }));
      if (!tokens_.accept(",")) break;
      comma = true;
    }
    expect(")", "to close the pattern");
    if (parts.size() == 1 && !comma) return parts[0];
    return build_.pattern({{}, kNoVariable, true, std::move(parts), tokens_.since(start)});
  }

  /// Stops before an operator that closes a section, as in `(x +)`.
  Term expression(int lowest_level = 0) {
    const Site start = here();
    Term left = nested([this] { return operand(); });
    for (int level = 0; (level = level_of(tokens_.peek())) >= lowest_level;) {
      if (tokens_.peek_second().text == ")") break;
      const std::string_view symbol = tokens_.take().text;
      const Term right = expression(level + 1);
      left = build_.infix(tokens_.since(start), symbol, left, right);
    }
    return left;
  }

  Term operand() {
    const Site start = here();
    if (tokens_.accept("\\")) return lambda(start);
    if (tokens_.accept("if")) return branch(start);
    if (tokens_.accept("let")) return let(start);
    if (tokens_.accept("loop")) return loop(start);
    const bool negates = tokens_.at("-");
    if (!negates && !tokens_.at("!")) return application();

    tokens_.take();
    if (negates && tokens_.at(Token::Is::number) && !starts_atom(tokens_.peek_second())) {
      const kernels::Item value = tokens_.number(tokens_.take(), true);
      return build_.number(tokens_.since(start), value);
    }
    const Term inner = nested([this] { return operand(); });
    const Site site = tokens_.since(start);
    const Term zero = build_.number(site, 0);
    return negates ? build_.operation(site, Operator::subtract, zero, inner)
                   : build_.operation(site, Operator::equal, inner, zero);
  }

  Term lambda(Site start) {
    const std::vector<const Pattern*> parameters = patterns();
    if (parameters.empty()) fail_expecting("a parameter");
    if (!tokens_.accept(".")) expect("->", "after the parameters");
    const Term body = expression();
    return build_.lambda(tokens_.since(start), parameters, body);
  }

  Term branch(Site start) {
    const Term condition = expression();
    expect("then", "after the condition");
    const Term yes = expression();
    expect("else", "as every `if` has two branches");
    const Term no = expression();
    return build_.make(Form::branch, tokens_.since(start), {condition, yes, no});
  }

  Term let(Site start) {
    if (tokens_.accept("rec")) {
      std::vector<Definition> group;
      for (bool more = true; more; more = tokens_.accept("and")) {
        group.push_back(definition());
        if (group.back().parameters == 0) {
          tokens_.fail(group.back().name->site,
                       "`let rec` defines functions, so this needs a parameter");
        }
      }
      return build_.recursion(start, group, let_body());
    }
    Definition bound{};
    if (is_name(tokens_.peek()) && !tokens_.at("_")) {
      bound = definition();
    } else {
      bound.name = pattern();
      expect("=", "after the pattern");
      bound.value = expression();
    }
    const Site site = tokens_.since(start);
    return build_.let(site, bound.name, bound.value, let_body());
  }

  Term let_body() {
    if (!tokens_.at("let")) expect("in", "after the binding");
    return expression();
  }

  Term loop(Site start) {
    const Pattern* state = pattern();
    expect("=", "before the loop's first value");
    const Term first = expression();
    const Pattern* counter = nullptr;
    if (tokens_.accept("for")) {
      if (!is_name(tokens_.peek())) fail_expecting("a name for the counter");
      counter = pattern();
      expect("<", "before the loop's bound");
    } else {
      expect("while", "or `for`");
    }
    const Term limit = expression();
    const Site site = tokens_.since(start);
    expect("do", "before the loop's body");
    const Term body = expression();
    return counter != nullptr ? build_.for_loop(site, state, first, counter, limit, body)
                              : build_.while_loop(site, state, first, limit, body);
  }

  static bool starts_atom(const Token& token) {
    return token.is == Token::Is::number || is_name(token) || token.text == "(" ||
           token.text == "[" || token.text == "true" || token.text == "false";
  }

  Term application() {
    const Site start = here();
    Term function = indexed();
    while (starts_atom(tokens_.peek())) {
      if (at_update()) return update(start, function);
      const Term argument = indexed();
      function = build_.make(Form::apply, tokens_.since(start), {function, argument});
    }
    return function;
  }

  /// `with` is a name, except before `[...] =`.
  [[nodiscard]] bool at_update() const {
    if (!tokens_.at("with") || tokens_.peek_second().text != "[") return false;
    Tokens ahead = tokens_;
    ahead.take();
    int depth = 0;
    do {
      depth += ahead.at("[") ? 1 : ahead.at("]") ? -1 : 0;
    } while (ahead.take().is != Token::Is::end && depth > 0);
    return ahead.at("=");
  }

  Term update(Site start, Term array) {
    tokens_.take();
    tokens_.take();
    const Term index = expression();
    if (!tokens_.accept("]")) {
      tokens_.fail_expecting("`]` after the one index of `with`",
                             tokens_.at(",") ? "write: m with [i] = (m[i] with [j] = v)" : "");
    }
    const Site site = tokens_.since(start);
    expect("=", "before the new value");
    return build_.make(Form::update, site, {array, index, expression()});
  }

  Term indexed() {
    const Site start = here();
    Term array = atom();
    while (tokens_.at("[") && !tokens_.peek().follows_space) {
      tokens_.take();
      if (tokens_.at("]")) fail_expecting("an index");
      std::vector<Term> indices;
      do {
        indices.push_back(tokens_.at(":") ? build_.number(here(), 0) : expression());
      } while (tokens_.accept(",") && !tokens_.at("]"));
      const bool slices = tokens_.accept(":");
      const Term end = slices && !tokens_.at("]") ? expression() : nullptr;
      if (slices && !tokens_.at("]"))
        tokens_.fail_expecting("`]`", "a slice has no stride, and only the last index can be one");
      expect("]", "to close the index");
      for (const Term& index : indices) {
        const bool is_slice = slices && &index == &indices.back();
        std::vector<Term> operands{array, index};
        if (is_slice && end != nullptr) operands.push_back(end);
        array = build_.make(is_slice ? Form::slice : Form::index, tokens_.since(start), operands);
      }
    }
    return array;
  }

  std::vector<Term> list(std::string_view closer, std::string_view purpose) {
    std::vector<Term> items;
    while (!tokens_.at(closer)) {
      items.push_back(expression());
      if (!tokens_.accept(",")) break;
    }
    expect(closer, purpose);
    return items;
  }

  Term atom() {
    const Site start = here();
    if (!starts_atom(tokens_.peek())) fail_expecting("an expression");
    const Token token = tokens_.take();
    if (token.is == Token::Is::number) return build_.number(start, tokens_.number(token, false));
    if (token.text == "true") return build_.number(start, 1);
    if (token.text == "false") return build_.number(start, 0);
    if (token.text == "_") tokens_.fail(start, "`_` binds nothing, so it has no value");
    if (token.text == "(") return parenthesised(start);
    if (token.text != "[") return build_.variable(start, token.text);
    std::vector<Term> items = list("]", "to close the array");
    return build_.make(Form::array, tokens_.since(start), std::move(items));
  }

  Operator section_operator() {
    const OperatorSyntax* syntax = operator_spelled(tokens_.peek().text);
    if (syntax == nullptr) {
      tokens_.fail(here(), fmt::format("`{}` has no section", tokens_.peek().text),
                   fmt::format("write: \\(a, b) -> a {} b", tokens_.peek().text));
    }
    tokens_.take();
    return syntax->op;
  }

  Term parenthesised(Site start) {
    if (tokens_.accept(")")) return build_.make(Form::tuple, tokens_.since(start), {});
    const bool negation = tokens_.at("-") && tokens_.peek_second().text != ")";
    const Term first = level_of(tokens_.peek()) < 0 || negation ? expression() : nullptr;
    if (level_of(tokens_.peek()) >= 0) {
      const Operator op = section_operator();
      const Term right = tokens_.at(")") ? nullptr : expression();
      expect(")", "to close the section");
      return build_.section(tokens_.since(start), op, first, right);
    }
    if (!tokens_.accept(",")) {
      expect(")", "to close the parenthesis");
      return first;
    }
    std::vector<Term> items = list(")", "to close the tuple");
    items.insert(items.begin(), first);
    return build_.make(Form::tuple, tokens_.since(start), std::move(items));
  }

  Tokens tokens_;
  Tree& tree_;
  Builder build_;
  int depth_ = 0;
};

}  // namespace

Tree parse(const Source& source, Main main) {
  Tree tree;
  Parser(source, tree).program(main);
  return tree;
}

}  // namespace epi::butf
