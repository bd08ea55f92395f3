// The instructions of a CPU tile that stay within its registers or only read the heap.
#pragma once

#include <algorithm>
#include <functional>
#include <type_traits>

#include "device/cpu/division.hpp"
#include "device/cpu/vector_registers.hpp"

namespace epi::device::cpu {

class VectorArithmetic : public VectorRegisters {
 public:
  using VectorRegisters::VectorRegisters;

  /// Runs past the last lane, to a whole number of vectors.
  template <class Function, class... Regs>
  void map(Reg to, Function function, Regs... from) {
    with([&](auto... operands) { fill(to, function, operands...); }, from...);
  }

  template <kernels::Operator op>
  void operate(Reg to, Reg a, Reg b) {
    if constexpr (kernels::is_division(op)) {
      if (fit_in_doubles(a, b)) return map(to, divide_in_doubles<op>, a, b);
    }
    map(to, [](Word x, Word y) { return kernels::apply(op, x, y); }, a, b);
  }

  void load(Reg to, Reg object, Reg index, Word offset, Reg mask) {
    if (!is_uniform(mask)) return load_masked(to, object, index, offset, mask);
    if (is_uniform(object) && progression(index).exists()) {
      const auto [first, step] = progression(index);
      return load_strided(to, kernels::at(uniform(object)) + offset + first, step);
    }
    with(
        [&](auto bases, auto indices) {
          gather(to, [=](int lane) { return kernels::at(bases[lane])[indices[lane] + offset]; });
        },
        object, index);
  }

  void append(Reg to, int filled, int count, const Word* values) {
    const bool was_uniform = is_uniform(to);
    vectorised(unit_, [=, before = uniform(to), out = write(to)] {
      if (was_uniform) std::fill_n(out, filled, before);
#pragma omp simd
      for (int k = 0; k < count; ++k) out[filled + k] = values[k];
    });
  }

  template <bool holds>
  int narrow(Reg to, Reg mask, Reg condition) {
    const auto fill_and_count = [&](auto masks, const Word* conditions) {
      return vectorised(unit_, [=, out = write(to), width = Word{width_}] {
        Word count = 0;
#pragma omp simd reduction(+ : count)
        for (Word lane = 0; lane < width; ++lane) {
          count += out[lane] = masks[lane] & -Word{(conditions[lane] != 0) == holds};
        }
        return static_cast<int>(count);
      });
    };
    return with([&](auto masks) { return fill_and_count(masks, column(condition)); }, mask);
  }

  int count(Reg mask) { return static_cast<int>(fold(0, std::plus{}, std::identity{}, mask)); }

  bool all_below(Reg a, Reg b, Reg mask) {
    const auto failed = [](Word x, Word y, Word m) { return Bits(x) >= Bits(y) ? m : 0; };
    return fold(0, std::bit_or{}, failed, a, b, mask) == 0;
  }

  Word least(Reg reg, Reg mask) {
    return extreme(kernels::kMaxWord, [](Word a, Word b) { return std::min(a, b); }, reg, mask);
  }

  Word greatest(Reg reg, Reg mask) {
    return extreme(kernels::kMinWord, [](Word a, Word b) { return std::max(a, b); }, reg, mask);
  }

  Word total(Reg reg, Reg mask) {
    return fold(0, std::plus{}, [](Word x, Word m) { return m ? x : 0; }, reg, mask);
  }

 private:
  template <class Function, class... Operands>
  void fill(Reg to, Function function, Operands... operands) {
    if constexpr ((std::is_same_v<Operands, Scalar> && ...)) {
      set(to, {function(operands[0]...), 0});
    } else {
      vectorised(unit_, [=, out = write(to), end = whole_lines(width_)] {
#pragma GCC unroll 2
        for (Word first = 0; first < end; first += 8) {
#pragma omp simd
          for (Word k = 0; k < 8; ++k) out[first + k] = function(operands[first + k]...);
        }
      });
    }
  }

  template <class Combine, class Term, class... Regs>
  Word fold(Word initial, Combine combine, Term term, Regs... from) {
    const auto over = [&](auto... operands) {
      return vectorised(unit_, [=, width = width_] {
        Word result = initial;
        for (int lane = 0; lane < width; ++lane) result = combine(result, term(operands[lane]...));
        return result;
      });
    };
    return with(over, from...);
  }

  template <class Combine>
  Word extreme(Word none, Combine combine, Reg reg, Reg mask) {
    const auto term = [none](Word x, Word m) { return none ^ ((x ^ none) & -Word{m != 0}); };
    return fold(none, combine, term, reg, mask);
  }

  /// Lanes outside the mask read a zero, which is cheaper than a branch for each.
  void load_masked(Reg to, Reg object, Reg index, Word offset, Reg mask) {
    static constexpr Word kNothing = 0;
    const auto place = [offset](Word base, Word i, Word m) {
      return m ? Word(Bits(base) + (Bits(i) + Bits(offset)) * kernels::kWordBytes)
               : kernels::address_of(&kNothing);
    };
    map(to, place, object, index, mask);
    gather(to, [places = column(to)](int lane) { return *kernels::at(places[lane]); });
  }

  void load_strided(Reg to, const Word* cells, Word step) {
    if (step == 1 && width_ % 8 == 0) return borrow(to, cells);
    if (step == 1) return append(to, 0, width_, cells);
    if (step != 2) return gather(to, [=](Word lane) { return cells[step * lane]; });
    vectorised(unit_, [cells, out = write(to), width = Word{width_}] {
#pragma omp simd
      for (Word lane = 0; lane < width; ++lane) out[lane] = cells[2 * lane];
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

  bool fit_in_doubles(Reg a, Reg b) {
    const auto bits = [](Word x, Word y) { return (x ^ (x >> 63)) | (y ^ (y >> 63)); };
    return fold(0, std::bit_or{}, bits, a, b) < kDoublesDivideBelow;
  }
};

}  // namespace epi::device::cpu
