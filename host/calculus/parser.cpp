#include <fmt/format.h>

#include <unordered_map>

#include "host/calculus/term.hpp"
#include "host/support/deep.hpp"

namespace epi::calculus {

namespace {

constexpr int kMaxDepth = 1'000'000;

class Parser {
 public:
  Parser(const Source& source, Module& module) : tokens_(source), module_(module) {
    scope_["o"].push_back(kObserver);
  }

  void program() {
    if (tokens_.at(Token::Is::end)) tokens_.fail(here(), "the program is empty");
    if (const auto site = tokens_.bracket_past(kMaxDepth)) fail_too_deep(*site);
    module_.root = composition();
    if (!tokens_.at(Token::Is::end)) tokens_.fail_expecting("`|` or the end of the program");
  }

 private:
  [[nodiscard]] Site here() const { return tokens_.peek().site; }

  /// The module, ready to make a node for this site.
  Module& at(Site site) {
    module_.site = site;
    return module_;
  }

  [[noreturn]] void fail_too_deep(Site site) const {
    tokens_.fail(site,
                 fmt::format("the program is past the nesting limit of {} levels", kMaxDepth));
  }

  void descend() {
    if (++depth_ > kMaxDepth) fail_too_deep(here());
  }

  template <class Parse>
  auto nested(Parse parse) {
    descend();
    auto result = deep(parse);
    --depth_;
    return result;
  }

  [[nodiscard]] bool at_name() const { return tokens_.at(Token::Is::name) && !tokens_.at("new"); }

  Name use() {
    if (!at_name()) tokens_.fail_expecting("a name");
    const Token token = tokens_.take();
    if (token.text == "_") tokens_.fail(token.site, "`_` binds nothing, so it has no value");
    std::vector<Name>& bindings = scope_[token.text];
    if (bindings.empty())
      bindings.push_back(module_.globals.emplace_back(module_.fresh(token.text)));
    return bindings.back();
  }

  /// The name is not in scope until `within`.
  void binder(std::vector<Name>& names) {
    if (!at_name()) tokens_.fail_expecting("a name");
    const Token token = tokens_.take();
    Name& latest = latest_binder_[token.text];
    if (!names.empty() && latest >= names.front() && token.text != "_") {
      tokens_.fail(token.site, fmt::format("`{}` is bound twice here", token.text));
    }
    latest = names.emplace_back(module_.fresh(token.text));
  }

  Process within(const std::vector<Name>& names) {
    for (const Name name : names) scope_[module_.spelling(name)].push_back(name);
    const Process body = process();
    for (const Name name : names) scope_[module_.spelling(name)].pop_back();
    return body;
  }

  Process composition() {
    const Site start = here();
    std::vector<Process> parts{process()};
    while (tokens_.accept("|")) parts.push_back(process());
    return at(start).parallel(std::move(parts));
  }

  Process process() {
    return nested([this] { return single_process(); });
  }

  Process single_process() {
    const Site start = here();
    if (tokens_.accept("0")) return Module::nil();
    if (tokens_.accept("(")) {
      const Process inner = composition();
      tokens_.expect(")", "to close the parenthesis");
      return inner;
    }
    if (tokens_.accept("!")) {
      const Process body = process();
      require_actions(*body, start);
      return at(start).replicate(body);
    }
    if (tokens_.accept("new")) {
      std::vector<Name> names;
      for (binder(names); at_name();) binder(names);
      tokens_.expect(".", "after the new names");
      const Process body = within(names);
      return at(start).restrict(std::move(names), body);
    }
    if ((tokens_.at("Repeat") || tokens_.at("Cell")) && tokens_.peek_second().text == "(") {
      return macro(start);
    }
    const bool marked = tokens_.accept("*");
    if (!tokens_.at("[") && !at_name()) {
      tokens_.fail_expecting(marked ? "an action or a conditional after the mark" : "a process");
    }
    return module_.mark(tokens_.accept("[") ? conditional(start) : prefix(start), marked);
  }

  void require_actions(const ProcessNode& body, Site bang) {
    if (body.form == Form::parallel || body.form == Form::restriction) {
      for (const Process child : body.children) deep([&] { require_actions(*child, bang); });
    } else if (body.form == Form::nil || body.form == Form::conditional ||
               body.form == Form::repeat) {
      tokens_.fail(body.form == Form::nil ? bang : body.site,
                   "`!` must come down to sends, receives and broadcasts",
                   "guard it with a receive: !c(). P");
    }
  }

