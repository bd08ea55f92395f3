// Arithmetic on IEEE doubles, which words hold by their bits. Nothing is fused, so the basic
// operations give the same bits on every processor.
#pragma once

#include "kernels/object.hpp"
#include "kernels/operators.hpp"

namespace epi::kernels {

#ifdef __CUDA_ARCH__
EPI_INLINE double as_float(Word bits) { return __longlong_as_double(bits); }
EPI_INLINE Word bits_of(double x) { return __double_as_longlong(x); }
EPI_INLINE double unfused_product(double x, double y) { return __dmul_rn(x, y); }
#define EPI_BUILTIN(name) ::name
#define EPI_LIBM(name) ::name
#else
EPI_INLINE double as_float(Word bits) { return __builtin_bit_cast(double, bits); }
EPI_INLINE Word bits_of(double x) { return __builtin_bit_cast(Word, x); }
EPI_INLINE double unfused_product(double x, double y) { return x * y; }
#define EPI_BUILTIN(name) __builtin_##name
// Under other names, or a compiler would fold them, and round differently from the library.
#define EPI_LIBM(name) libm_##name
extern "C" {
double libm_pow(double, double) noexcept __asm__("pow");
double libm_exp(double) noexcept __asm__("exp");
double libm_log(double) noexcept __asm__("log");
double libm_sin(double) noexcept __asm__("sin");
double libm_cos(double) noexcept __asm__("cos");
}
#endif

EPI_INLINE constexpr bool takes_floats(Operator op) {
  return op <= Operator::divide || op == Operator::power ||
         (op >= Operator::less && op != Operator::whole);
}

EPI_INLINE constexpr bool gives_float(Operator op) {
  return !is_comparison(op) && op != Operator::to_integer;
}

EPI_INLINE constexpr bool is_transcendental(Operator op) {
  return op == Operator::power || (op >= Operator::exponential && op <= Operator::cosine);
}

/// The floats that round to an integer lie from minus this up to just below it.
constexpr double kPastIntegers = 9223372036854775808.0;

EPI_INLINE bool fits_integer(double x) { return x >= -kPastIntegers && x < kPastIntegers; }

static EPI_OUTLINE __attribute__((unused)) double transcend(Operator op, double x, double y) {
  switch (op) {
    case Operator::exponential: return EPI_LIBM(exp)(x);
    case Operator::logarithm: return EPI_LIBM(log)(x);
    case Operator::sine: return EPI_LIBM(sin)(x);
    case Operator::cosine: return EPI_LIBM(cos)(x);
    default: return EPI_LIBM(pow)(x, y);
  }
}

/// Total, like `apply`. `to_float` alone takes an integer.
EPI_INLINE Word apply_to_floats(Operator op, Word a, Word b) {
  const double x = as_float(a);
  const double y = as_float(b);
  switch (op) {
    case Operator::add: return bits_of(x + y);
    case Operator::subtract: return bits_of(x - y);
    case Operator::multiply: return bits_of(unfused_product(x, y));
    case Operator::divide: return bits_of(x / y);
    case Operator::less: return x < y;
    case Operator::less_equal: return x <= y;
    case Operator::more: return x > y;
    case Operator::more_equal: return x >= y;
    case Operator::equal: return x == y;
    case Operator::not_equal: return x != y;
    case Operator::to_float: return bits_of(static_cast<double>(a));
    case Operator::to_integer: return fits_integer(x) ? static_cast<Word>(x) : 0;
    case Operator::square_root: return bits_of(EPI_BUILTIN(sqrt)(x));
    case Operator::floor: return bits_of(EPI_BUILTIN(floor)(x));
    case Operator::ceiling: return bits_of(EPI_BUILTIN(ceil)(x));
    default: return bits_of(transcend(op, x, y));
  }
}

/// Why an operation, or a prefix of Eπ, has no value.
enum class Flaw : unsigned char { none, operand, float_operand, name_operand, number_as_channel };

/// For the engines that learn the kind of a number as they run. A function ignores `b`.
EPI_INLINE Flaw calculate(Operator op, Item a, Item b, Item& result) {
  if (!a.is_number() || !b.is_number()) return Flaw::name_operand;
  const bool has_float = a.is_float() || b.is_float();
  if (!has_float && (!is_function(op) || op == Operator::to_integer || op == Operator::whole)) {
    result = {apply(op, a.number, b.number), 0};
    return has_value(op, b.number) ? Flaw::none : Flaw::operand;
  }
  if (!takes_floats(op)) return Flaw::float_operand;
  const auto promoted = [](Item x) {
    return x.is_float() ? x.number : bits_of(static_cast<double>(x.number));
  };
  const Word x = promoted(a);
  result = {op == Operator::to_float ? x : apply_to_floats(op, x, promoted(b)),
            gives_float(op) ? kFloatTag : 0};
  return op == Operator::to_integer && !fits_integer(as_float(x)) ? Flaw::operand : Flaw::none;
}

}  // namespace epi::kernels
