// A tile whose lanes are iterations of vector loops on one core.
// kernels/blocks/simt_tile.hpp explains the interface.
#pragma once

#include <array>
#include <functional>
#include <type_traits>
#include <utility>

#include "device/cpu/vector_registers.hpp"

namespace epi::device::cpu {

class VectorTile : public VectorRegisters {
 public:
  // NOLINTNEXTLINE(*-member-init): `lanes_` is written by `select` before it is read
  VectorTile(Word* memory, const kernels::BlockCode& code, VectorUnit unit, int width)
      : VectorRegisters(memory, code), unit_(unit), width_(width) {}

  [[nodiscard]] int width() const { return width_; }

  /// Runs past the last lane, to a whole number of vectors.
  template <class Function, class... Regs>
  void map(Reg to, Function function, Regs... from) {
    with([&](auto... operands) { fill(to, function, operands...); }, from...);
  }

  template <kernels::Operator op>
  void operate(Reg to, Reg a, Reg b) {
    using kernels::Operator;
    if constexpr (kernels::is_division(op)) {
      if (!is_uniform(a) && fit_in_doubles(a, b)) return map(to, divide_in_doubles<op>, a, b);
    }
    map(to, [](Word x, Word y) { return kernels::apply(op, x, y); }, a, b);
  }

  void load(Reg to, Reg object, Reg index, Word offset, Reg mask) {
    if (is_uniform(object) && is_uniform(index)) {
      return set(to, any(mask) ? kernels::at(uniform(object))[uniform(index) + offset] : 0);
    }
    if (!is_uniform(mask)) {
      // Lanes outside the mask read a zero, which is cheaper than a branch for each.
      static constexpr Word kNothing = 0;
      const auto place = [offset](Word base, Word i, Word m) {
        return m ? Word(Bits(base) + (Bits(i) + Bits(offset)) * kernels::kWordBytes)
                 : kernels::address_of(&kNothing);
      };
      map(to, place, object, index, mask);
      return gather(to, [places = column(to)](int lane) { return *kernels::at(places[lane]); });
    }
    if (uniform(mask) == 0) return set(to, 0);
    if (is_uniform(object) && is_consecutive(index)) {
      const Word* cells = kernels::at(uniform(object)) + offset + column(index)[0];
      return assign(to, 0, width_, [cells](int lane) { return cells[lane]; });
    }
    with(
        [&](auto bases, auto indices) {
          gather(to, [=](int lane) { return kernels::at(bases[lane])[indices[lane] + offset]; });
        },
        object, index);
  }

  template <class Function>
  void assign(Reg to, int first, int count, Function value) {
    vectorised(unit_, [=, out = write(to) + first] {
#pragma omp simd
      for (int k = 0; k < count; ++k) out[k] = value(k);
    });
  }

  void spread(kernels::Rows& rows, int columns, Word position, int first, int count) {
    const Word* ends = rows.column(1);
    const Word row = kernels::segment_of(ends, rows.count, position);
    const Word start = position - (row > 0 ? ends[row - 1] : 0);
    const bool whole = count == width_;
    Word last = row;
    if (whole && ends[row] >= position + count) {
      assign(kIndex, 0, count, [start](int k) { return start + k; });
    } else {
      Word* indices = write(kIndex) + first;
      Word index = start;
      for (int k = 0; k < count; ++k) {
        if (ends[last] == position + k) {
          ++last;
          index = 0;
        }
        lanes_[k] = static_cast<std::int32_t>(last);
        indices[k] = index++;
      }
    }
    for (int c = 0; c < columns; ++c) {
      if (c == 1) continue;
      const Word* values = rows.column(c);
      if (whole && std::equal(values + row, values + last, values + row + 1)) {
        set(kernels::kFirstParameter + c, values[row]);
      } else {
        Word* out = write(kernels::kFirstParameter + c) + first;
        for (int k = 0; k < count; ++k) out[k] = values[lanes_[k]];
      }
    }
  }

