#include "host/lower/generate/hoisting.hpp"

namespace epi::lower {

namespace {

bool is_cut(const Compute& s, const Motion& motion) {
  return kernels::is_comparison(s.op) && !s.on_floats && motion.is_even(s.left) &&
         motion.is_even(s.right) && (motion.is_invariant(s.left) || motion.is_invariant(s.right));
}

void search(const Form& form, const Body& body, bool always_runs, bool is_optional,
            Hoisted& found) {
  for (const Statement& statement : body.statements) {
    if (const auto* branch = std::get_if<Branch>(&statement)) {
      for (const Body* arm : {branch->yes, branch->no})
        search(form, *arm, false, is_optional, found);
    } else if (found.motion.note(statement, always_runs)) {
      found.invariant.push_back(&statement);
      found.left_out.insert(&statement);
    } else if (const auto* check = std::get_if<Check>(&statement)) {
      if ((always_runs || is_optional) &&
          form.demands[check->demand].what == Demand::For::index_range &&
          found.motion.is_monotone(check->value) && found.motion.is_invariant(check->bound)) {
        found.at_both_ends.push_back(check);
        found.left_out.insert(&statement);
      }
    } else if (const auto* compute = std::get_if<Compute>(&statement)) {
      if (is_cut(*compute, found.motion)) found.cuts.push_back(compute);
    }
  }
}

}  // namespace

Hoisted hoist(const Form& form, const Routine& cell, bool is_optional) {
  Hoisted found{Motion(cell)};
  search(form, *cell.body, true, is_optional, found);
  return found;
}

}  // namespace epi::lower
