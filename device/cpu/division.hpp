// No vector unit divides integers, but it divides doubles, which is exact for small operands.
#pragma once

#include <bit>

#include "kernels/operators.hpp"

namespace epi::device::cpu {

using kernels::Bits;
using kernels::Word;

/// For operands below this, a floating-point quotient is within a quarter of the true one.
constexpr Word kDoublesDivideBelow = Word{1} << 50;

/// Numbers are converted by way of their bits, as AVX2 has no instruction for it. That rounds the
/// quotient to the nearest, so it may be one too far from zero.
template <kernels::Operator op>
constexpr auto divide_in_doubles = [](Word a, Word b) {
  constexpr double kShift = 0x1.8p52;
  constexpr auto kShiftBits = std::bit_cast<Bits>(kShift);
  const auto real = [](Word x) { return std::bit_cast<double>(Bits(x) + kShiftBits) - kShift; };
  const auto whole = [](double shifted) { return Word(std::bit_cast<Bits>(shifted) - kShiftBits); };
  // The reciprocal of a uniform divisor is taken once for the tile.
  const double nearest = real(a) * (1 / real(b)) + kShift;
  const Word rest = whole(real(a) - (nearest - kShift) * real(b) + kShift);
  // The sign by which the quotient must be rounded: that of the divisor, or towards zero.
  if constexpr (op == kernels::Operator::divide || op == kernels::Operator::modulo) {
    const Word too_high = kernels::opposes(rest, b);
    return Word(op == kernels::Operator::divide ? Bits(whole(nearest)) + too_high
                                                : Bits(rest) + (too_high & b));
  } else {
    const Word too_far = kernels::opposes(rest, a);
    const Word signs_differ = (a ^ b) >> 63;
    return Word(op == kernels::Operator::quotient
                    ? Bits(whole(nearest)) - (too_far & (signs_differ | 1))
                    : Bits(rest) + (too_far & ((Bits(b) ^ signs_differ) - signs_differ)));
  }
};

}  // namespace epi::device::cpu
