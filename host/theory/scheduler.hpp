// The steps that a schedule allows in a state.
#pragma once

#include "host/theory/independence.hpp"
#include "host/theory/theory.hpp"

namespace epi::theory {

class Scheduler {
 public:
  enum class Steps : std::uint8_t {
    all,
    enough,        // to reach every outcome
    enough_first,  // all, in the order by which traces number them
  };
  /// Returns whether it wants more.
  using Visit = std::function<bool(Step)>;

  Scheduler(Machine& machine, Schedule schedule)
      : machine_(machine),
        in_rounds_(schedule == Schedule::rounds),
        independence_(machine, in_rounds_) {}

  /// Of a canonical state. Returns whether it left none out.
  bool for_each_step(const State& state, Steps wanted, const Visit& visit);
  /// Fires a step that is being visited, and leaves a canonical state.
  void take(const State& state, Step step, Effect& effect,
            std::map<Process, Word>* stranded = nullptr);

  /// Drops what can never fire, and makes the state canonical.
  void settle(Effect& effect, std::map<Process, Word>* stranded = nullptr);

  [[nodiscard]] bool in_rounds() const { return in_rounds_; }
  [[nodiscard]] Machine& machine() const { return machine_; }

 private:
  Machine& machine_;
  bool in_rounds_;
  Independence independence_;
  Moves moves_;
};

/// Removes the moves that only repeat another with an identical agent.
void drop_repeats(const State& state, Moves& moves);

}  // namespace epi::theory
