// The registers of a CPU tile. One that holds the same value in every lane, or a progression, is
// kept as two numbers. So whatever a whole map shares (its array, that array's length, its clock)
// is computed once, and so are its indices and their checks.
#pragma once

#include <algorithm>

#include "device/cpu/progression.hpp"
#include "device/cpu/vector_loops.hpp"
#include "kernels/blocks/format.hpp"

namespace epi::device::cpu {

using kernels::Reg;

constexpr int kTileWidth = 256;
constexpr int kWidestTile = 1024;

struct Column {
  const Word* words;
  Word operator[](Word lane) const { return words[lane]; }
};

struct Scalar {
  Word word;
  Word operator[](Word /*lane*/) const { return word; }
};

class VectorRegisters {
 public:
  /// Where register 0 has its scalar. The constants lie below it, in reverse.
  static Word* scalars_in(Word* memory, const kernels::BlockCode& code) {
    return memory + round_up(code.constant_count);
  }

  VectorRegisters(Word* memory, const kernels::BlockCode& code, VectorUnit unit, int width)
      : unit_(unit),
        width_(width),
        firsts_(scalars_in(memory, code)),
        steps_(firsts_ + round_up(code.register_count)),
        sources_(steps_ + round_up(code.register_count)),
        columns_(sources_ + round_up(code.register_count)) {}

  [[nodiscard]] int width() const { return width_; }
  [[nodiscard]] bool is_uniform(Reg reg) const { return reg < 0 || steps_[reg] == 0; }
  [[nodiscard]] Word uniform(Reg reg) const { return firsts_[reg]; }

  void forget(int count) { std::fill_n(steps_, count, 0); }
  void set(Reg to, Word value) { set(to, {value, 0}); }

 protected:
  static constexpr Word round_up(Word words) { return (words + 7) / 8 * 8; }

  [[nodiscard]] bool is_progression(Reg reg) const { return reg < 0 || steps_[reg] != kIrregular; }
  [[nodiscard]] Progression progression(Reg reg) const {
    return {firsts_[reg], reg < 0 ? 0 : steps_[reg]};
  }

  void set(Reg to, Progression lanes) {
    firsts_[to] = lanes.first;
    describe(to, lanes.step, nullptr);
  }

  /// The register is these words of an array, which must reach to a whole number of vectors.
  void borrow(Reg to, const Word* cells) { describe(to, kIrregular, cells); }

  /// The column of a register that is about to be overwritten.
  Word* write(Reg to) {
    describe(to, kIrregular, own_column(to));
    return own_column(to);
  }

  /// The lanes of a register that is not uniform.
  const Word* column(Reg reg) {
    if (sources_[reg] == 0) spell_out(reg);
    return kernels::at(sources_[reg]);
  }

  /// Calls function with a Column or a Scalar for each register.
  template <class Function>
  auto with(Function function) {
    return function();
  }

  template <class Function, class... Regs>
  auto with(Function function, Reg first, Regs... rest) {
    const auto bind = [&](auto operand) {
      return with([&](auto... others) { return function(operand, others...); }, rest...);
    };
    return is_uniform(first) ? bind(Scalar{firsts_[first]}) : bind(Column{column(first)});
  }

  static constexpr Reg kNoMask = INT32_MIN;

  VectorUnit unit_;
  int width_;
  Reg selected_by_ = kNoMask;  // until that register changes

 private:
  static constexpr Word kIrregular = kernels::kMinWord;
  /// The extra cache line keeps columns from competing for the same cache sets.
  static constexpr Word kStride = kWidestTile + 8;

  [[nodiscard]] Word* own_column(Reg reg) const { return columns_ + Word{reg} * kStride; }

  void describe(Reg to, Word step, const Word* source) {
    steps_[to] = step;
    sources_[to] = kernels::address_of(source);
    if (to == selected_by_) selected_by_ = kNoMask;
  }

  [[gnu::noinline]] void spell_out(Reg reg) {
    sources_[reg] = kernels::address_of(own_column(reg));
    vectorised(unit_, [out = own_column(reg), lanes = progression(reg), end = round_up(width_)] {
      Word value = lanes.first;
      for (Word lane = 0; lane < end; ++lane, value += lanes.step) out[lane] = value;
    });
  }

  Word* firsts_;
  Word* steps_;
  Word* sources_;  // where the lanes are; 0 until a progression is spelled out
  Word* columns_;
};

}  // namespace epi::device::cpu
