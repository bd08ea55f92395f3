// A tile of one lane, for the stretches of a program that have no parallelism.
// kernels/blocks/simt_tile.hpp explains the interface.
#pragma once

#include "kernels/blocks/format.hpp"

namespace epi::device::cpu {

using kernels::Reg;
using kernels::Word;

class ScalarTile {
 public:
  /// The constants lie below `registers`, where negative numbers find them.
  explicit ScalarTile(Word* registers) : at_(registers) {}

  static int width() { return 1; }
  static bool is_uniform(Reg /*reg*/) { return true; }
  [[nodiscard]] Word uniform(Reg reg) const { return at_[reg]; }

  static void forget(int /*count*/) {}
  void set(Reg to, Word value) { at_[to] = value; }

  template <class Function, class... Regs>
  void map(Reg to, Function function, Regs... from) {
    at_[to] = function(at_[from]...);
  }

  void copy(Reg to, Reg from) { at_[to] = at_[from]; }

  template <kernels::Operator op>
  void operate(Reg to, Reg a, Reg b) {
    at_[to] = kernels::apply(op, at_[a], at_[b]);
  }

  void load(Reg to, Reg object, Reg index, Word offset, Reg mask) {
    at_[to] = in(mask) ? kernels::at(at_[object])[at_[index] + offset] : 0;
  }

  template <class Function>
  void assign(Reg to, int /*first*/, int /*count*/, Function value) {
    at_[to] = value(0);
  }

  void spread(kernels::Rows& rows, int columns, Word position, int /*first*/, int /*count*/) {
    const Word* ends = rows.column(1);
    const Word row = kernels::segment_of(ends, rows.count, position);
    for (int c = 0; c < columns; ++c) at_[kernels::kFirstParameter + c] = rows.column(c)[row];
    at_[kernels::kFirstParameter + 1] = position - (row > 0 ? ends[row - 1] : 0);
  }

  [[nodiscard]] int count(Reg mask) const { return in(mask) ? 1 : 0; }
  [[nodiscard]] bool all_below(Reg a, Reg b, Reg mask) const {
    return kernels::Bits(at_[a]) < kernels::Bits(at_[b]) || !in(mask);
  }
  [[nodiscard]] Word least(Reg reg, Reg mask) const {
    return in(mask) ? at_[reg] : kernels::kMaxWord;
  }
  [[nodiscard]] Word greatest(Reg reg, Reg mask) const {
    return in(mask) ? at_[reg] : kernels::kMinWord;
  }
  [[nodiscard]] Word total(Reg reg, Reg mask) const { return in(mask) ? at_[reg] : 0; }

  // Effects follow only a `select` that chose the lane.

  int select(Reg mask) const { return count(mask); }

  template <class Function, class... Regs>
  void each(Function function, Regs... from) {
    function(at_[from]...);
  }

  template <class Function>
  void enumerate(Reg to, Function value) {
    at_[to] = value(0);
  }

  template <class Place>
  void deal(Place place, Reg from) const {
    *place(0) = at_[from];
  }

  void pack(Word* out, Reg from) const { *out = at_[from]; }
  void scatter(Word* out, Reg index, Reg from) const { out[at_[index]] = at_[from]; }
  void running_sum(Reg to, Reg from) { at_[to] = at_[from]; }

  template <class Visit, class Then>
  void each_group(Reg found, Reg key, Reg value, Word /*single_from*/, Visit visit, Then then) {
    at_[found] = at_[key];
    if (visit(at_[key], 1, at_[value])) then(kernels::kOne);
  }

 private:
  [[nodiscard]] bool in(Reg mask) const { return at_[mask] != 0; }

  Word* at_;
};

}  // namespace epi::device::cpu
