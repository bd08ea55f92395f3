// epi repl. Functions are kept as text and data as inputs, so neither adds to a later line's cost.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "host/butf/syntax.hpp"
#include "host/cli/command.hpp"
#include "host/cli/line_editor.hpp"
#include "host/run/compiled.hpp"

namespace epi::cli {

namespace {

constexpr std::string_view kHelp = R"(EXPRESSION          its value, work and span
def NAME ... = ...  a function or a value; the latest of a name counts everywhere
:term EXPRESSION    its Eπ term
:trace EXPRESSION   its reductions
:profile EXPRESSION where its cost is
:load FILE          the definitions of a program
:defs               those so far
:quit               or Ctrl-D. Ctrl-C stops a run, or drops the line
)";

struct Definition {
  std::string name;
  std::string function{};  // as `let rec` takes it
  Value value{};
};

class Repl {
 public:
  explicit Repl(Options options) : options_(std::move(options)) {
    options_.compile.language = Language::butf;
  }

  void execute(const std::string& text) {
    const std::size_t start = std::min(text.find_first_not_of(" \t"), text.size());
    if (text[start] != ':') return enter(text);
    const std::size_t end = std::min(text.find_first_of(" \t\n", start), text.size());
    const std::string command = text.substr(start + 1, end - start - 1);
    const std::string rest = text.substr(std::min(text.find_first_not_of(" \t", end), text.size()));
    if (command == "term" || command == "trace") {
      const Program program = compile(rest);
      if (command == "term") return print(program.list(Listing::epi, inputs_of(program)));
      return void(show_trace(program, inputs_of(program), options_.run, false));
    }
    if (command == "profile") return show(rest, true);
    if (command == "load") return load(rest);
    if (command == "help" || command == "h" || command == "?") return print(kHelp);
    if (command != "defs")
      throw Error(Status::error,
                  {fmt::format("there is no command `:{}`", command), {}, "", "see :help"});
    for (const Definition& one : definitions_)
      print(fmt::format("def {}\n", one.function.empty()
                                        ? fmt::format("{} = {}", one.name, brief(one.value))
                                        : one.function));
  }

  void load(const std::string& path) { define(Source(path, read_file(path))); }

 private:
  static std::string brief(const Value& value) {
    constexpr Word kMostShown = 1000;
    if (value.weight() <= kMostShown) return to_string(value);
    return fmt::format("({} of size {})",
                       value.kind() == Value::Kind::array ? "an array" : "a tuple", value.size());
  }

  void enter(const std::string& text) {
    const Source source("repl", text);
    const Tokens tokens(source);
    if (tokens.at("def")) return define(source);
    if (!tokens.at(Token::Is::end)) show(text, false);
  }

  [[nodiscard]] std::vector<Value> inputs_of(const Program& program) const {
    std::vector<Value> all;
    for (const std::string& name : program.compiled().options().input_names)
      all.push_back(std::ranges::find(definitions_, name, &Definition::name)->value);
    return all;
  }

  /// The names that it mentions, also by way of functions. A term shows only those.
  [[nodiscard]] std::set<std::string> needed_by(const std::string& expression) const {
    std::set<std::string> names;
    for (std::vector<std::string> open{expression}; !open.empty();) {
      const Source source("repl", open.back());
      open.pop_back();
      for (Tokens tokens(source); !tokens.at(Token::Is::end);) {
        const auto known = std::ranges::find(definitions_, tokens.take().text, &Definition::name);
        if (known != definitions_.end() && names.insert(known->name).second)
          open.push_back(known->function);
      }
    }
    return names;
  }

  [[nodiscard]] Program compile(const std::string& expression) const {
    butf::parse(Source("repl", expression));  // so that an error has its own place
    CompileOptions options = options_.compile;
    std::string functions;
    const std::set<std::string> wanted = needed_by(expression);
    for (const Definition& one : definitions_) {
      if (!wanted.contains(one.name)) continue;
      if (one.function.empty()) {
        options.input_names.push_back(one.name);
      } else {
        functions += fmt::format("{}\n{}\n", functions.empty() ? "let rec" : "and", one.function);
      }
    }
    return Program::from_text(functions + (functions.empty() ? "" : "in\n") + expression, options,
                              "repl");
  }

