#include "host/lower/specialise/arithmetic.hpp"

namespace epi::lower {

Outcome Arithmetic::operate(Operator op, const Symbolic& left, const Symbolic& right, Site site) {
  const Demand numbers{Demand::For::operand, site, op};
  if (!b_.form.settings.floats || !kernels::takes_floats(op)) {
    const auto a = values_.as_integer(left, numbers);
    const auto b = a ? values_.as_integer(right, numbers) : std::nullopt;
    return a && b ? on_integers(op, *a, *b, site) : std::nullopt;
  }
  if (!values_.is_number(left, numbers) || !values_.is_number(right, numbers)) return std::nullopt;
  const Operand a = values_.is_float(left);
  const Operand b = values_.is_float(right);
  if (a.is_constant(1) || b.is_constant(1) ||
      (kernels::is_function(op) && op != Operator::to_integer))
    return on_floats(op, left, right, site);
  return values_.either(
      b_.compute(Operator::bit_or, a, b), [&] { return on_floats(op, left, right, site); },
      [&] { return on_integers(op, left.words[0], right.words[0], site); });
}

Outcome Arithmetic::on_integers(Operator op, Operand left, Operand right, Site site) {
  if (op == Operator::to_integer) return values_.number(left);
  const Demand defined{Demand::For::operands, site, op};
  if (kernels::is_division(op) && !values_.require({}, right, defined, left, right))
    return std::nullopt;
  if (kernels::takes_count(op) && !values_.require(right, kSignBit, defined, left, right))
    return std::nullopt;
  return values_.number(b_.compute(op, left, right));
}

Outcome Arithmetic::on_floats(Operator op, const Symbolic& left, const Symbolic& right, Site site) {
  const Operand x = promoted(left);
  if (op == Operator::to_integer) {
    const auto against = [&](Operator relation, double bound) {
      return b_.compute_floats(relation, x, Operand::number(kernels::bits_of(bound)));
    };
    const Operand fits =
        b_.compute(Operator::bit_and, against(Operator::less, kernels::kPastIntegers),
                   against(Operator::more_equal, -kernels::kPastIntegers));
    if (!values_.require({}, fits, {Demand::For::operands, site, op}, x)) return std::nullopt;
  }
  const Operand result = op == Operator::to_float ? x : b_.compute_floats(op, x, promoted(right));
  return {{shapes_.of(kernels::gives_float(op) ? ShapeNode::Is::floating : ShapeNode::Is::number),
           {result}}};
}

Operand Arithmetic::promoted(const Symbolic& number) {
  const Operand word = number.words[0];
  const Operand is_float = values_.is_float(number);
  if (is_float.is_constant(1)) return word;
  return b_.select(is_float, word, b_.compute_floats(Operator::to_float, word, {}), Type::number);
}

}  // namespace epi::lower
