// The statements that move a process on: steps, branches, calls, joins and maps.
#pragma once

#include "host/lower/specialise/clocks.hpp"

namespace epi::lower {

/// A part of a process that has been made but not yet placed.
struct Strand {
  Sketch sketch;
  Clock end;
  std::optional<Operands> words;  // of its reply, unless it never replies
  Word first_value;               // all that it sets are numbered from here
};

class Control {
 public:
  /// Adds statements, and gives the words of the reply if there is one.
  using Part = std::function<std::optional<Operands>()>;

  explicit Control(Builder& builder) : b_(builder) {}

  [[nodiscard]] const Clock& now() const { return now_; }
  /// Makes the body of a routine whose parameters are set.
  void routine(Routine& routine, const Part& part);

  /// One important step.
  void tick(Site site);

  /// Moves the clock on by steps that are counted apart.
  void advance(Operand rounds);
  /// Adds statements that neither fault nor suspend, from another round. Returns the one they end
  /// in.
  Operand on_other_clock(Operand start, const std::function<void()>& make);

  Strand arm(const Part& part);
  void extend(Strand& strand, const std::function<void()>& make);
  /// The arms must reply in words of the same types.
  std::optional<Operands> branch(Operand condition, Strand yes, Strand no);

  /// Runs the parts side by side. False if one of them never replies.
  bool join(std::size_t count, const std::function<std::optional<Operands>(std::size_t)>& part,
            std::vector<Operands>& replies);

  Operands call(Operand callee, Operands arguments, const std::vector<bool>& replies_in_references);

  /// Takes turns for as long as the flag holds, and returns the last state.
  Operands loop(const Operands& first, const std::function<Operand(const Operands&)>& goes_on,
                const std::function<std::optional<Operands>(const Operands&)>& turn);
  Operand add_routine(Routine routine);

  /// A map that still lacks its layout and recipe. `finish_map` runs it.
  Map start_map(Operand length, const std::function<std::optional<Operands>(Operand)>& cell);
  Operand finish_map(Map map);

 private:
  Body* close(Strand strand, bool in_time);
  std::optional<Operands> branch_at_once(Operand condition, Strand yes, Strand no);
  Call call_for(Strand& strand, const Clock& start);
  /// Makes the values that the routine takes from outside its parameters, and returns them.
  Operands capture(Routine& routine, Word first_value);

  Builder& b_;
  Clocks clocks_{b_};
  Clock now_;
};

}  // namespace epi::lower
