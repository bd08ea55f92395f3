// Arithmetic on a whole register whose lanes hold first, first + step, first + 2 step, ...
// The index of a map is one, and so is most of what programs compute from it to address arrays.
#pragma once

#include "kernels/operators.hpp"
#include "kernels/platform.hpp"

namespace epi::kernels {

/// The *form* of a register is the step of its progression, or this if it has none. For a mask that
/// is known to hold in n lanes, it is kIrregular + n.
constexpr Word kIrregular = kMinWord;

EPI_INLINE constexpr bool is_step(Word form) { return form > kIrregular / 2; }

/// It never wraps within a tile, so whatever holds at both ends of a line holds between them.
struct Progression {
  Word first;
  Word step;

  EPI_INLINE bool exists() const { return is_step(step); }
  EPI_INLINE Word at(Word lane) const { return first + step * lane; }

  EPI_INLINE static Progression none() { return {0, kIrregular}; }

  EPI_INLINE static Progression unless_it_may_wrap(Word first, Word step) {
    const auto below = [](Word x, int bits) {
      return x > -(Word{1} << bits) && x < Word{1} << bits;
    };
    return step == 0 || (below(first, 61) && below(step, 48)) ? Progression{first, step} : none();
  }
};

/// The step of `a op b` for the lanes 0..last, where only a varies.
template <Operator op>
EPI_INLINE Word step_with_constant(Progression a, Word b, Word last) {
  using enum Operator;
  const auto if_level = [&](Operator monotone, Word step) {
    return apply(monotone, a.first, b) == apply(monotone, a.at(last), b) ? step : kIrregular;
  };
  if (op == multiply || op == shift_left) return apply(op, a.step, b);
  if (op == shift_right || op == divide || op == quotient) return if_level(op, 0);
  if (op == modulo && b != 0) return if_level(divide, a.step);
  if (op == remainder && b != 0) return if_level(quotient, a.step);
  if (op != bit_and && op != bit_or && op != bit_xor) return kIrregular;

  const auto varying = static_cast<Word>(~Bits{0} >> leading_zeros((a.first ^ a.at(last)) | 1));
  if ((b & varying) == 0) return op == bit_and ? 0 : a.step;
  return op == bit_and && (~b & varying) == 0 ? a.step : kIrregular;
}

template <Operator op>
EPI_INLINE Word step_of(Progression a, Progression b, Word last) {
  using enum Operator;
  if (a.step == 0 && b.step == 0) return 0;
  if (op == add || op == subtract) return apply(op, a.step, b.step);
  if (is_comparison(op)) {
    const auto agree = [&](Operator order) {
      return apply(order, a.first, b.first) == apply(order, a.at(last), b.at(last));
    };
    const bool level = op == equal || op == not_equal ? agree(less) && agree(more) : agree(op);
    return level ? 0 : kIrregular;
  }
  if (b.step == 0) return step_with_constant<op>(a, b.first, last);
  const bool commutes = op == multiply || op == bit_and || op == bit_or || op == bit_xor;
  return commutes && a.step == 0 ? step_with_constant<op>(b, a.first, last) : kIrregular;
}

/// `a op b` for the lanes 0..last, if that is a progression too.
template <Operator op>
EPI_INLINE Progression combine(Progression a, Progression b, Word last) {
  return Progression::unless_it_may_wrap(apply(op, a.first, b.first), step_of<op>(a, b, last));
}

}  // namespace epi::kernels
