// A tile whose lanes are the threads of a thread block. It also states the tile interface, which
// the CPU implements with vector loops. All threads make every call together.
#pragma once

#include "kernels/blocks/format.hpp"

namespace epi::kernels {

template <class Lanes>
class SimtTile {
 public:
  /// Registers are columns, so that neighbouring threads touch neighbouring words.
  EPI_HD SimtTile(Lanes& lanes, Word* registers, const Word* constants, int width)
      : lanes_(lanes),
        own_(registers + lanes.thread()),
        constants_(constants),
        width_(width),
        present_(lanes.thread() < width) {}

  EPI_INLINE int width() const { return width_; }

  /// Whether the register is known to hold one value for all lanes.
  EPI_INLINE static bool is_uniform(Reg reg) { return reg < 0; }
  EPI_INLINE Word uniform(Reg reg) const { return read(reg); }

  /// After this the first `count` registers may be read before they are set, and give junk.
  EPI_INLINE static void forget(int /*count*/) {}

  // Instructions on all lanes.

  EPI_INLINE void set(Reg to, Word value) { slot(to) = value; }

  template <class Function, class... Regs>
  EPI_INLINE void map(Reg to, Function function, Regs... from) {
    slot(to) = function(read(from)...);
  }

  EPI_INLINE void copy(Reg to, Reg from) { slot(to) = read(from); }

  template <Operator op>
  EPI_INLINE void operate(Reg to, Reg a, Reg b) {
    slot(to) = apply(op, read(a), read(b));
  }

  /// Lanes outside the mask get 0.
  EPI_INLINE void load(Reg to, Reg object, Reg index, Word offset, Reg mask) {
    slot(to) = in(mask) ? at(read(object))[read(index) + offset] : 0;
  }

  /// Gives the lanes first + k the values value(k), for k below count.
  template <class Function>
  EPI_INLINE void assign(Reg to, int first, int count, Function value) {
    const int k = lanes_.thread() - first;
    if (k >= 0 && k < count) slot(to) = value(k);
  }

  /// Loads `count` lanes of spreading rows, from `position` on, into the lanes from `first` on.
  EPI_INLINE void spread(Rows& rows, int columns, Word position, int first, int count) {
    const int k = lanes_.thread() - first;
    if (k < 0 || k >= count) return;
    const Word* ends = rows.column(1);
    const Word row = segment_of(ends, rows.count, position + k);
    for (int c = 0; c < columns; ++c) slot(kFirstParameter + c) = rows.column(c)[row];
    slot(kFirstParameter + 1) = position + k - (row > 0 ? ends[row - 1] : 0);
  }

  // Questions about the lanes in a mask.

  /// Only for a mask of ones and zeros.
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
    if (selected_) slot(to) = value(rank_);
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
    slot(to) = lanes_.scan(own, sum) + own;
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
    slot(found) = result ? own : 0;
    if (lanes_.count(result) > 0) then(found);
  }

 private:
  EPI_INLINE Word& slot(Reg reg) const { return own_[Word{reg} * lanes_.threads()]; }
  EPI_INLINE Word read(Reg reg) const { return reg < 0 ? constants_[~reg] : slot(reg); }
  EPI_INLINE bool in(Reg mask) const { return present_ && read(mask) != 0; }

  Lanes& lanes_;
  Word* own_;
  const Word* constants_;
  int width_;
  bool present_;
  bool selected_ = false;
  int rank_ = 0;
};

}  // namespace epi::kernels
