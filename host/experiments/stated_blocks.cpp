#include "host/experiments/stated_blocks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>
#include <utility>

#include "host/values/formats.hpp"

namespace epi {

namespace {

namespace fs = std::filesystem;

std::string trimmed(std::string_view text) {
  const std::size_t first = std::min(text.find_first_not_of(" \t"), text.size());
  return std::string(text.substr(first, text.find_last_not_of(" \t") + 1 - first));
}

/// Reads the blocks of one file. What is not tokens (a path, a regular expression) is set aside
/// first and blanked out, as is everything outside the blocks, so that errors keep their places.
class BlockReader {
 public:
  BlockReader(const Source& source, fs::path folder, const Sink& note)
      : folder_(std::move(folder)), note_(note), blocks_(source.name(), extract(source.text())) {}

  std::vector<StatedCase> read() {
    while (!tokens_.at(Token::Is::end)) {
      line_ = lines_.line(tokens_.peek().site);
      if (!setting() && !skip_directive()) part_of_case();
    }
    return std::move(cases_);
  }

 private:
  void skipped(std::string_view what) const {
    note_(fmt::format("{}:{}: skipped {}", blocks_.name(), line_, what));
  }

  bool setting() {
    if (tokens_.accept("compiled") || tokens_.accept("nobench")) return true;
    if (tokens_.accept("tags")) {
      skip_braces();
    } else if (tokens_.accept("entry")) {
      const std::string names = " " + set_aside(":") + " ";
      is_for_main_ = names.find(" main ") != std::string::npos;
      if (!is_for_main_) skipped("the cases of another entry than main");
    } else if (tokens_.accept("tolerance")) {
      const Source number(blocks_.name(), set_aside(":"));
      Tokens digits(number, Tokens::Of::data);
      tolerance_ = parse_value(digits).as_double();
    } else if (tokens_.accept("\"")) {
      while (!tokens_.at(Token::Is::end) && tokens_.take().text != "\"") {
      }
    } else {
      return false;
    }
    return true;
  }

  /// Those of Futhark that mean nothing here.
  bool skip_directive() {
    const std::string word(tokens_.peek().text);
    const bool opens_case = word == "random" || word == "script" || word == "notest" ||
                            word.starts_with("no_") || word.starts_with("mem_") ||
                            word == "disable";
    if (!opens_case && word != "structure" && word != "warning" && word != "auto") return false;
    tokens_.take();
    skipped(opens_case ? fmt::format("a `{}` case", word) : fmt::format("`{}`", word));
    if (word == "warning") set_aside(":");
    if (word == "auto") tokens_.expect("output");
    if (word == "structure") {
      while (tokens_.at(Token::Is::name) || tokens_.at("-")) tokens_.take();
      skip_braces();
    }
    skips_next_case_ |= opens_case;
    return true;
  }

  void skip_braces() {
    tokens_.expect("{");
    for (int depth = 1; depth > 0; tokens_.take()) {
      if (tokens_.at(Token::Is::end)) tokens_.fail_expecting("`}`");
      depth += tokens_.at("{") ? 1 : tokens_.at("}") ? -1 : 0;
    }
  }

  void part_of_case() {
    const bool is_result = tokens_.at("output") || tokens_.at("error");
    if (tokens_.at("input")) is_skipping_ = std::exchange(skips_next_case_, false);
    if (is_skipping_ || !is_for_main_) {
      if (!is_result && !tokens_.at("input") && !tokens_.at("cost")) fail_on_word();
      tokens_.take();
      tokens_.at("{") ? skip_braces() : void(set_aside(tokens_.at("@") ? "@" : ":"));
      return;
    }
    const bool has_result = !cases_.empty() && (cases_.back().outputs || cases_.back().error);
    if (cases_.empty() || tokens_.at("input") || cases_.back().growth ||
        (tokens_.at("growth") ? has_result || !cases_.back().costs.empty()
                              : is_result && has_result)) {
      cases_.push_back({line_});
    }
    StatedCase& stated = cases_.back();
    stated.tolerance = tolerance_;
    if (tokens_.accept("input")) {
      stated.inputs = values();
    } else if (tokens_.accept("output")) {
      stated.outputs = values();
    } else if (tokens_.accept("error")) {
      stated.error = set_aside(":");
    } else if (tokens_.accept("cost")) {
      cost(stated);
    } else if (tokens_.at("growth")) {
      stated.growth = growth();
    } else {
      fail_on_word();
    }
  }

  [[noreturn]] void fail_on_word() const {
    tokens_.fail_expecting("input, output, error:, cost or growth:");
  }