  /// A branch that all lanes take the same way becomes uniform, and costs nothing further.
  int count(Reg mask) {
    if (is_uniform(mask)) return uniform(mask) != 0 ? width_ : 0;
    const Word lanes = fold(0, std::plus{}, std::identity{}, mask);
    if (lanes == 0 || lanes == width_) set(mask, lanes != 0 ? 1 : 0);
    return static_cast<int>(lanes);
  }

  [[nodiscard]] bool all_below(Reg a, Reg b, Reg mask) const {
    const auto failed = [](Word x, Word y, Word m) { return Bits(x) >= Bits(y) ? m : 0; };
    if (is_uniform(a) && is_uniform(b) && Bits(uniform(a)) < Bits(uniform(b))) return true;
    return fold(0, std::bit_or{}, failed, a, b, mask) == 0;
  }

  [[nodiscard]] Word least(Reg reg, Reg mask) const {
    return extreme(kernels::kMaxWord, [](Word a, Word b) { return std::min(a, b); }, reg, mask);
  }

  [[nodiscard]] Word greatest(Reg reg, Reg mask) const {
    return extreme(kernels::kMinWord, [](Word a, Word b) { return std::max(a, b); }, reg, mask);
  }

  [[nodiscard]] Word total(Reg reg, Reg mask) const {
    return fold(0, std::plus{}, [](Word x, Word m) { return m ? x : 0; }, reg, mask);
  }

  int select(Reg mask) {
    selected_ =
        is_uniform(mask) ? count(mask) : nonzero_lanes(unit_, column(mask), width_, lanes_.data());
    return selected_;
  }

  template <class Function, class... Regs>
  void each(Function function, Regs... from) {
    with(
        [&](auto... operands) {
          for_selected([&](int lane, int) { function(operands[lane]...); });
        },
        from...);
  }

  void enumerate(Reg to, Word first, Word step) {
    for_selected([=, out = write(to)](int lane, int rank) { out[lane] = first + rank * step; });
  }

  void pack(Word* out, Word stride, Reg from) {
    with(
        [&](auto values) {
          const bool in_order = selected_ == width_ || std::is_same_v<decltype(values), Scalar>;
          if (stride == 1 && in_order) return store(out, selected_, values);
          for_selected([=](int lane, int rank) { out[rank * stride] = values[lane]; });
        },
        from);
  }

  void scatter(Word* out, Reg index, Reg from) {
    if (selected_ == width_ && is_consecutive(index)) return pack(out + column(index)[0], 1, from);
    each([out](Word i, Word value) { out[i] = value; }, index, from);
  }

  void running_sum(Reg to, Reg from) {
    with(
        [&](auto values) {
          Word sum = 0;
          for_selected([&, out = write(to)](int lane, int) { out[lane] = sum += values[lane]; });
        },
        from);
  }

  /// A group is a run of neighbours.
  template <class Visit>
  bool each_group(Reg to, Reg key, Reg value, Visit visit) {
    if (is_uniform(key) && selected_ == width_) {
      const Word result = visit(uniform(key), selected_, greatest(value, kernels::kOne));
      if (result != 0) assign(to, 0, width_, [result](int lane) { return lane == 0 ? result : 0; });
      return result != 0;
    }
    bool any_result = false;
    const auto report = [&](int lane, Word result) {
      if (result == 0) return;
      if (!std::exchange(any_result, true)) assign(to, 0, width_, [](int) { return Word{0}; });
      column(to)[lane] = result;
    };
    with(
        [&](auto keys, auto values) {
          int last = 0;
          Word size = 0;
          Word most = 0;
          for_selected([&](int lane, int) {
            if (size > 0 && keys[lane] != keys[last]) {
              report(last, visit(keys[last], std::exchange(size, 0), most));
            }
            most = size++ > 0 ? std::max(most, values[lane]) : values[lane];
            last = lane;
          });
          report(last, visit(keys[last], size, most));
        },
        key, value);
    return any_result;
  }

