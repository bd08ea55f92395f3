// The number operators of BUTF and Eπ. Every engine computes with these.
#pragma once

#include "kernels/word.hpp"

namespace epi::kernels {

#define EPI_OPERATORS(X) \
  X(add)                 \
  X(subtract)            \
  X(multiply)            \
  X(divide)              \
  X(modulo)              \
  X(quotient)            \
  X(remainder)           \
  X(power)               \
  X(bit_and)             \
  X(bit_or)              \
  X(bit_xor)             \
  X(shift_left)          \
  X(shift_right)         \
  X(less)                \
  X(less_equal)          \
  X(more)                \
  X(more_equal)          \
  X(equal)               \
  X(not_equal)

/// These have one operand. `whole` passes only integers, as the count of a Repeat must be.
#define EPI_FUNCTIONS(X) \
  X(to_float)            \
  X(to_integer)          \
  X(square_root)         \
  X(floor)               \
  X(ceiling)             \
  X(exponential)         \
  X(logarithm)           \
  X(sine)                \
  X(cosine)              \
  X(whole)

#define EPI_ENUMERATOR(name) name,
enum class Operator : unsigned char { EPI_OPERATORS(EPI_ENUMERATOR) EPI_FUNCTIONS(EPI_ENUMERATOR) };

EPI_INLINE constexpr bool is_function(Operator op) { return op >= Operator::to_float; }

EPI_INLINE constexpr bool is_division(Operator op) {
  return op >= Operator::divide && op <= Operator::remainder;
}

EPI_INLINE constexpr bool takes_count(Operator op) {
  return op == Operator::power || op == Operator::shift_left || op == Operator::shift_right;
}

EPI_INLINE constexpr bool is_comparison(Operator op) {
  return op >= Operator::less && !is_function(op);
}

EPI_INLINE constexpr bool has_value(Operator op, Word right) {
  return is_division(op) ? right != 0 : !takes_count(op) || right >= 0;
}

/// All ones if the rest is not zero and has the other sign than x. Without a branch, it vectorises.
EPI_INLINE constexpr Word opposes(Word rest, Word x) {
  return ((rest ^ x) & (rest | static_cast<Word>(0 - Bits(rest)))) >> 63;
}

/// Completes a division from the quotient that rounds towards zero.
EPI_INLINE constexpr Word finish_division(Operator op, Word a, Word b, Word quotient) {
  const auto rest = static_cast<Word>(Bits(a) - Bits(quotient) * Bits(b));
  const Word rounded_up = opposes(rest, b);
  switch (op) {
    case Operator::divide: return static_cast<Word>(Bits(quotient) + Bits(rounded_up));
    case Operator::modulo: return static_cast<Word>(Bits(rest) + Bits(rounded_up & b));
    case Operator::quotient: return quotient;
    default: return rest;
  }
}

EPI_INLINE constexpr Word truncated_quotient(Word a, Word b) {
  if (b == 0) return 0;
  if (b == -1) return static_cast<Word>(0 - Bits(a));
  // Both CPUs and GPUs divide 32-bit numbers several times faster.
  if (Bits(a | b) >> 32 == 0) return unsigned(a) / unsigned(b);
  return a / b;
}

EPI_INLINE constexpr Word wrapping_power(Word base, Word exponent) {
  Bits result = 1;
  for (auto square = Bits(base); exponent > 0; exponent >>= 1, square *= square) {
    if (exponent & 1) result *= square;
  }
  return static_cast<Word>(result);
}

/// Total, so that idle lanes can run it on junk. The result means nothing unless `has_value`.
EPI_INLINE constexpr Word apply(Operator op, Word a, Word b) {
  switch (op) {
    case Operator::add: return static_cast<Word>(Bits(a) + Bits(b));
    case Operator::subtract: return static_cast<Word>(Bits(a) - Bits(b));
    case Operator::multiply: return static_cast<Word>(Bits(a) * Bits(b));
    case Operator::divide:
    case Operator::modulo:
    case Operator::quotient:
    case Operator::remainder: return finish_division(op, a, b, truncated_quotient(a, b));
    case Operator::power: return wrapping_power(a, b);
    case Operator::bit_and: return a & b;
    case Operator::bit_or: return a | b;
    case Operator::bit_xor: return a ^ b;
    case Operator::shift_left: return static_cast<Word>(Bits(a) << (b & 63)) & -Word{Bits(b) < 64};
    case Operator::shift_right: return a >> lesser<Bits>(b, 63);
    case Operator::less: return a < b;
    case Operator::less_equal: return a <= b;
    case Operator::more: return a > b;
    case Operator::more_equal: return a >= b;
    case Operator::equal: return a == b;
    case Operator::not_equal: return a != b;
    default: return a;
  }
}

}  // namespace epi::kernels
