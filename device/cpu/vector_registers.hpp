// The registers of a CPU tile. A progression is kept as two numbers, until a loop needs its lanes.
#pragma once

#include <algorithm>

#include "device/cpu/vector_loops.hpp"
#include "kernels/blocks/progression.hpp"
#include "kernels/blocks/scalar_tile.hpp"

namespace epi::device::cpu {

using kernels::Progression;
using kernels::Reg;
using kernels::whole_lines;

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
  /// Constants are uniform, and have their values where a tile of one lane keeps them.
  static void prepare(Word* memory, const kernels::BlockCode& code) {
    std::fill_n(kernels::ScalarTile::end_in(memory, code), whole_lines(code.constant_count), 0);
  }

  VectorRegisters(Word* memory, const kernels::BlockCode& code, VectorUnit unit, int width)
      : unit_(unit),
        width_(width),
        firsts_(kernels::ScalarTile::registers_in(memory, code)),
        forms_(kernels::ScalarTile::end_in(memory, code) + whole_lines(code.constant_count)),
        sources_(forms_ + whole_lines(code.register_count)),
        columns_(sources_ + whole_lines(code.register_count)) {}

  [[nodiscard]] int width() const { return width_; }
  [[nodiscard]] Word form(Reg reg) const { return forms_[reg]; }
  [[nodiscard]] bool is_uniform(Reg reg) const { return form(reg) == 0; }
  [[nodiscard]] Word uniform(Reg reg) const { return firsts_[reg]; }
  [[nodiscard]] Progression progression(Reg reg) const { return {firsts_[reg], form(reg)}; }

  void forget(Reg first, Reg last) { std::fill(forms_ + first, forms_ + last, 0); }

  void set(Reg to, Progression lanes) {
    firsts_[to] = lanes.first;
    describe(to, lanes.step, nullptr);
  }

 protected:
  void set_form(Reg reg, Word form) { forms_[reg] = form; }

  /// The register is these words of an array, which must reach to a whole number of vectors.
  void borrow(Reg to, const Word* cells) { describe(to, kernels::kIrregular, cells); }

  /// The column of a register that is about to be overwritten.
  Word* write(Reg to) {
    describe(to, kernels::kIrregular, own_column(to));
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
  /// The extra cache line keeps columns from competing for the same cache sets.
  static constexpr Word kStride = kWidestTile + 8;

  [[nodiscard]] Word* own_column(Reg reg) const { return columns_ + Word{reg} * kStride; }

  void describe(Reg to, Word form, const Word* source) {
    forms_[to] = form;
    sources_[to] = kernels::address_of(source);
    if (to == selected_by_) selected_by_ = kNoMask;
  }

  [[gnu::noinline]] void spell_out(Reg reg) {
    sources_[reg] = kernels::address_of(own_column(reg));
    vectorised(unit_, [out = own_column(reg), lanes = progression(reg), end = whole_lines(width_)] {
      Word value = lanes.first;
      for (Word lane = 0; lane < end; ++lane, value += lanes.step) out[lane] = value;
    });
  }

  Word* firsts_;
  Word* forms_;
  Word* sources_;  // where the lanes are; 0 until a progression is spelled out
  Word* columns_;
};

}  // namespace epi::device::cpu
