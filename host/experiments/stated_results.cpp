#include "host/experiments/stated_results.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <regex>

#include "host/run/dispatch.hpp"
#include "host/values/formats.hpp"

namespace epi {

namespace {

namespace fs = std::filesystem;

struct StatedCase {
  int line = 0;
  std::vector<Value> inputs{};
  std::optional<std::vector<Value>> outputs{};
  std::optional<std::string> error{};
  std::optional<Word> work{}, span{};
};

std::string trimmed(std::string_view text) {
  const std::size_t first = std::min(text.find_first_not_of(" \t"), text.size());
  return std::string(text.substr(first, text.find_last_not_of(" \t") + 1 - first));
}

/// Reads the blocks of one file. What is not tokens (a path, a regular expression) is set aside
/// first and blanked out, as is everything outside the blocks, so that errors keep their places.
class BlockReader {
 public:
  BlockReader(const Source& source, fs::path folder)
      : folder_(std::move(folder)), blocks_(source.name(), extract(source.text())) {}

  std::vector<StatedCase> read() {
    const LineIndex lines(blocks_);
    std::vector<StatedCase> cases;
    for (Tokens tokens(blocks_); !tokens.at(Token::Is::end);) {
      if (tokens.accept("compiled") || tokens.accept("nobench")) continue;
      const int line = lines.line(tokens.peek().site);
      const bool repeats =
          !cases.empty() && !tokens.at("cost") && (cases.back().outputs || cases.back().error);
      if (cases.empty() || repeats || tokens.at("input")) cases.push_back({line});
      StatedCase& stated = cases.back();
      if (tokens.accept("input")) {
        stated.inputs = values(tokens);
      } else if (tokens.accept("output")) {
        stated.outputs = values(tokens);
      } else if (tokens.accept("error")) {
        stated.error = set_aside(tokens, ":");
      } else if (tokens.accept("cost")) {
        cost(tokens, stated);
      } else {
        tokens.fail_expecting("input, output, error: or cost");
      }
    }
    return cases;
  }

 private:
  std::string extract(const std::string& text) {
    std::string kept(text.size(), ' ');
    bool inside = false;
    for (std::size_t start = 0, end = 0; start < text.size(); start = end + 1) {
      end = std::min(text.find('\n', start), text.size());
      if (end < text.size()) kept[end] = '\n';
      const std::size_t dashes = text.find_first_not_of(" \t", start);
      const bool comment = dashes < end && text.compare(dashes, 2, "--") == 0;
      const std::string_view line =
          comment ? std::string_view(text).substr(dashes + 2, end - dashes - 2) : "";
      if (inside && comment) keep(line, dashes + 2, kept);
      inside = comment && (inside || trimmed(line) == "==");
    }
    return kept;
  }

  void keep(std::string_view line, std::size_t offset, std::string& kept) {
    if (trimmed(line) == "==") return;
    for (std::size_t k = 0; k < line.size();) {
      const char letter = kept[offset + k] = line[k];
      const std::size_t marker = offset + k++;
      if (letter != ':' && letter != '@') continue;
      const std::size_t end =
          letter == ':'
              ? line.size()
              : std::min(line.find_first_of(" \t", line.find_first_not_of(" \t", k)), line.size());
      aside_[marker] = trimmed(line.substr(k, end - k));
      k = end;
    }
  }

  std::string set_aside(Tokens& tokens, std::string_view marker) {
    const std::size_t place = tokens.peek().site.begin;
    tokens.expect(marker);
    return aside_[place];
  }

  std::vector<Value> values(Tokens& tokens) {
    if (tokens.at("@")) {
      const fs::path path = folder_ / set_aside(tokens, "@");
      return read_values(path, read_file(path));
    }
    tokens.expect("{", "or `@`");
    std::vector<Value> all;
    while (!tokens.accept("}")) all.push_back(parse_value(tokens));
    return all;
  }

  static void cost(Tokens& tokens, StatedCase& stated) {
    for (tokens.expect("{"); !tokens.accept("}");) {
      if (!tokens.at("work") && !tokens.at("span")) tokens.fail_expecting("work, span or `}`");
      std::optional<Word>& figure = tokens.take().text == "work" ? stated.work : stated.span;
      figure = tokens.take_count("a number");
    }
  }

  fs::path folder_;
  std::map<std::size_t, std::string> aside_;
  Source blocks_;
};

std::string shown(const std::vector<Value>& values) {
  constexpr Word kMostShown = 1000;
  std::string text;
  for (const Value& value : values)
    text += (value.weight() > kMostShown ? "(a large value)" : to_string(value)) + " ";
  return fmt::format("{:.200}", trimmed(text));
}

std::string compare_outputs(const Result& result, std::vector<Value> wanted) {
  std::vector<Value> got = result.outputs.value_or(std::vector{result.value});
  // Futhark writes a tuple as its parts, and Eπ's outputs of one round have no order.
  if (got == wanted || (got.size() == 1 && got[0] == Value::tuple(wanted)) ||
      std::ranges::is_permutation(got, wanted))
    return "";
  return fmt::format("expected {}, but got {}", shown(wanted), shown(got));
}

std::string compare_error(const Result& result, const std::string& pattern) {
  constexpr std::size_t kLongest = 1000;  // std::regex recurses on both
  if (result.status == Status::ok)
    return fmt::format("expected an error, but got {}", shown({result.value}));
  try {
    const std::string message =
        fmt::format("{}: {:.{}}", to_string(result.status), result.error.message, kLongest);
    if (pattern.size() > kLongest) throw std::regex_error(std::regex_constants::error_complexity);
    if (std::regex_search(message, std::regex(pattern)) ||
        std::regex_search(result.error.message.substr(0, kLongest), std::regex(pattern)))
      return "";
    return fmt::format("expected an error matching `{}`, but got {}", pattern, message);
  } catch (const std::regex_error&) {
    return fmt::format("`{}` is not a usable regular expression", pattern);
  }
}

std::string compare(const StatedCase& stated, const Result& result) {
  if (stated.error) return compare_error(result, *stated.error);
  if (result.status != Status::ok) return to_string(result.status, result.error);
  std::string problem = stated.outputs ? compare_outputs(result, *stated.outputs) : "";
  const Word work = stated.work.value_or(result.work);
  const Word span = stated.span.value_or(result.span);
  if (!problem.empty() || (work == result.work && span == result.span)) return problem;
  return fmt::format("expected work {} and span {}, but measured work {} and span {}", work, span,
                     result.work, result.span);
}

}  // namespace

std::vector<TestOutcome> run_stated_results(const fs::path& path, const std::string& bytes,
                                            const Options& options) {
  const std::vector<StatedCase> cases = BlockReader({path, bytes}, path.parent_path()).read();
  std::optional<Program> program;
  Result refusal;
  try {
    CompileOptions compiling = options.compile;
    if (!compiling.language && path.extension() == ".epi") compiling.language = Language::epi;
    if (!cases.empty()) program = Program::from_text(bytes, compiling, path);
  } catch (const Error& error) {
    refusal = failure(error.status(), error.diagnostic());
  }
  std::vector<TestOutcome> outcomes;
  outcomes.reserve(cases.size());
  for (const StatedCase& stated : cases) {
    outcomes.push_back(
        {stated.line,
         compare(stated, program ? program->run(stated.inputs, options.run) : refusal)});
  }
  return outcomes;
}

}  // namespace epi
