#include "host/lower/generate/motion.hpp"

#include <ranges>

#include "host/lower/form/walk.hpp"

namespace epi::lower {

namespace {

/// Times the longest array, this leaves an index far from wrapping.
constexpr int kSteepestBits = 16;
constexpr Word kSteepest = Word{1} << kSteepestBits;

bool may_move(const Statement& statement, bool always_runs) {
  if (std::holds_alternative<Load>(statement) || std::holds_alternative<Check>(statement))
    return always_runs;
  return only_computes(statement) && !std::holds_alternative<Record>(statement) &&
         !std::holds_alternative<BoxCell>(statement);
}

}  // namespace

Motion::Motion(const Routine& cell) {
  invariant_.insert(cell.start.clock.word);
  for (const Operand& parameter : cell.parameters) invariant_.insert(parameter.word);
  steepness_[cell.index.word] = 1;
}

bool Motion::is_invariant(const Operand& operand) const {
  return !operand.is_value() || invariant_.contains(operand.word);
}

bool Motion::is_monotone(const Operand& operand) const {
  return is_even(operand) || rounded_.contains(operand.word);
}

std::optional<Word> Motion::steepness(const Operand& operand) const {
  if (is_invariant(operand)) return 0;
  const auto known = steepness_.find(operand.word);
  return known != steepness_.end() ? std::optional(known->second) : std::nullopt;
}

std::optional<Word> Motion::steepness(const Compute& s) const {
  const auto left = steepness(s.left);
  const auto right = steepness(s.right);
  if (!left || !right) return std::nullopt;
  if (s.op == Operator::add || s.op == Operator::subtract) return *left + *right;
  const Word factor = s.right.is_constant() ? s.right.word : -1;
  if (s.op == Operator::multiply && factor >= 0 && factor < kSteepest) return *left * factor;
  if (s.op == Operator::shift_left && factor >= 0 && factor < kSteepestBits) return *left << factor;
  return std::nullopt;
}

bool Motion::rounds_down(const Compute& s) const {
  if (s.op == Operator::add || s.op == Operator::subtract)
    return is_monotone(s.left) && is_invariant(s.right);
  return s.op == Operator::shift_right && is_even(s.left) && s.right.is_constant() &&
         s.right.word >= 0 && s.right.word < kSteepestBits;
}

bool Motion::reads_only_invariants(const Statement& statement) const {
  if (const auto* check = std::get_if<Check>(&statement))
    return is_invariant(check->value) && is_invariant(check->bound);
  bool holds = true;
  each_use(statement, [&](const Operand& operand) { holds = holds && is_invariant(operand); });
  return holds;
}

bool Motion::note(const Statement& statement, bool always_runs) {
  if (may_move(statement, always_runs) && reads_only_invariants(statement)) {
    each_result(statement, [this](const Operand& value) { invariant_.insert(value.word); });
    return true;
  }
  const auto note_value = [&](const Operand& to, std::optional<Word> bound, bool is_rounded) {
    const bool is_gentle = bound && *bound <= kSteepest;
    if (is_gentle) steepness_[to.word] = *bound;
    if (!bound && is_rounded) rounded_.insert(to.word);
    if (is_monotone(to)) moving_.push_back(&statement);
  };
  if (const auto* compute = std::get_if<Compute>(&statement); compute && !compute->on_floats)
    note_value(compute->to, steepness(*compute), rounds_down(*compute));
  if (const auto* copy = std::get_if<Select>(&statement); copy && copy->condition.is_constant(1))
    note_value(copy->to, steepness(copy->yes), is_monotone(copy->yes));
  return false;
}

std::vector<const Statement*> Motion::sources_of(const Operands& values) const {
  std::unordered_set<Word> needed;
  const auto need = [&](const Operand& operand) {
    if (operand.is_value()) needed.insert(operand.word);
  };
  each_in(need, values);
  std::vector<const Statement*> sources;
  for (const Statement* statement : std::views::reverse(moving_)) {
    each_result(*statement, [&](const Operand& value) {
      if (!needed.contains(value.word)) return;
      each_use(*statement, need);
      sources.push_back(statement);
    });
  }
  return {sources.rbegin(), sources.rend()};
}

}  // namespace epi::lower
