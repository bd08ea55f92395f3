#include <unordered_map>

#include "host/lower/form/walk.hpp"
#include "host/lower/optimise/passes.hpp"

namespace epi::lower {

namespace {

/// A parameter starts with no value, and is taken to be constant until a second one reaches it.
class ConstantFinder {
 public:
  explicit ConstantFinder(Form& form) {
    for (const Routine& routine : form.routines) {
      for (const Operand& parameter : routine.parameters)
        facts_[parameter.word].varies = routine.role == Routine::Role::closure;
    }
    std::vector<std::pair<Operand, Word>> passed;
    for (const Routine& routine : form.routines) {
      each_statement(*routine.body, [&](Statement& statement) {
        each_known_call(statement, [&](Word callee, const Operands& arguments) {
          for (std::size_t k = 0; k < arguments.size(); ++k)
            passed.emplace_back(arguments[k], form.routines[callee].parameters[k].word);
        });
      });
    }
    for (const auto& [argument, parameter] : passed) {
      const auto source = argument.is_value() ? facts_.find(argument.word) : facts_.end();
      if (source != facts_.end() && !source->second.varies) {
        source->second.passed_to.push_back(parameter);
      } else {
        pending_.emplace_back(argument, parameter);
      }
    }
    while (!pending_.empty()) reach_next();
  }

  void substitute(Operand& operand) const {
    const auto found = operand.is_value() ? facts_.find(operand.word) : facts_.end();
    if (found == facts_.end() || found->second.varies) return;
    if (const auto constant = found->second.constant)
      operand = {Operand::Is::constant, operand.type, *constant};
  }

 private:
  struct Facts {
    std::optional<Word> constant;
    bool varies = false;
    std::vector<Word> passed_to;
  };

  void reach_next() {
    const auto [argument, parameter] = pending_.back();
    pending_.pop_back();
    Facts& facts = facts_[parameter];
    if (facts.varies || (argument.is_constant() && facts.constant == argument.word)) return;
    facts.varies = facts.constant || !argument.is_constant();
    facts.constant = argument.word;
    for (const Word next : facts.passed_to) pending_.emplace_back(argument, next);
  }

  std::unordered_map<Word, Facts> facts_;
  std::vector<std::pair<Operand, Word>> pending_;
};

}  // namespace

void propagate_constants(Form& form) {
  const ConstantFinder finder(form);
  for (const Routine& routine : form.routines)
    each_use_within(*routine.body, [&](Operand& operand) { finder.substitute(operand); });
}

}  // namespace epi::lower