 private:
  using Bits = kernels::Bits;
  static constexpr Reg kIndex = kernels::kFirstParameter + 1;

  template <class... Operands>
  static constexpr bool kAllScalar = (std::is_same_v<Operands, Scalar> && ...);

  template <class Function, class... Operands>
  void fill(Reg to, Function function, Operands... operands) {
    if constexpr (kAllScalar<Operands...>) {
      set(to, function(operands[0]...));
    } else {
      vectorised(unit_, [=, out = write(to), end = static_cast<int>(round_up(width_))] {
        for (int first = 0; first < end; first += 8) {
#pragma omp simd
          for (int k = 0; k < 8; ++k) out[first + k] = function(operands[first + k]...);
        }
      });
    }
  }

  template <class Combine, class Term, class... Regs>
  [[nodiscard]] Word fold(Word initial, Combine combine, Term term, Regs... from) const {
    return with(
        [&](auto... operands) {
          return vectorised(unit_, [=, width = width_] {
            Word result = initial;
            for (int lane = 0; lane < width; ++lane)
              result = combine(result, term(operands[lane]...));
            return result;
          });
        },
        from...);
  }

  template <class Combine>
  [[nodiscard]] Word extreme(Word none, Combine combine, Reg reg, Reg mask) const {
    if (is_uniform(reg)) return any(mask) ? uniform(reg) : none;
    const auto term = [none](Word x, Word m) { return none ^ ((x ^ none) & -Word{m != 0}); };
    return fold(none, combine, term, reg, mask);
  }

  [[nodiscard]] bool any(Reg mask) const {
    if (is_uniform(mask)) return uniform(mask) != 0;
    return std::any_of(column(mask), column(mask) + width_, [](Word m) { return m != 0; });
  }

  [[nodiscard]] bool is_consecutive(Reg index) const {
    const Word* indices = column(index);
    if (is_uniform(index) || indices[width_ - 1] != indices[0] + width_ - 1) return false;
    return vectorised(unit_, [indices, width = Word{width_}] {
      Word difference = 0;
      for (Word lane = 0; lane < width; ++lane) difference |= (indices[lane] - lane) ^ indices[0];
      return difference == 0;
    });
  }

  /// Scalar loads, which beat gather instructions on most processors.
  template <class Function>
  void gather(Reg to, Function value) {
    Word* out = write(to);
    const int width = width_;
#pragma GCC unroll 4
    for (int lane = 0; lane < width; ++lane) out[lane] = value(lane);
  }

  template <class Values>
  void store(Word* out, int count, Values values) const {
    vectorised(unit_, [=] {
#pragma omp simd
      for (int k = 0; k < count; ++k) out[k] = values[k];
    });
  }

  /// Calls function(lane, rank).
  template <class Function>
  void for_selected(Function function) const {
    const int count = selected_;
    if (count == width_) {
      for (int lane = 0; lane < count; ++lane) function(lane, lane);
    } else {
      for (int rank = 0; rank < count; ++rank) function(lanes_[rank], rank);
    }
  }

  /// No vector unit divides integers, but below 2^52 a truncated floating-point quotient is exact.
  [[nodiscard]] bool fit_in_doubles(Reg a, Reg b) const {
    const auto bits = [](Word x, Word y) { return (x ^ (x >> 63)) | (y ^ (y >> 63)); };
    return fold(0, std::bit_or{}, bits, a, b) < Word{1} << 51;
  }

  template <kernels::Operator op>
  static constexpr auto divide_in_doubles = [](Word a, Word b) {
    // The shifts only matter past the last lane, where junk must not overflow the conversion.
    const auto quotient =
        static_cast<double>(Word(Bits(a) << 8) >> 8) / static_cast<double>(b | Word{b == 0});
    return kernels::finish_division(op, a, b, static_cast<Word>(quotient));
  };

  VectorUnit unit_;
  int width_;
  int selected_ = 0;
  std::array<std::int32_t, kTileWidth + 8> lanes_;
};

}  // namespace epi::device::cpu
