// The second reference: Eπ stepped literally, one reduction at a time.
#pragma once

#include "host/calculus/term.hpp"
#include "host/limits/watchdog.hpp"

namespace epi::calculus {

struct Reduction {
  std::int64_t round;
  bool important;
  std::string_view rule;
  std::string text;  // the channel and message, or the comparison
  Site site;
  /// The whole process, one component to a line.
  std::function<std::vector<std::string>()> soup;
};

struct StepperHooks {
  /// Picks one of n > 1 alternatives. By default at random, from the run's seed.
  std::function<std::size_t(std::size_t)> choose;
  /// Called after each reduction.
  std::function<void(const Reduction&)> observe;
};

Result step(const Source& source, Module& module, Watchdog& watchdog, StepperHooks hooks = {});

}  // namespace epi::calculus
