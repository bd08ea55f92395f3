#include <fmt/format.h>

#include <algorithm>

#include "host/lower/form/inspect.hpp"
#include "host/lower/form/walk.hpp"

namespace epi::lower {

namespace {

class Verifier {
 public:
  explicit Verifier(const Form& form) : form_(form), states_(form.value_count) {}

  void routine(std::size_t number) {
    number_ = number;
    const Routine& routine = form_.routines[number];
    const auto set = [this](const Operand& operand) {
      if (operand.is_value()) define(operand);
    };
    each_in(set, routine.start, routine.index, routine.parameters);
    require(routine.index.is_value() == (routine.role == Routine::Role::cell),
            "exactly the cells have an index");
    body(*routine.body, true);
    leave_scope(0);
  }

 private:
  struct State {
    bool defined = false;
    bool in_scope = false;
    bool is_reference = false;
  };

  void require(bool holds, std::string_view rule) const {
    if (!holds) throw std::logic_error(fmt::format("routine {} breaks a rule: {}", number_, rule));
  }

  void define(const Operand& value) {
    require(!states_.at(value.word).defined, "each value is set once");
    states_[value.word] = {true, true, value.is_reference()};
    scope_.push_back(value.word);
  }

  void leave_scope(std::size_t size) {
    for (; scope_.size() > size; scope_.pop_back()) states_[scope_.back()].in_scope = false;
  }

  void use(const Operand& operand) const {
    if (operand.is == Operand::Is::routine)
      require(operand.word < std::ssize(form_.routines), "every routine exists");
    if (!operand.is_value()) return;
    require(states_.at(operand.word).in_scope, "a value is set before it is read");
    require(states_[operand.word].is_reference == operand.is_reference(), "a value has one type");
  }

  void require_types(const Operands& given, const Operands& wanted) const {
    require(std::ranges::equal(given, wanted, {}, &Operand::is_reference, &Operand::is_reference),
            "words are passed in the types that they are taken in");
  }

  void body(const Body& body, bool ends_in_time) {
    const std::size_t outer = scope_.size();
    const auto read = [this](const Operand& operand) { use(operand); };
    for (const Statement& statement : body.statements) {
      each_use(statement, read);
      std::visit([this](const auto& one) { rules(one); }, statement);
      each_result(statement, [this](const Operand& value) { define(value); });
    }
    require(body.suspends == std::ranges::any_of(body.statements, suspends),
            "a body knows whether it suspends");
    require(!body.completes || body.end.has_value() == ends_in_time,
            "a body has an end exactly if it may be waited for");
    each_in(read, body.end, body.results);
    leave_scope(outer);
  }

  void rules(const auto& /*statement*/) {}

  void rules(const Compute& s) {
    require(!s.left.is_reference() || kernels::is_comparison(s.op), "references are only compared");
  }

  void rules(const Store& s) {
    require(s.array.is_reference(), "only objects are stored into");
    require(!s.raises || !s.word.is_reference(), "only numbers are raised");
  }

  void rules(const Load& s) { require(s.object.is_reference(), "only objects are read"); }
  void rules(const Header& s) { require(s.object.is_reference(), "only objects have headers"); }

  void rules(const Branch& s) {
    require(s.condition.type == Type::flag || s.condition.is_constant(), "a condition is a flag");
    require(s.end.has_value() == (s.yes->suspends || s.no->suspends),
            "a branch suspends if an arm does");
    for (const Body* arm : {s.yes, s.no}) {
      deep([&] { body(*arm, s.end.has_value()); });
      if (arm->completes) require_types(arm->results, s.results);
    }
  }

  void rules(const Join& s) {
    for (const Call& call : s.calls) {
      if (call.callee.is != Operand::Is::routine) continue;
      const Routine& callee = form_.routines[call.callee.word];
      require(callee.role == Routine::Role::function, "only a function is called by name");
      require_types(call.arguments, callee.parameters);
      if (callee.body->completes) require_types(callee.body->results, call.results);
    }
  }

  void rules(const Map& s) {
    const Routine& cell = form_.routines[s.cell.word];
    require(cell.role == Routine::Role::cell, "a map runs a cell");
    require_types(s.arguments, cell.parameters);
    require(!cell.body->completes ||
                std::ssize(cell.body->results) == kernels::words_per_cell(s.layout),
            "a cell fills its place in the array");
  }

  const Form& form_;
  std::vector<State> states_;
  std::vector<Word> scope_;
  std::size_t number_ = 0;
};

}  // namespace

void verify(const Form& form) {
  Verifier verifier(form);
  for (std::size_t number = 0; number < form.routines.size(); ++number) verifier.routine(number);
}

}  // namespace epi::lower
