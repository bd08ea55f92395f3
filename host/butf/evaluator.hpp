// The first reference: BUTF's own reduction rules, with no Eπ in between.
#pragma once

#include "host/butf/syntax.hpp"
#include "host/limits/watchdog.hpp"

namespace epi::butf {

/// Operands are evaluated side by side, and each marked step waits for the next round.
Result evaluate(const Source& source, const Tree& tree, const Marks& marks,
                const std::vector<Value>& inputs, Watchdog& watchdog);

}  // namespace epi::butf
