// The ways in which a functional program gets stuck, and the words for them.
#pragma once

#include "host/support/tokens.hpp"
#include "kernels/object.hpp"

namespace epi {

/// A check that a value must pass. A failed one reports two words.
struct Demand {
  enum class For : std::uint8_t {
    // These report the offending value: its header (0 for a number), and its number.
    operand,
    function,
    tuple,
    indexable,
    sizable,
    index_number,
    iota_number,
    // These report the numbers concerned.
    operands,     // left, right
    index_range,  // index, size
    iota_sign,    // size
    iota_fits,    // size; a limit rather than a fault
  };
  For what;
  Site site;
  Operator op{};
  Word arity = 0;
};

Diagnostic explain(const Source& source, const Demand& demand, Word first, Word second);

}  // namespace epi
