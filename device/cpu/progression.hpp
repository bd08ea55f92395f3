// Arithmetic on a whole register whose lanes hold first, first + step, first + 2 step, ...
// The index of a map is one, and so is most of what programs compute from it to address arrays.
#pragma once

#include <bit>
#include <optional>

#include "kernels/operators.hpp"

namespace epi::device::cpu {

using kernels::Word;

/// It never wraps within a tile, so whatever holds at both ends of a line holds between them.
struct Progression {
  Word first;
  Word step;

  [[nodiscard]] Word at(Word lane) const { return first + step * lane; }

  static std::optional<Progression> unless_it_may_wrap(Word first, Word step) {
    const auto below = [](Word x, int bits) {
      return x > -(Word{1} << bits) && x < Word{1} << bits;
    };
    if (step != 0 && !(below(first, 61) && below(step, 48))) return std::nullopt;
    return Progression{first, step};
  }
};

/// `a op b` for the lanes 0..last, if that is a progression too.
template <kernels::Operator op>
std::optional<Progression> combine(Progression a, Progression b, Word last) {
  using enum kernels::Operator;
  using kernels::apply;
  const Word first = apply(op, a.first, b.first);
  const auto with_step = [first](Word step) {
    return Progression::unless_it_may_wrap(first, step);
  };
  if (a.step == 0 && b.step == 0) return Progression{first, 0};

  if constexpr (op == add || op == subtract) {
    return with_step(apply(op, a.step, b.step));
  } else if constexpr (kernels::is_comparison(op)) {
    const bool ordered = op != equal && op != not_equal;
    const bool same = ordered ? first == apply(op, a.at(last), b.at(last))
                              : (a.first <=> b.first) == (a.at(last) <=> b.at(last));
    return same ? with_step(0) : std::nullopt;
  } else {
    if constexpr (op == multiply || op == bit_and || op == bit_or || op == bit_xor) {
      if (a.step == 0) std::swap(a, b);
    }
    if (b.step != 0) return std::nullopt;
    const auto same_at_both_ends = [&](kernels::Operator monotone) {
      return apply(monotone, a.first, b.first) == apply(monotone, a.at(last), b.first);
    };
    // The bits in which the lanes may differ.
    const auto varying = [&] {
      return static_cast<Word>(~kernels::Bits{0} >>
                               std::countl_zero(kernels::Bits(a.first ^ a.at(last)) | 1));
    };

    if (op == multiply || op == shift_left) return with_step(apply(op, a.step, b.first));
    if ((op == shift_right || op == divide || op == quotient) && same_at_both_ends(op))
      return with_step(0);
    if (op == modulo && b.first != 0 && same_at_both_ends(divide)) return with_step(a.step);
    if (op == remainder && b.first != 0 && same_at_both_ends(quotient)) return with_step(a.step);
    if (op == bit_and && (b.first & varying()) == 0) return with_step(0);
    if (op == bit_and && (~b.first & varying()) == 0) return with_step(a.step);
    if ((op == bit_or || op == bit_xor) && (b.first & varying()) == 0) return with_step(a.step);
    return std::nullopt;
  }
}

}  // namespace epi::device::cpu
