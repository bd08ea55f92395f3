// Arithmetic on clocks. It remembers which clocks cannot be behind which, and so spares the run
// most of the comparisons that a join would need.
#pragma once

#include "host/lower/specialise/builder.hpp"

namespace epi::lower {

/// A process's round, as a value of the run plus a constant.
struct Clock {
  Operand base;
  Word offset = 0;
  Operand trail = Operand::null();

  bool operator==(const Clock&) const = default;
};

class Clocks {
 public:
  explicit Clocks(Builder& builder) : b_(builder) {}

  Operand round(const Clock& clock) { return b_.compute(Operator::add, clock.base, clock.offset); }
  Moment moment(const Clock& clock) { return {round(clock), clock.trail}; }
  /// New values for a moment that is no earlier than the clock.
  Moment fresh_after(const Clock& earlier);
  Clock later(const Clock& a, const Clock& b);

  /// Notes that the result is one of the other two.
  void note_common_past(const Clock& result, const Clock& a, const Clock& b);

 private:
  void note_after(Operand value, const Clock& earlier);
  /// The clock, and then ever earlier ones that it cannot be behind.
  [[nodiscard]] std::vector<Clock> history(const Clock& clock) const;
  [[nodiscard]] bool never_behind(const Clock& a, const Clock& b) const;

  Builder& b_;
  std::unordered_map<Word, Clock> after_;
};

}  // namespace epi::lower