  Result evaluate(const Program& program, bool profile) {
    RunOptions options = options_.run;
    options.profile |= profile;
    Result result = program.run(inputs_of(program), options);
    refuse_if_unprintable(result);
    if (result.status != Status::ok) throw Error(result.status, result.error);
    return result;
  }

  void show(const std::string& expression, bool profile) {
    const Program program = compile(expression);
    const Result result = evaluate(program, profile);
    print(fmt::format("{}\n{}\n", to_string(result.value), summary_of(result)));
    if (result.profile) print(profile_report(result, program.text()) + "\n");
  }

  /// All of them, or after an error none.
  void define(const Source& source) {
    const std::vector<Definition> before = definitions_;
    try {
      std::vector<std::string> values;
      std::vector<std::string> functions;
      for (const std::string& text : split(source)) {
        const Source one(source.name(), text);
        Tokens tokens(one);
        const std::string name(tokens.take().text);
        (tokens.at("=") ? values : functions).push_back(tokens.at("=") ? text : name);
        if (!tokens.at("=")) put({name, text});
      }
      std::ranges::for_each(values, [this](const std::string& text) { define_value(text); });
      for (const std::string& name : functions) (void)compile(name);
    } catch (...) {
      definitions_ = before;
      throw;
    }
  }

  /// The text of each definition, without its `def`.
  static std::vector<std::string> split(const Source& source) {
    butf::parse(source, butf::Main::optional);
    std::vector<std::string> all;
    Tokens tokens(source);
    if (!tokens.at("def")) tokens.fail_expecting("`def`");
    while (tokens.accept("def")) {
      const Site first = tokens.peek().site;
      while (!tokens.at("def") && !tokens.at(Token::Is::end)) tokens.take();
      all.push_back(source.text().substr(first.begin, tokens.since(first).end - first.begin));
    }
    return all;
  }

  void define_value(const std::string& text) {
    const std::string name = text.substr(0, text.find_first_of(" \t\n="));
    const std::string expression = text.substr(text.find('=') + 1);
    const Result result = evaluate(compile(expression), false);
    if (result.value.kind() == Value::Kind::function)
      return put({name, fmt::format("{} x'' = ({}\n) x''", name, expression)});
    if (!is_data(result.value))
      throw Error(
          "only functions, and values without functions in them, can be kept; give it a parameter");
    put({name, "", result.value});
    print(fmt::format("{} = {}\n{}\n", name, brief(result.value), summary_of(result)));
  }

  void put(Definition definition) {
    std::erase_if(definitions_, [&](const Definition& old) { return old.name == definition.name; });
    definitions_.push_back(std::move(definition));
  }

  Options options_;
  std::vector<Definition> definitions_;
};

}  // namespace

int repl(const Arguments& arguments) {
  Repl session(arguments.options());
  if (arguments.file) session.load(*arguments.file);
  if (is_terminal(stdin)) tell(fmt::format("epi {}. Try sum (iota 100), or :help", version()));
  LineEditor editor;
  for (std::string text;;) {
    const std::optional<std::string> line = editor.read(text.empty() ? "epi> " : "...> ");
    if (editor.was_cancelled) text.clear();
    if ((!line && text.empty()) || line == ":quit" || line == ":q") return 0;
    text += (text.empty() ? "" : "\n") + line.value_or("");
    try {
      session.execute(text);
    } catch (const Error& error) {
      const bool is_unfinished =
          error.diagnostic().message.ends_with("the end of the text") && !text.starts_with(":load");
      if (is_unfinished && !line.value_or("").empty()) continue;
      tell(error.what());
    } catch (const std::bad_alloc&) {
      tell("limit: out of memory");
    }
    text.clear();
  }
}

}  // namespace epi::cli
