#include "host/lower/generate/stretches.hpp"

namespace epi::lower {

Stretches::Stretches(const Routine& cell, const std::vector<const Compute*>& candidates) {
  constexpr std::size_t kMostLoops = 4;
  constexpr std::size_t kMostCuts = 8;
  std::vector<std::vector<bool>> outcomes{{}};
  for (const Compute* cut : candidates) {
    const bool is_order = cut->op != Operator::equal && cut->op != Operator::not_equal;
    if (cuts.size() == kMostCuts || (is_order && outcomes.size() == kMostLoops)) continue;
    cuts.push_back(cut);
    for (std::size_t k = outcomes.size(); k-- > 0;) {
      outcomes[k].push_back(cut->op != Operator::equal);
      if (is_order) outcomes.emplace_back(std::vector(outcomes[k])).back() = false;
    }
  }
  if (cuts.empty()) return;
  for (const std::vector<bool>& outcome : outcomes) {
    Known known;
    for (std::size_t k = 0; k < cuts.size(); ++k) known[cuts[k]->to.word] = outcome[k];
    all.push_back({outcome, cell});
    all.back().cell.body = assume(*cell.body, known);
  }
}

Body* Stretches::assume(const Body& body, const Known& known) {
  Body& copy =
      bodies_.emplace_back(Body{{}, body.suspends, body.completes, body.results, body.end});
  append(body, known, copy);
  return &copy;
}

void Stretches::append(const Body& from, const Known& known, Body& to) {
  const auto outcome = [&](const Operand& flag) {
    return flag.is_value() && known.contains(flag.word) ? std::optional(known.at(flag.word))
                                                        : std::nullopt;
  };
  for (Statement statement : from.statements) {
    if (const auto* compute = std::get_if<Compute>(&statement)) {
      if (const auto holds = outcome(compute->to))
        statement = copy_of(compute->to, Operand::number(*holds ? 1 : 0));
    } else if (const auto* select = std::get_if<Select>(&statement)) {
      if (const auto holds = outcome(select->condition))
        statement = copy_of(select->to, *holds ? select->yes : select->no);
    } else if (auto* branch = std::get_if<Branch>(&statement)) {
      const auto holds = outcome(branch->condition);
      const Body& taken = *(holds.value_or(true) ? branch->yes : branch->no);
      if (holds && taken.completes && !branch->end) {
        append(taken, known, to);
        for (std::size_t k = 0; k < taken.results.size(); ++k)
          to.statements.emplace_back(copy_of(branch->results[k], taken.results[k]));
        continue;
      }
      for (Body** arm : {&branch->yes, &branch->no}) *arm = assume(**arm, known);
    }
    to.statements.push_back(std::move(statement));
  }
}

}  // namespace epi::lower
