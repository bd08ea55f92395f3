// A tile whose lanes are the threads of a thread block. With shortcuts.hpp on top it states the
// tile interface, which the CPU implements with vector loops. All threads make every call together.
#pragma once

#include "kernels/blocks/shortcuts.hpp"

namespace epi::kernels {

template <class Lanes>
class ThreadLanes {
 public:
  /// Registers are columns, so that neighbouring threads touch neighbouring words.
  EPI_HD ThreadLanes(Lanes& lanes, Word* registers, const Word* constants, int width)
      : lanes_(lanes),
        own_(reinterpret_cast<Slot*>(registers) + lanes.thread()),
        constants_(constants),
        width_(width),
        present_(lanes.thread() < width) {}

  EPI_INLINE int width() const { return width_; }

  // What is known about a register; see progression.hpp.

  EPI_INLINE Word form(Reg reg) const { return reg < 0 ? 0 : slot(reg).form; }
  EPI_INLINE bool is_uniform(Reg reg) const { return form(reg) == 0; }
  EPI_INLINE Word uniform(Reg reg) const { return read(reg); }
  EPI_INLINE Progression progression(Reg reg) const {
    return {read(reg) - form(reg) * lanes_.thread(), form(reg)};
  }

  /// After this the registers first..last-1 may be read before they are set, and give junk.
  EPI_INLINE void forget(Reg first, Reg last) {
    for (Reg reg = first; reg < last; ++reg) slot(reg) = {};
  }

  // Instructions on all lanes.

  EPI_INLINE void set(Reg to, Progression lanes) {
    slot(to) = {lanes.at(lanes_.thread()), lanes.step};
  }

  template <class Function, class... Regs>
  EPI_INLINE void map(Reg to, Function function, Regs... from) {
    slot(to) = {function(read(from)...), (is_uniform(from) && ...) ? 0 : kIrregular};
  }

  template <Operator op>
  EPI_INLINE void operate(Reg to, Reg a, Reg b) {
    write(to, apply(op, read(a), read(b)));
  }

  /// Lanes outside the mask get 0.
  EPI_INLINE void load(Reg to, Reg object, Reg index, Word offset, Reg mask) {
    write(to, in(mask) ? at(read(object))[read(index) + offset] : 0);
  }

  EPI_INLINE void append(Reg to, int filled, int count, const Word* values) {
    const int k = lanes_.thread() - filled;
    write(to, k >= 0 && k < count ? values[k] : read(to));
  }

  /// Appends `count` lanes of spreading rows, from `position` on, to the parameters.
  EPI_INLINE void spread(Rows& rows, int columns, Word position, int filled, int count) {
    for (int c = 0; c < columns; ++c) set_form(kFirstParameter + c, kIrregular);
    const int k = lanes_.thread() - filled;
    if (k < 0 || k >= count) return;
    const Word row = rows.row_at(position + k);
    for (int c = 0; c < columns; ++c) write(kFirstParameter + c, rows.column(c)[row]);
    write(kIndex, position + k - rows.start_of(row));
  }

  template <bool holds>
  EPI_INLINE int narrow(Reg to, Reg mask, Reg condition) {
    write(to, in(mask) && (read(condition) != 0) == holds);
    return count(to);
  }

  // Questions about the lanes in a mask.

  EPI_INLINE int count(Reg mask) { return lanes_.count(in(mask)); }

  EPI_INLINE bool all_below(Reg a, Reg b, Reg mask) {
    return lanes_.count(in(mask) && Bits(read(a)) >= Bits(read(b))) == 0;
  }

  EPI_INLINE Word least(Reg reg, Reg mask) { return lanes_.least(in(mask) ? read(reg) : kMaxWord); }
  EPI_INLINE Word greatest(Reg reg, Reg mask) {
    return ~lanes_.least(in(mask) ? ~read(reg) : kMaxWord);
  }
  EPI_INLINE Word total(Reg reg, Reg mask) { return lanes_.sum(in(mask) ? read(reg) : 0); }

  // Effects of the lanes that `select` chose. Each has its rank among them.

  EPI_INLINE int select(Reg mask) {
    selected_ = in(mask);
    rank_ = lanes_.thread();
    if (is_uniform(mask)) return uniform(mask) != 0 ? width_ : 0;
    Word count = 0;
    rank_ = static_cast<int>(lanes_.scan(selected_, count));
    return static_cast<int>(count);
  }

  template <class Function, class... Regs>
  EPI_INLINE void each(Function function, Regs... from) {
    if (selected_) function(read(from)...);
  }

  /// to = value(rank)
  template <class Function>
  EPI_INLINE void enumerate(Reg to, Function value) {
    write(to, selected_ ? value(rank_) : 0);
  }

  EPI_INLINE void pack(Word* out, Reg from) {
    if (selected_) out[rank_] = read(from);
  }

  /// *place(rank) = from
  template <class Place>
  EPI_INLINE void deal(Place place, Reg from) {
    if (selected_) *place(rank_) = read(from);
  }

  EPI_INLINE void scatter(Word* out, Reg index, Reg from) {
    if (selected_) out[read(index)] = read(from);
  }

  /// to = the sum of `from` over the selected lanes up to and including this one.
  EPI_INLINE void running_sum(Reg to, Reg from) {
    const Word own = selected_ ? read(from) : 0;
    Word sum = 0;
    write(to, lanes_.scan(own, sum) + own);
  }

  /// Calls visit(key, lanes, greatest value) for groups of lanes with one key, after all their
  /// writes; keys from `single_from` up are cheap to visit one lane at a time. If visit holds for
  /// any keys, calls then(mask), in whose lanes `found` has each of them once.
  template <class Visit, class Then>
  EPI_INLINE void each_group(Reg found, Reg key, Reg value, Word /*single_from*/, Visit visit,
                             Then then) {
    const Word own = read(key);
    const Word lowest = lanes_.least(selected_ ? own : kMaxWord);
    const Word count = lanes_.count(selected_ && own == lowest);
    const Word greatest = -lanes_.least(selected_ && own == lowest ? -read(value) : kMaxWord);
    const Word speaker = lanes_.least(selected_ && own == lowest ? lanes_.thread() : kMaxWord);
    bool result = false;
    if (lanes_.thread() == speaker) {
      result = visit(own, count, greatest);
    } else if (selected_ && own != lowest) {
      result = visit(own, 1, read(value));
    }
    write(found, result ? own : 0);
    if (lanes_.count(result) > 0) then(found);
  }

 protected:
  EPI_INLINE void set_form(Reg reg, Word form) { slot(reg).form = form; }

 private:
  /// Each thread has its own copy of the form, which one load brings with the value. So no thread
  /// waits for another to learn it. Threads past the last lane carry a progression on.
  struct alignas(2 * kWordBytes) Slot {
    Word value;
    Word form;
  };

  EPI_INLINE Slot& slot(Reg reg) const { return own_[Word{reg} * lanes_.threads()]; }
  EPI_INLINE Word read(Reg reg) const { return reg < 0 ? constants_[~reg] : slot(reg).value; }
  EPI_INLINE void write(Reg to, Word value) { slot(to) = {value, kIrregular}; }
  EPI_INLINE bool in(Reg mask) const { return present_ && read(mask) != 0; }

  Lanes& lanes_;
  Slot* own_;
  const Word* constants_;
  int width_;
  bool present_;
  bool selected_ = false;
  int rank_ = 0;
};

template <class Lanes>
using SimtTile = WithShortcuts<ThreadLanes<Lanes>>;

}  // namespace epi::kernels
