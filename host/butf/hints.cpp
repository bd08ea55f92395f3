#include "host/butf/hints.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <numeric>

#include "host/butf/syntax.hpp"

namespace epi::butf {

namespace {

/// Insertions, deletions, replacements and swaps of neighbours.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::vector<std::size_t>> cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  std::iota(cost[0].begin(), cost[0].end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    cost[i][0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1,
                             cost[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
      }
    }
  }
  return cost.back().back();
}

/// Splits at the spaces outside brackets, up to the first word that cannot be an argument.
std::vector<std::string_view> leading_words(std::string_view text, std::size_t most) {
  std::vector<std::string_view> words;
  std::size_t start = 0;
  int depth = 0;
  for (std::size_t at = 0; at <= text.size() && words.size() < most; ++at) {
    const char next = at < text.size() ? text[at] : '\n';
    depth += next == '(' || next == '[' ? 1 : next == ')' || next == ']' ? -1 : 0;
    const bool last = next == '\n' || depth < 0 || (depth == 0 && next == ',');
    if (!last && (depth > 0 || next != ' ')) continue;
    if (at > start && depth <= 0) words.push_back(text.substr(start, at - start));
    start = at + 1;
    if (last) break;
  }
  return words;
}

}  // namespace

std::string hint_for_unbound(std::string_view name, const std::vector<std::string_view>& known) {
  static const std::map<std::string_view, std::string_view> kFuthark{
      {"length", "size xs"},
      {"len", "size xs"},
      {"indices", "iota (size xs)"},
      {"head", "xs[0]"},
      {"last", "xs[size xs - 1]"},
      {"tail", "drop (1, xs)"},
      {"not", "!a"},
      {"range", "iota n"},
      {"fold", "reduce (f, zero, xs)"},
      {"foldl", "reduce (f, zero, xs)"}};
  if (const auto habit = kFuthark.find(name); habit != kFuthark.end()) {
    return fmt::format("write: {}", habit->second);
  }
  constexpr std::size_t kLongest = 64;
  if (name.size() > kLongest) return "";
  std::string_view nearest;
  std::size_t least = (name.size() + 1) / 3 + 1;
  for (const std::string_view candidate : known) {
    if (candidate.size() > kLongest) continue;
    const std::size_t distance = edit_distance(name, candidate);
    if (distance < least || (distance == least && candidate < nearest)) {
      least = distance;
      nearest = candidate;
    }
  }
  return nearest.empty() ? "" : fmt::format("did you mean `{}`?", nearest);
}

std::string hint_for_curried(std::string_view call, std::size_t arity) {
  const std::vector<std::string_view> words = leading_words(call, arity + 1);
  if (arity < 2 || words.size() != arity + 1) return "";
  // What follows may be an operator or a keyword, and no argument.
  std::string code =
      fmt::format("{} ({})", words[0], fmt::join(words.begin() + 1, words.end(), ", "));
  try {
    parse(Source("", code));
  } catch (const Error&) {
    return "";
  }
  return "write: " + code;
}

}  // namespace epi::butf
