// The second reference: Eπ stepped literally, one reduction at a time.
#pragma once

#include "host/calculus/rules.hpp"
#include "host/limits/watchdog.hpp"

namespace epi::calculus {

/// Chooses at random, from the run's seed. `observe` is called after each reduction.
Result step(const Source& source, Module& module, Watchdog& watchdog, const Observe& observe = {});

}  // namespace epi::calculus
