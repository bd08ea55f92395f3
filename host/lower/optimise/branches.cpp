#include <algorithm>
#include <unordered_map>

#include "host/lower/form/walk.hpp"
#include "host/lower/optimise/passes.hpp"

namespace epi::lower {

namespace {

/// A mispredicted or divergent branch costs more than this many statements that were not needed.
constexpr std::size_t kLargestFlattened = 10;

bool is_cheap_and_safe(const Statement& statement) {
  if (const auto* compute = std::get_if<Compute>(&statement))
    return !kernels::is_division(compute->op) && compute->op != Operator::power &&
           compute->op <= Operator::to_float;
  return std::holds_alternative<Later>(statement) || std::holds_alternative<Select>(statement) ||
         std::holds_alternative<Count>(statement);
}

/// Takes out what the body counts whenever it runs.
Tally take_counts(Body& body) {
  Tally total;
  body.statements.remove_if([&](const Statement& statement) {
    const auto* count = std::get_if<Count>(&statement);
    const bool is_certain = count != nullptr && count->times.is_constant(1);
    if (is_certain) total.add(count->tally);
    return is_certain;
  });
  return total;
}

class BranchFlattener {
 public:
  explicit BranchFlattener(Form& form) : form_(form) {}

  void routine(Body& outermost) {
    each_body(outermost, [this](Body& body) {
      for (auto place = body.statements.begin(); place != body.statements.end();) {
        const auto* branch = std::get_if<Branch>(&*place);
        if (branch != nullptr && !branch->end && flatten(*branch, body.statements, place)) {
          place = body.statements.erase(place);
        } else {
          ++place;
        }
      }
    });
    if (same_as_.empty()) return;
    each_use_within(outermost, [this](Operand& operand) {
      while (operand.is_value() && same_as_.contains(operand.word))
        operand = same_as_[operand.word];
    });
  }

 private:
  using Statements = std::list<Statement>;

  /// Returns whether the statements that it put before `place` do all that the branch did.
  bool flatten(const Branch& branch, Statements& outer, Statements::iterator place) {
    Body& yes = *branch.yes;
    Body& no = *branch.no;
    const Tally if_yes = take_counts(yes);
    const Tally if_no = take_counts(no);
    const bool is_small =
        yes.completes && no.completes &&
        yes.statements.size() + no.statements.size() + branch.results.size() <= kLargestFlattened &&
        std::ranges::all_of(yes.statements, is_cheap_and_safe) &&
        std::ranges::all_of(no.statements, is_cheap_and_safe);

    // Only one arm keeps a count: the larger, which is entered apart in any case.
    const bool yes_counts = is_small || yes.statements.size() >= no.statements.size();
    const Tally common = yes_counts ? if_no : if_yes;
    Tally extra = yes_counts ? if_yes : if_no;
    extra.add(common, -1);
    if (common != Tally{}) outer.insert(place, Count{common, Operand::number(1)});
    if (extra != Tally{})
      (yes_counts ? yes : no).statements.emplace_back(Count{extra, Operand::number(1)});
    if (!is_small) return false;

    for (Body* arm : {&yes, &no}) {
      for (Statement& statement : arm->statements) {
        if (auto* count = std::get_if<Count>(&statement)) {
          Select times{form_.fresh(Type::number), branch.condition, count->times, {}};
          if (arm == &no) std::swap(times.yes, times.no);
          count->times = choose(times, outer, place);
        }
        outer.insert(place, std::move(statement));
      }
    }
    for (std::size_t k = 0; k < branch.results.size(); ++k) {
      const Operand result = branch.results[k];
      const Operand chosen =
          choose({result, branch.condition, yes.results[k], no.results[k]}, outer, place);
      if (chosen != result) same_as_[result.word] = chosen;
    }
    return true;
  }

  static Operand choose(const Select& select, Statements& outer, Statements::iterator place) {
    if (select.yes.is_constant(1) && select.no.is_constant(0)) return select.condition;
    outer.insert(place, select);
    return select.to;
  }

  Form& form_;
  std::unordered_map<Word, Operand> same_as_;
};

}  // namespace

void flatten_branches(Form& form) {
  for (const Routine& routine : form.routines) BranchFlattener(form).routine(*routine.body);
}

}  // namespace epi::lower
