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
    writable,
    combiner,
    // These report the numbers concerned.
    operands,     // left, right
    index_range,  // index, size
    slice_order,  // first, end
    slice_range,  // end, size
    equal_sizes,  // indices, values
    iota_sign,    // size
    iota_fits,    // size; a limit rather than a fault
  };
  For what;
  Site site;
  Operator op{};
  Word arity = 0;
  std::string_view primitive{};  // that wants it, if that is a slice or a write
};

Diagnostic explain(const Source& source, const Demand& demand, Word first, Word second);

}  // namespace epi
