// What a tile can do for all its lanes at once, from the forms of its registers alone.
//
// Whatever a whole map shares (its array, that array's length, its clock) is computed once, and so
// are its indices, their checks, and a branch that all lanes take the same way. That spares a CPU
// core a loop, and a thread block a barrier. `Lanewise` does the rest; see simt_tile.hpp.
#pragma once

#include "kernels/blocks/format.hpp"
#include "kernels/blocks/progression.hpp"

namespace epi::kernels {

template <class Lanewise>
class WithShortcuts : public Lanewise {
 public:
  using Lanewise::form;
  using Lanewise::is_uniform;
  using Lanewise::Lanewise;
  using Lanewise::progression;
  using Lanewise::set;
  using Lanewise::uniform;
  using Lanewise::width;

  EPI_INLINE void set(Reg to, Word value) { set(to, Progression{value, 0}); }

  EPI_INLINE void copy(Reg to, Reg from) {
    const Word known = form(from);
    if (is_step(known)) return set(to, progression(from));
    if (to == from) return;
    this->map(to, [](Word value) { return value; }, from);
    this->set_form(to, known);
  }

  template <Operator op>
  EPI_INLINE void operate(Reg to, Reg a, Reg b) {
    if (is_step(form(a)) && is_step(form(b))) {
      const Progression lanes = combine<op>(progression(a), progression(b), width() - 1);
      if (lanes.exists()) return set(to, lanes);
    }
    Lanewise::template operate<op>(to, a, b);
  }

  EPI_HD void load(Reg to, Reg object, Reg index, Word offset, Reg mask) {
    if (is_uniform(object) && is_uniform(index)) {
      return set(to, count(mask) > 0 ? at(uniform(object))[uniform(index) + offset] : 0);
    }
    if (is_uniform(mask) && uniform(mask) == 0) return set(to, 0);
    Lanewise::load(to, object, index, offset, mask);
  }

  /// Gives `count` more lanes their values. `level` says that these are all the same.
  EPI_INLINE void append(Reg to, int filled, int count, const Word* values, bool level) {
    if (level && (filled == 0 || (is_uniform(to) && uniform(to) == *values)))
      return set(to, *values);
    Lanewise::append(to, filled, count, values);
  }

  EPI_INLINE void spread(Rows& rows, int columns, Word position, int filled, int count) {
    const Word row = rows.row_at(position);
    if (count < width() || rows.end_of(row) < position + count)
      return Lanewise::spread(rows, columns, position, filled, count);
    for (int c = 0; c < columns; ++c) set(kFirstParameter + c, rows.column(c)[row]);
    set(kIndex, Progression{position - rows.start_of(row), 1});
  }

  /// to = mask && condition, or with `holds` false, mask && !condition. The result is counted.
  template <bool holds>
  EPI_HD void narrow(Reg to, Reg mask, Reg condition) {
    if (is_uniform(condition)) return copy(to, (uniform(condition) != 0) == holds ? mask : kZero);
    if (is_uniform(mask) && uniform(mask) == 0) return set(to, 0);
    note_count(to, Lanewise::template narrow<holds>(to, mask, condition));
  }

  EPI_INLINE bool is_counted(Reg mask) const {
    return !is_step(form(mask)) && form(mask) != kIrregular;
  }

  /// Only for a mask of ones and zeros.
  EPI_INLINE int count(Reg mask) {
    if (is_uniform(mask)) return uniform(mask) != 0 ? width() : 0;
    if (is_counted(mask)) return static_cast<int>(form(mask) - kIrregular);
    return note_count(mask, Lanewise::count(mask));
  }

  EPI_HD bool all_below(Reg a, Reg b, Reg mask) {
    if (is_step(form(a)) && is_uniform(b)) {
      const Word first = progression(a).first;
      const Word last = progression(a).at(width() - 1);
      if ((first ^ last) >= 0 && greater<Bits>(first, last) < Bits(uniform(b))) return true;
    }
    return Lanewise::all_below(a, b, mask);
  }

  // These three are for a mask that holds somewhere.

  EPI_HD Word least(Reg reg, Reg mask) {
    return is_uniform(reg) ? uniform(reg) : Lanewise::least(reg, mask);
  }

  EPI_HD Word greatest(Reg reg, Reg mask) {
    return is_uniform(reg) ? uniform(reg) : Lanewise::greatest(reg, mask);
  }

  EPI_HD Word total(Reg reg, Reg mask) {
    return is_uniform(reg) ? uniform(reg) * count(mask) : Lanewise::total(reg, mask);
  }

 private:
  /// A branch that all lanes take the same way becomes uniform, and costs nothing further.
  EPI_INLINE int note_count(Reg mask, int lanes) {
    if (lanes == 0 || lanes == width()) {
      set(mask, lanes != 0 ? 1 : 0);
    } else {
      this->set_form(mask, kIrregular + lanes);
    }
    return lanes;
  }
};

}  // namespace epi::kernels
