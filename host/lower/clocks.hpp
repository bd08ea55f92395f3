// Arithmetic on clocks. It remembers which clocks cannot be behind which, and so spares the run
// most of the comparisons that a join would need.
#pragma once

#include "host/lower/representation.hpp"

namespace epi::lower {

class Clocks {
 public:
  explicit Clocks(Routine& routine) : r_(routine) {}

  Val now(const Cursor& at) { return r_.binary(at.point, Op::add, at.clock.base, at.clock.offset); }
  Clock choose(Point at, Val mask, const Clock& a, const Clock& b);
  Clock later(Point at, const Clock& a, const Clock& b);

  /// Notes that the value is never below the clock.
  void note_after(Val value, const Clock& earlier);

 private:
  /// The clock, and then ever earlier ones that it cannot be behind.
  [[nodiscard]] std::vector<Clock> history(const Clock& clock) const;
  [[nodiscard]] bool never_behind(const Clock& a, const Clock& b) const;
  void note_common_past(const Clock& result, const Clock& a, const Clock& b);

  Routine& r_;
  std::unordered_map<Val, Clock> after_;
};

}  // namespace epi::lower
