#include "host/run/options.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/theory/theory.hpp"

namespace epi::theory {

bool set_search_option(SearchOptions& options, std::string name, const std::string& value) {
  std::ranges::replace(name, '_', '-');
  const auto is_second = [&](std::string_view first, std::string_view second) {
    if (value != first && value != second)
      throw Error(fmt::format("expected one of {}, {}, but got `{}`", first, second, value));
    return value == second;
  };
  try {
    if (name == "schedule") {
      options.schedule = is_second("rounds", "free") ? Schedule::free : Schedule::rounds;
    } else if (name == "reduce" || name == "no-reduce") {
      options.reduce = is_second("false", "true") == (name == "reduce");
    } else if (name == "max-states") {
      options.max_states = parse_count(value);
    } else {
      return false;
    }
  } catch (const Error& error) {
    throw Error(fmt::format("--{}: {}", name, error.diagnostic().message));
  }
  return true;
}

}  // namespace epi::theory
