// How the values in a cell of a map change from one cell to the next.
#pragma once

#include <unordered_map>
#include <unordered_set>

#include "host/lower/form/form.hpp"

namespace epi::lower {

class Motion {
 public:
  explicit Motion(const Routine& cell);

  /// Statements come in the order of the routine. Returns whether it is the same for all cells and
  /// may run ahead of them.
  bool note(const Statement& statement, bool always_runs);

  [[nodiscard]] bool is_invariant(const Operand& operand) const;
  /// It rises or falls by the same small amount at each cell, if at all.
  [[nodiscard]] bool is_even(const Operand& operand) const {
    return steepness(operand).has_value();
  }
  /// It is even, or an even value rounded down. Within a bound at both ends, it is so in between.
  [[nodiscard]] bool is_monotone(const Operand& operand) const;

  /// The statements that these monotone values need besides the invariant ones, in order.
  [[nodiscard]] std::vector<const Statement*> sources_of(const Operands& values) const;

 private:
  [[nodiscard]] std::optional<Word> steepness(const Operand& operand) const;
  [[nodiscard]] std::optional<Word> steepness(const Compute& s) const;
  [[nodiscard]] bool rounds_down(const Compute& s) const;
  [[nodiscard]] bool reads_only_invariants(const Statement& statement) const;

  std::unordered_set<Word> invariant_, rounded_;
  std::unordered_map<Word, Word> steepness_;
  std::vector<const Statement*> moving_;
};

/// A statement that only gives the operand another name.
inline Select copy_of(Operand to, Operand from) { return {to, Operand::number(1), from, from}; }

}  // namespace epi::lower