  /// A case may stand apart from the block that it belongs to.
  static bool starts_case(std::string line) {
    std::erase_if(line, [](char c) { return c == ' ' || c == '\t'; });
    return std::ranges::any_of(
        std::array{"input{", "input@", "output{", "output@", "cost{",
                   "growth:", "error:", "compiledinput", "nobenchinput", "randominput", "entry:"},
        [&](const char* start) { return line.starts_with(start); });
  }

  std::string extract(const std::string& text) {
    std::string kept(text.size(), ' ');
    bool inside = false;
    bool has_block = false;
    for (std::size_t start = 0, end = 0; start < text.size(); start = end + 1) {
      end = std::min(text.find('\n', start), text.size());
      if (end < text.size()) kept[end] = '\n';
      const std::size_t dashes = text.find_first_not_of(" \t", start);
      const bool comment = dashes < end && text.compare(dashes, 2, "--") == 0;
      const std::string_view line =
          comment ? std::string_view(text).substr(dashes + 2, end - dashes - 2) : "";
      inside = comment &&
               (inside || trimmed(line) == "==" || (has_block && starts_case(std::string(line))));
      has_block |= inside;
      if (inside) keep(line, dashes + 2, kept);
    }
    return kept;
  }

  void keep(std::string_view line, std::size_t offset, std::string& kept) {
    if (trimmed(line) == "==") return;
    bool is_quoted = false;
    for (std::size_t k = 0; k < line.size();) {
      const char letter = kept[offset + k] = line[k];
      is_quoted ^= letter == '"';
      // A colon after a quote is JSON's.
      if (is_quoted || (letter == ':' && k > 0 && line[k - 1] == '"')) {
        ++k;
        continue;
      }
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

  std::string set_aside(std::string_view marker) {
    const std::size_t place = tokens_.peek().site.begin;
    tokens_.expect(marker);
    return aside_[place];
  }

  std::vector<Value> values() {
    if (tokens_.at("@")) {
      const fs::path path = folder_ / set_aside("@");
      return read_file_of_values(path, note_);
    }
    tokens_.expect("{", "or `@`");
    std::vector<Value> all;
    while (!tokens_.accept("}")) all.push_back(parse_value(tokens_));
    return all;
  }

  static std::size_t cost_named(std::string_view name) {
    return std::ranges::find(kCosts, name) - kCosts.begin();
  }

  void cost(StatedCase& stated) {
    for (tokens_.expect("{"); !tokens_.accept("}"); tokens_.accept(",")) {
      const std::size_t which = cost_named(tokens_.peek().text);
      if (which == kCosts.size()) tokens_.fail_expecting("work, span, reductions or `}`");
      tokens_.take();
      const bool is_bound =
          tokens_.at("<=") || tokens_.at("<") || tokens_.at(">=") || tokens_.at(">");
      const std::string relation(is_bound ? tokens_.take().text : "");
      if (!is_bound && !tokens_.accept("==")) tokens_.accept("=");
      stated.costs.push_back({which, relation, tokens_.take_count("a number")});
    }
  }

  /// growth: n 16..4096; work n; span log n
  SweepPlan growth() {
    const Site site = tokens_.take().site;
    SweepPlan plan;
    std::istringstream parts(set_aside(":"));
    try {
      for (std::string name, rest; parts >> name && std::getline(parts >> std::ws, rest, ';');) {
        if (name == "n") {
          plan.n = parse_sizes(rest, "n");
        } else if (cost_named(name) < kCosts.size()) {
          plan.claims.at(cost_named(name)) = parse_bound(trimmed(rest));
        } else {
          throw Error(fmt::format("expected n, work, span or reductions, but found `{}`", name));
        }
      }
      if (plan.n.empty() ||
          std::ranges::none_of(plan.claims, [](const auto& claim) { return claim.has_value(); }))
        throw Error("a growth needs sizes and a claim");
    } catch (const Error& error) {
      tokens_.fail(site, error.diagnostic().message,
                   "write: growth: n 16..4096; work n; span log n");
    }
    return plan;
  }

  fs::path folder_;
  const Sink& note_;
  std::map<std::size_t, std::string> aside_;
  Source blocks_;
  LineIndex lines_{blocks_};
  Tokens tokens_{blocks_, Tokens::Of::data};
  std::vector<StatedCase> cases_;
  int line_ = 0;
  double tolerance_ = StatedCase{}.tolerance;
  bool is_for_main_ = true;
  bool skips_next_case_ = false;
  bool is_skipping_ = false;
};

}  // namespace

std::vector<StatedCase> read_stated_cases(const Source& source, const fs::path& folder,
                                          const Sink& note) {
  return BlockReader(source, folder, note).read();
}

}  // namespace epi
