// One run under a schedule, with its names spelled out and its reductions shown.
#pragma once

#include "host/theory/scheduler.hpp"

namespace epi::theory {

/// Most steps of a run take choice 0. This has the others, by position.
struct Choices {
  std::map<std::size_t, std::size_t> others;
  /// Where a run that could go on for ever is left.
  std::optional<std::size_t> stop;

  /// From `3:1,8:2,12:stop`. Throws Error.
  static Choices parse(std::string_view text);
  [[nodiscard]] std::string text() const;
};

class Walk {
 public:
  Walk(Scheduler& scheduler, Process root, calculus::Observe observe);

  /// The first choice whose effect is wanted.
  std::optional<std::size_t> find(const std::function<bool(Step, const Effect&)>& is_wanted);
  /// Returns false if there is no such choice.
  bool advance(std::size_t choice);
  /// Reads the outputs of a run that has ended, which is one more choice. Throws Error if it is
  /// stuck.
  std::optional<std::vector<Value>> finish(std::size_t choice);

  [[nodiscard]] const State& state() const { return now_.next; }
  [[nodiscard]] bool has_fault() const { return now_.fault.has_value(); }
  [[nodiscard]] std::size_t position() const { return position_; }
  [[nodiscard]] const Choices& choices() const { return choices_; }

 private:
  /// Trials use this, so that they use up no numbers of names.
  [[nodiscard]] State unspelled() const;
  [[noreturn]] void fail(Diagnostic diagnostic) const;

  Scheduler& scheduler_;
  calculus::Observe observe_;
  Effect now_;
  std::vector<Value> numbers_;  // that went to `o`
  std::map<Process, Word> stranded_;
  Choices choices_;
  std::size_t position_ = 0;
  std::int64_t round_ = 0;
};

}  // namespace epi::theory
