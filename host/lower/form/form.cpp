#include "host/lower/form/form.hpp"

#include <algorithm>

namespace epi::lower {

Operands numbers_first(Operands words) {
  std::ranges::stable_partition(words, [](const Operand& word) { return !word.is_reference(); });
  return words;
}

const Statement* tail_of(const Body& body) {
  if (body.statements.empty()) return nullptr;
  const Statement& last = body.statements.back();
  const auto passes_on = [&](const Moment& end, const Operands& results) {
    return !body.completes || (body.end == end && body.results == results);
  };
  if (const auto* join = std::get_if<Join>(&last))
    return join->calls.size() == 1 && passes_on(join->end, join->calls[0].results) ? &last
                                                                                   : nullptr;
  const auto* branch = std::get_if<Branch>(&last);
  return branch != nullptr && branch->end && passes_on(*branch->end, branch->results) ? &last
                                                                                      : nullptr;
}

}  // namespace epi::lower
