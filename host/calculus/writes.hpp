// The terms that slice an array and write into one. They are plain Eπ: the translation builds them,
// and the recogniser compares other terms with them.
#pragma once

#include <span>

#include "host/calculus/term.hpp"

namespace epi::calculus {

/// Each takes the names of its operands, as listed.
enum class Write : std::uint8_t {
  slice,            // array, first, end
  slice_to_end,     // array, first
  update,           // array, index, value
  scatter,          // the tuple of its arguments
  reduce_by_index,  // likewise
};

constexpr std::size_t operand_count(Write write) {
  return write >= Write::scatter ? 1 : write == Write::slice_to_end ? 2 : 3;
}

struct WriteMarks {
  bool index;  // the test of each index
  bool end;    // the last step of a scatter or a reduction
};

/// A process that replies on `out` with the new array.
Process write_term(Module& module, Write write, std::span<const Name> operands, Name out,
                   WriteMarks marks);

}  // namespace epi::calculus