  Process macro(Site start) {
    const bool is_repeat = tokens_.take().text == "Repeat";
    tokens_.take();
    const auto then = [this](std::string_view separator, auto parsed) {
      tokens_.expect(separator);
      return parsed;
    };
    if (is_repeat) {
      const Term count = then(",", term());
      const Name items = then(",", use());
      const Name done = then(")", use());
      return at(tokens_.since(start)).repeat(count, items, done);
    }
    const Name handle = then(",", use());
    const Term index = then(",", term());
    const Term value = then(")", term());
    return at(tokens_.since(start)).cell(handle, index, value);
  }

  Process conditional(Site start) {
    const Term left = term();
    const OperatorSyntax* relation = operator_spelled(tokens_.at("=") ? "==" : tokens_.peek().text);
    if (relation == nullptr || !kernels::is_comparison(relation->op)) {
      tokens_.fail_expecting("a comparison", "write other operators in parentheses: [(x & 1) = 0]");
    }
    tokens_.take();
    const Term right = term();
    tokens_.expect("]", "to close the condition");
    const Site site = tokens_.since(start);
    const Process yes = process();
    const Process no = tokens_.accept(",") ? process() : Module::nil();
    return at(site).test(left, relation->op, right, yes, no);
  }

  Channel channel() {
    Channel result{use()};
    if (!tokens_.accept("@")) return result;
    result.label = tokens_.accept("all")   ? Label::all
                   : tokens_.accept("tup") ? Label::tup
                   : tokens_.accept("len") ? Label::len
                   : tokens_.accept("fun") ? Label::fun
                                           : Label::term;
    if (result.label != Label::term) return result;
    if (tokens_.at("(")) tokens_.fail_expecting("a number or a name after `@`");
    result.index = at_name() ? at(here()).name(use()) : atom();
    return result;
  }

  template <class Item>
  void list(std::string_view closer, Item item) {
    while (!tokens_.at(closer)) {
      item();
      if (!tokens_.accept(",")) break;
    }
    tokens_.expect(closer, "or `,`");
  }

  Process prefix(Site start) {
    ProcessNode node{.form = Form::prefix, .channel = channel()};
    if (tokens_.accept("(")) {
      node.action = Action::receive;
      list(")", [&] { binder(node.names); });
    } else {
      node.action = tokens_.accept(":") ? Action::broadcast : Action::send;
      if (!tokens_.accept("<")) tokens_.fail_expecting("`<`, `(` or `:<` after the channel");
      list(">", [&] { node.terms.push_back(term()); });
    }
    const Site site = tokens_.since(start);
    node.children = {tokens_.accept(".") ? within(node.names) : Module::nil()};
    return at(site).add(std::move(node));
  }

  /// The looser operators clash with `|`, `<` and `>`, and so need parentheses.
  Term term(int lowest_level = OperatorSyntax::kSum) {
    const Site start = here();
    const int outer = depth_;
    Term left = nested([this] { return atom(); });
    for (;;) {
      const OperatorSyntax* syntax = operator_spelled(tokens_.peek().text);
      if (syntax == nullptr || syntax->level < lowest_level) break;
      tokens_.take();
      descend();
      const Term right = term(syntax->level + 1);
      left = at(tokens_.since(start)).operation(syntax->op, left, right);
    }
    depth_ = outer;
    return left;
  }

  Term atom() {
    const Site start = here();
    if (tokens_.accept("(")) {
      const Term inner = term(OperatorSyntax::kComparison);
      tokens_.expect(")", "to close the parenthesis");
      return inner;
    }
    const bool negative = tokens_.accept("-");
    if (tokens_.at(Token::Is::number))
      return at(start).number(tokens_.number(tokens_.take(), negative));
    if (const auto op = function_named(tokens_.peek().text);
        op && !negative && tokens_.peek_second().text == "(") {
      tokens_.take();
      const Term operand = nested([this] { return atom(); });
      return at(tokens_.since(start)).function(*op, operand);
    }
    if (negative || !at_name()) tokens_.fail_expecting(negative ? "a number" : "a term");
    return at(start).name(use());
  }

  Tokens tokens_;
  Module& module_;
  std::unordered_map<std::string_view, std::vector<Name>> scope_;
  std::unordered_map<std::string_view, Name> latest_binder_;
  int depth_ = 0;
};

}  // namespace

void parse(const Source& source, Module& module) { Parser(source, module).program(); }

}  // namespace epi::calculus
