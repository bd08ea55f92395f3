// A tile of one lane, for the stretches of a program that have no parallelism.
// simt_tile.hpp explains the interface. It is a mere pointer, and is passed by value.
#pragma once

#include "kernels/blocks/format.hpp"

namespace epi::kernels {

class ScalarTile {
 public:
  /// Its registers follow the constants, in reverse, so that negative numbers find those.
  EPI_INLINE static Word* registers_in(Word* memory, const BlockCode& code) {
    return memory + whole_lines(code.constant_count);
  }

  /// The first word that it leaves to wider tiles.
  EPI_INLINE static Word* end_in(Word* memory, const BlockCode& code) {
    return registers_in(memory, code) + whole_lines(code.register_count);
  }

  template <class Lanes>
  EPI_INLINE static void load_constants(Lanes& lanes, Word* memory, const BlockCode& code) {
    for (const Word k : local_share(lanes, code.constant_count)) {
      registers_in(memory, code)[~k] = code.constants[k];
    }
  }

  EPI_HD ScalarTile(Word* memory, const BlockCode& code) : at_(registers_in(memory, code)) {}

  EPI_INLINE static int width() { return 1; }
  EPI_INLINE static bool is_uniform(Reg /*reg*/) { return true; }
  EPI_INLINE Word uniform(Reg reg) const { return at_[reg]; }

  EPI_INLINE static void forget(Reg /*first*/, Reg /*last*/) {}
  EPI_INLINE void set(Reg to, Word value) { at_[to] = value; }

  template <class Function, class... Regs>
  EPI_INLINE void map(Reg to, Function function, Regs... from) {
    at_[to] = function(at_[from]...);
  }

  EPI_INLINE void copy(Reg to, Reg from) { at_[to] = at_[from]; }

  template <Operator op>
  EPI_INLINE void operate(Reg to, Reg a, Reg b) {
    at_[to] = apply(op, at_[a], at_[b]);
  }

  EPI_INLINE void load(Reg to, Reg object, Reg index, Word offset, Reg mask) {
    at_[to] = in(mask) ? at(at_[object])[at_[index] + offset] : 0;
  }

  EPI_INLINE void append(Reg to, int /*filled*/, int /*count*/, const Word* values,
                         bool /*level*/) {
    at_[to] = *values;
  }

  EPI_INLINE void spread(Rows& rows, int columns, Word position, int /*filled*/, int /*count*/) {
    const Word row = rows.row_at(position);
    for (int c = 0; c < columns; ++c) at_[kFirstParameter + c] = rows.column(c)[row];
    at_[kIndex] = position - rows.start_of(row);
  }

  template <bool holds>
  EPI_INLINE void narrow(Reg to, Reg mask, Reg condition) {
    at_[to] = in(condition) == holds ? at_[mask] : 0;
  }

  EPI_INLINE static bool is_counted(Reg /*mask*/) { return true; }
  EPI_INLINE int count(Reg mask) const { return in(mask) ? 1 : 0; }
  EPI_INLINE bool all_below(Reg a, Reg b, Reg mask) const {
    return Bits(at_[a]) < Bits(at_[b]) || !in(mask);
  }
  EPI_INLINE Word least(Reg reg, Reg /*mask*/) const { return at_[reg]; }
  EPI_INLINE Word greatest(Reg reg, Reg /*mask*/) const { return at_[reg]; }
  EPI_INLINE Word total(Reg reg, Reg mask) const { return in(mask) ? at_[reg] : 0; }

  // Effects follow only a `select` that chose the lane.

  EPI_INLINE int select(Reg mask) const { return count(mask); }

  template <class Function, class... Regs>
  EPI_INLINE void each(Function function, Regs... from) {
    function(at_[from]...);
  }

  template <class Function>
  EPI_INLINE void enumerate(Reg to, Function value) {
    at_[to] = value(0);
  }

  template <class Place>
  EPI_INLINE void deal(Place place, Reg from) const {
    *place(0) = at_[from];
  }

  EPI_INLINE void pack(Word* out, Reg from) const { *out = at_[from]; }
  EPI_INLINE void scatter(Word* out, Reg index, Reg from) const { out[at_[index]] = at_[from]; }
  EPI_INLINE void running_sum(Reg to, Reg from) { at_[to] = at_[from]; }

  template <class Visit, class Then>
  EPI_INLINE void each_group(Reg found, Reg key, Reg value, Word /*single_from*/, Visit visit,
                             Then then) {
    at_[found] = at_[key];
    if (visit(at_[key], 1, at_[value])) then(kOne);
  }

 private:
  EPI_INLINE bool in(Reg mask) const { return at_[mask] != 0; }

  Word* at_;
};

}  // namespace epi::kernels
