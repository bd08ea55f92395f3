#include <algorithm>

#include "host/lower/form/walk.hpp"
#include "host/lower/optimise/passes.hpp"

namespace epi::lower {

void number_demands(Form& form) {
  std::vector<Check*> checks;
  for (const Routine& routine : form.routines) {
    each_statement(*routine.body, [&](Statement& statement) {
      if (auto* check = std::get_if<Check>(&statement)) checks.push_back(check);
    });
  }
  const auto key = [](const Demand& d) {
    return std::tuple(d.site.begin, d.site.end, d.what, d.arity, d.op, d.site.owner);
  };
  std::ranges::sort(checks, {},
                    [&](const Check* check) { return key(form.demands[check->demand]); });
  std::vector<Demand> ordered;
  for (Check* check : checks) {
    const Demand& demand = form.demands[check->demand];
    if (ordered.empty() || key(ordered.back()) != key(demand)) ordered.push_back(demand);
    check->demand = static_cast<std::int32_t>(ordered.size() - 1);
  }
  form.demands = std::move(ordered);
}

}  // namespace epi::lower
