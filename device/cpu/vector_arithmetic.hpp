// The instructions of a CPU tile that stay within its registers or only read the heap.
#pragma once

#include <algorithm>
#include <functional>
#include <type_traits>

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

  void copy(Reg to, Reg from) {
    if (is_progression(from)) return set(to, progression(from));
    if (to != from) map(to, std::identity{}, from);
  }

  template <kernels::Operator op>
  void operate(Reg to, Reg a, Reg b) {
    if (is_progression(a) && is_progression(b)) {
      if (const auto lanes = combine<op>(progression(a), progression(b), width_ - 1))
        return set(to, *lanes);
    }
    if constexpr (kernels::is_division(op)) {
      if (fit_in_doubles(a, b)) return map(to, divide_in_doubles<op>, a, b);
    }
    map(to, [](Word x, Word y) { return kernels::apply(op, x, y); }, a, b);
  }

  void load(Reg to, Reg object, Reg index, Word offset, Reg mask) {
    if (is_uniform(object) && is_uniform(index)) {
      return set(to, any(mask) ? kernels::at(uniform(object))[uniform(index) + offset] : 0);
    }
    if (!is_uniform(mask)) return load_masked(to, object, index, offset, mask);
    if (uniform(mask) == 0) return set(to, 0);
    if (is_uniform(object) && is_progression(index)) {
      const auto [first, step] = progression(index);
      return load_strided(to, kernels::at(uniform(object)) + offset + first, step);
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

  /// A branch that all lanes take the same way becomes uniform, and costs nothing further.
  int count(Reg mask) {
    if (is_uniform(mask)) return uniform(mask) != 0 ? width_ : 0;
    const Word lanes = fold(0, std::plus{}, std::identity{}, mask);
    if (lanes == 0 || lanes == width_) set(mask, lanes != 0 ? 1 : 0);
    return static_cast<int>(lanes);
  }

  bool all_below(Reg a, Reg b, Reg mask) {
    if (is_progression(a) && is_uniform(b)) {
      const Word first = progression(a).first;
      const Word last = progression(a).at(width_ - 1);
      if ((first ^ last) >= 0 && std::max<Bits>(first, last) < Bits(uniform(b))) return true;
    }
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
    if (is_uniform(reg) && is_uniform(mask)) return uniform(mask) != 0 ? uniform(reg) * width_ : 0;
    return fold(0, std::plus{}, [](Word x, Word m) { return m ? x : 0; }, reg, mask);
  }

 private:
  using Bits = kernels::Bits;

  template <class Function, class... Operands>
  void fill(Reg to, Function function, Operands... operands) {
    if constexpr ((std::is_same_v<Operands, Scalar> && ...)) {
      set(to, function(operands[0]...));
    } else {
      vectorised(unit_, [=, out = write(to), end = round_up(width_)] {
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
    if (is_uniform(reg)) return any(mask) ? uniform(reg) : none;
    const auto term = [none](Word x, Word m) { return none ^ ((x ^ none) & -Word{m != 0}); };
    return fold(none, combine, term, reg, mask);
  }

  bool any(Reg mask) {
    if (is_uniform(mask)) return uniform(mask) != 0;
    return std::any_of(column(mask), column(mask) + width_, [](Word m) { return m != 0; });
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
    if (step == 1) return assign(to, 0, width_, [cells](int lane) { return cells[lane]; });
    if (step == 2) return assign(to, 0, width_, [cells](Word lane) { return cells[2 * lane]; });
    gather(to, [=](Word lane) { return cells[step * lane]; });
  }

  /// Scalar loads, which beat gather instructions on most processors.
  template <class Function>
  void gather(Reg to, Function value) {
    Word* out = write(to);
    const int width = width_;
#pragma GCC unroll 4
    for (int lane = 0; lane < width; ++lane) out[lane] = value(lane);
  }

  /// No vector unit divides integers, but below 2^51 a truncated floating-point quotient is exact.
  bool fit_in_doubles(Reg a, Reg b) {
    const auto bits = [](Word x, Word y) { return (x ^ (x >> 63)) | (y ^ (y >> 63)); };
    return fold(0, std::bit_or{}, bits, a, b) < Word{1} << 50;
  }

  /// Numbers are converted by way of their bits, as AVX2 has no instruction for it. That rounds
  /// the quotient to the nearest, so it may be one too far from zero.
  template <kernels::Operator op>
  static constexpr auto divide_in_doubles = [](Word a, Word b) {
    constexpr double kShift = 0x1.8p52;
    const auto real = [=](Word x) {
      return std::bit_cast<double>(Bits(x) + std::bit_cast<Bits>(kShift)) - kShift;
    };
    const Bits nearest =
        std::bit_cast<Bits>(real(a) / real(b) + kShift) - std::bit_cast<Bits>(kShift);
    const auto rest = static_cast<Word>(Bits(a) - nearest * Bits(b));
    const Bits excess = kernels::opposes(rest, a) & ((a ^ b) >> 63 | 1);
    return kernels::finish_division(op, a, b, static_cast<Word>(nearest - excess));
  };
};

}  // namespace epi::device::cpu
