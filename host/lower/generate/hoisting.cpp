#include "host/lower/generate/hoisting.hpp"

#include <algorithm>
#include <ranges>
#include <unordered_map>

#include "host/lower/form/walk.hpp"

namespace epi::lower {

namespace {

class Hoister {
 public:
  Hoister(const Form& form, const Routine& cell) : form_(form) {
    invariant_.insert(cell.start.clock.word);
    for (const Operand& parameter : cell.parameters) invariant_.insert(parameter.word);
    steepness_[cell.index.word] = 1;
    search(*cell.body, true);
    drop_unchecked_indices();
  }

  Hoisted found;

 private:
  /// Times the longest array, this leaves an index far from wrapping.
  static constexpr Word kSteepest = Word{1} << 16;

  [[nodiscard]] bool is_invariant(const Operand& operand) const {
    return !operand.is_value() || invariant_.contains(operand.word);
  }

  /// A bound on how far the value moves from one cell to the next, if it moves evenly.
  [[nodiscard]] std::optional<Word> steepness(const Operand& operand) const {
    if (is_invariant(operand)) return 0;
    const auto known = steepness_.find(operand.word);
    return known != steepness_.end() ? std::optional(known->second) : std::nullopt;
  }

  [[nodiscard]] std::optional<Word> steepness(const Compute& s) const {
    const auto left = steepness(s.left);
    const auto right = steepness(s.right);
    if (!left || !right) return std::nullopt;
    if (s.op == Operator::add || s.op == Operator::subtract) return *left + *right;
    const Word factor = s.right.is_constant() ? s.right.word : -1;
    if (s.op == Operator::multiply && factor >= 0 && factor < kSteepest) return *left * factor;
    if (s.op == Operator::shift_left && factor >= 0 && factor < 16) return *left << factor;
    return std::nullopt;
  }

  static bool may_move(const Statement& statement, bool always_runs) {
    if (std::holds_alternative<Load>(statement) || std::holds_alternative<Check>(statement))
      return always_runs;
    return only_computes(statement) && !std::holds_alternative<Record>(statement) &&
           !std::holds_alternative<BoxCell>(statement);
  }

  [[nodiscard]] bool reads_only_invariants(const Statement& statement) const {
    if (const auto* check = std::get_if<Check>(&statement))
      return is_invariant(check->value) && is_invariant(check->bound);
    bool holds = true;
    each_use(statement, [&](const Operand& operand) { holds = holds && is_invariant(operand); });
    return holds;
  }

  void search(const Body& body, bool always_runs) {
    for (const Statement& statement : body.statements) {
      if (const auto* branch = std::get_if<Branch>(&statement)) {
        for (const Body* arm : {branch->yes, branch->no}) search(*arm, false);
      } else if (may_move(statement, always_runs) && reads_only_invariants(statement)) {
        each_result(statement, [this](const Operand& value) { invariant_.insert(value.word); });
        found.invariant.push_back(&statement);
        found.left_out.insert(&statement);
      } else if (always_runs) {
        note_if_even(statement);
      }
    }
  }

  void note_if_even(const Statement& statement) {
    if (const auto* compute = std::get_if<Compute>(&statement)) {
      const std::optional<Word> bound = steepness(*compute);
      if (!bound || *bound > kSteepest) return;
      steepness_[compute->to.word] = *bound;
      found.at_both_ends.push_back(&statement);
    } else if (const auto* check = std::get_if<Check>(&statement)) {
      if (form_.demands[check->demand].what != Demand::For::index_range ||
          !steepness(check->value) || !is_invariant(check->bound)) {
        return;
      }
      found.at_both_ends.push_back(&statement);
      found.left_out.insert(&statement);
    }
  }

  void drop_unchecked_indices() {
    std::unordered_set<Word> needed;
    std::vector<const Statement*> kept;
    for (const Statement* statement : std::views::reverse(found.at_both_ends)) {
      const auto* compute = std::get_if<Compute>(statement);
      if (compute != nullptr && !needed.contains(compute->to.word)) continue;
      each_use(*statement, [&](const Operand& operand) {
        if (operand.is_value()) needed.insert(operand.word);
      });
      kept.push_back(statement);
    }
    found.at_both_ends.assign(kept.rbegin(), kept.rend());
  }

  const Form& form_;
  std::unordered_set<Word> invariant_;
  std::unordered_map<Word, Word> steepness_;
};

}  // namespace

Hoisted hoist(const Form& form, const Routine& cell) { return Hoister(form, cell).found; }

}  // namespace epi::lower
