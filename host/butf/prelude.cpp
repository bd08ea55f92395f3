#include "host/butf/prelude.hpp"

#include <map>

namespace epi::butf {

namespace {

constexpr std::string_view kText =
#include "prelude.butf.inc"
    ;

std::string_view failure_of(std::string_view helper) {
  if (helper == "unequal'") return "the arrays have unequal sizes, {1} and {0}";
  if (helper == "ragged'") return "the array is ragged, with rows of size {1} and {0}";
  if (helper == "outside'") return "the count {0} is outside 0..{1}";
  if (helper == "unmet'") return "the condition is false";
  if (helper == "empty'") return "the array is empty";
  return {};
}

}  // namespace

const std::map<std::string_view, PreludeFunction>& prelude() {
  static const Source source("prelude", std::string(kText));
  static const Tree tree = parse(source);
  static const auto functions = [] {
    std::map<std::string_view, PreludeFunction> all;
    for (std::size_t k = 0; k < tree.root->patterns.size(); ++k) {
      const std::string_view name = tree.root->patterns[k]->name;
      all[name] = {tree.root->operands[k], !name.ends_with('\''), failure_of(name)};
    }
    return all;
  }();
  return functions;
}

}  // namespace epi::butf
