// The code of an operator or a function of numbers, for operands of any shape.
#pragma once

#include "host/lower/specialise/representation.hpp"

namespace epi::lower {

class Arithmetic {
 public:
  Arithmetic(Shapes& shapes, Builder& builder, Control& control, Representation& values)
      : shapes_(shapes), b_(builder), control_(control), values_(values) {}

  /// The right operand of a function is 0.
  Outcome operate(Operator op, const Symbolic& left, const Symbolic& right, Site site);

 private:
  Outcome on_integers(Operator op, Operand left, Operand right, Site site);
  Outcome on_floats(Operator op, const Symbolic& left, const Symbolic& right, Site site);
  Operand promoted(const Symbolic& number);

  Shapes& shapes_;
  Builder& b_;
  Control& control_;
  Representation& values_;
};

}  // namespace epi::lower
