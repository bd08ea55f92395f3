// The paper's small steps: BUTF reduced by substitution, in any order of the operands.
#pragma once

#include <map>

#include "host/butf/syntax.hpp"
#include "host/limits/watchdog.hpp"

namespace epi::butf {

struct SmallStep {
  std::string_view rule;
  Site site;
  const Expression* result;  // the whole expression
};

/// A free variable names a recursive function, and so is a value.
bool is_value(const Expression& expression);

/// A `let rec` costs no step. Its functions are put aside as soon as it could be reduced.
class SmallStepper {
 public:
  SmallStepper(const Source& source, const Tree& program, const std::vector<Value>& inputs,
               ReferenceMeter& meter);

  /// It has the names of the variables of all expressions.
  [[nodiscard]] const Tree& tree() const { return tree_; }

  const Expression* start();
  /// Leftmost first. Throws Error for a step that the paper's style of rule cannot express.
  std::vector<SmallStep> steps_of(const Expression& expression);
  /// Inside one `let rec` of the functions that it needs.
  const Expression* closed(const Expression* expression);

 private:
  struct Substitution {
    std::map<Variable, const Expression*> values;
    std::map<Variable, Variable> renamed;
  };
  struct Function {
    const Pattern* name;
    const Expression* lambda;
  };

  const Expression* add(Expression expression);
  const Expression* literal(const Value& value, Site site);
  const Expression* number(kernels::Item value, Site site);
  const Pattern* copy(const Pattern& pattern, Substitution& substitution);
  const Expression* copy(const Expression& expression, Substitution& substitution);
  const Expression* put_functions_aside(const Expression* expression);

  // These give null where the expression is stuck.
  const Expression* contract(const Expression& redex);
  const Expression* call(const Expression& function, const Expression& argument);
  const Expression* calculate(const Expression& redex);
  const Expression* map(const Expression& pair, Site site);
  const Expression* access(const Expression& redex);

  const Source& source_;
  const Tree& program_;
  const std::vector<Value>& inputs_;
  ReferenceMeter& meter_;
  Tree tree_;
  std::map<Variable, Function> functions_;
};

}  // namespace epi::butf
