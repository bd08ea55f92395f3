#include <algorithm>
#include <utility>

#include "host/lower/form/walk.hpp"
#include "host/lower/optimise/passes.hpp"

namespace epi::lower {

namespace {

/// A value is live if an effect or a reply reads it, or a live value is made from it.
class Liveness {
 public:
  explicit Liveness(Form& form)
      : form_(form), live_(form.value_count), last_link_(form.value_count, -1) {
    const auto root = [this](const Operand& operand) { mark(operand); };
    for (const Routine& routine : form.routines) {
      each_in(root, routine.body->end, routine.body->results);
      if (routine.role == Routine::Role::closure) each_in(root, routine.parameters);
      each_statement(*routine.body, [this](Statement& statement) { note(statement); });
    }
    while (!open_.empty()) {
      const Word value = open_.back();
      open_.pop_back();
      for (Word k = last_link_[value]; k >= 0; k = links_[k].previous) mark(links_[k].source);
    }
  }

  bool operator()(const Operand& value) const { return live_[value.word]; }

 private:
  struct Link {
    Operand source;
    Word previous;
  };

  void mark(const Operand& operand) {
    if (!operand.is_value() || live_[operand.word]) return;
    live_[operand.word] = true;
    open_.push_back(operand.word);
  }

  void link(const Operand& value, const Operand& source) {
    if (!source.is_value()) return;
    links_.push_back({source, std::exchange(last_link_[value.word], std::ssize(links_))});
  }

  void note(Statement& statement) {
    const auto root = [this](const Operand& operand) { mark(operand); };
    if (only_computes(statement)) {
      each_result(statement, [&](const Operand& value) {
        each_use(statement, [&](const Operand& source) { link(value, source); });
      });
    } else if (const auto* branch = std::get_if<Branch>(&statement)) {
      note(*branch);
    } else if (const auto* map = std::get_if<Map>(&statement)) {
      each_in(root, map->start, map->length);
    } else if (const auto* join = std::get_if<Join>(&statement)) {
      for (const Call& call : join->calls) {
        each_in(root, call.callee, call.start);
        if (call.callee.is != Operand::Is::routine) each_in(root, call.arguments);
      }
    } else {
      each_use(statement, root);
    }
    each_known_call(statement, [this](Word callee, const Operands& arguments) {
      for (std::size_t k = 0; k < arguments.size(); ++k)
        link(form_.routines[callee].parameters[k], arguments[k]);
    });
  }

  /// A branch that suspends keeps all its results, so that the calls in it stay tail calls.
  void note(const Branch& branch) {
    const auto root = [this](const Operand& operand) { mark(operand); };
    mark(branch.condition);
    if (branch.end) each_in(root, branch.results);
    for (const Body* arm : {branch.yes, branch.no}) {
      each_in(root, arm->end);
      for (std::size_t k = 0; k < arm->results.size(); ++k)
        link(branch.results[k], arm->results[k]);
    }
  }

  Form& form_;
  std::vector<bool> live_;
  std::vector<Word> last_link_;
  std::vector<Link> links_;
  std::vector<Word> open_;
};

/// Keeps the words that stand where `takers` has a live value.
void keep_taken(Operands& words, const Operands& takers, const Liveness& is_live) {
  std::size_t kept = 0;
  for (std::size_t k = 0; k < words.size(); ++k) {
    if (is_live(takers[k])) words[kept++] = words[k];
  }
  words.resize(kept);
}

}  // namespace

void sweep_values(Form& form) {
  const Liveness is_live(form);
  const auto is_dead = [&](const Statement& statement) {
    bool dead = only_computes(statement);
    if (dead) each_result(statement, [&](const Operand& value) { dead = !is_live(value); });
    return dead;
  };
  const auto trim = [&](Statement& statement) {
    each_known_call(statement, [&](Word callee, Operands& arguments) {
      keep_taken(arguments, form.routines[callee].parameters, is_live);
    });
    if (auto* branch = std::get_if<Branch>(&statement)) {
      for (Operands* words : {&branch->yes->results, &branch->no->results, &branch->results})
        keep_taken(*words, branch->results, is_live);
    }
  };
  for (const Routine& routine : form.routines) {
    each_body(*routine.body, [&](Body& body) {
      body.statements.remove_if(is_dead);
      std::ranges::for_each(body.statements, trim);
    });
  }
  for (Routine& routine : form.routines)
    keep_taken(routine.parameters, routine.parameters, is_live);
}

}  // namespace epi::lower
