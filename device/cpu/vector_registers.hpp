// The registers of a CPU tile. One that holds the same value in every lane is kept as a scalar, so
// that whatever a whole map shares (its array, that array's length, its clock) is computed once.
#pragma once

#include <algorithm>

#include "device/cpu/vector_unit.hpp"
#include "kernels/blocks/format.hpp"

namespace epi::device::cpu {

using kernels::Reg;

constexpr int kTileWidth = 256;

struct Column {
  const Word* words;
  Word operator[](int lane) const { return words[lane]; }
};

struct Scalar {
  Word word;
  Word operator[](int /*lane*/) const { return word; }
};

class VectorRegisters {
 public:
  /// Where register 0 has its scalar. The constants lie below it, in reverse.
  static Word* scalars_in(Word* memory, const kernels::BlockCode& code) {
    return memory + round_up(code.constant_count);
  }

  VectorRegisters(Word* memory, const kernels::BlockCode& code)
      : scalars_(scalars_in(memory, code)),
        varies_(scalars_ + round_up(code.register_count)),
        columns_(varies_ + round_up(code.register_count)) {}

  [[nodiscard]] bool is_uniform(Reg reg) const { return reg < 0 || varies_[reg] == 0; }
  [[nodiscard]] Word uniform(Reg reg) const { return scalars_[reg]; }

  void set(Reg to, Word value) {
    scalars_[to] = value;
    varies_[to] = 0;
  }

 protected:
  static constexpr Word round_up(Word words) { return (words + 7) / 8 * 8; }

  [[nodiscard]] Word* column(Reg reg) const { return columns_ + Word{reg} * kStride; }

  /// The column of a register that is about to be overwritten.
  Word* write(Reg to) {
    varies_[to] = 1;
    return column(to);
  }

  /// Calls function with a Column or a Scalar for each register.
  template <class Function>
  auto with(Function function) const {
    return function();
  }

  template <class Function, class... Regs>
  auto with(Function function, Reg first, Regs... rest) const {
    const auto bind = [&](auto operand) {
      return with([&](auto... others) { return function(operand, others...); }, rest...);
    };
    return is_uniform(first) ? bind(Scalar{scalars_[first]}) : bind(Column{column(first)});
  }

 private:
  /// The extra cache line keeps columns from competing for the same cache sets.
  static constexpr Word kStride = kTileWidth + 8;

  Word* scalars_;
  Word* varies_;
  Word* columns_;
};

}  // namespace epi::device::cpu
