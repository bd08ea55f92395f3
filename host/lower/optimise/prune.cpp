#include "host/lower/form/walk.hpp"
#include "host/lower/optimise/passes.hpp"

namespace epi::lower {

void prune_routines(Form& form) {
  std::vector<Word> number_of(form.routines.size(), -1);
  std::deque<Routine> kept;
  const auto keep = [&](Word old) {
    if (number_of[old] < 0) {
      number_of[old] = std::ssize(kept);
      kept.push_back(std::move(form.routines[old]));
    }
    return number_of[old];
  };
  keep(0);
  // NOLINTNEXTLINE(modernize-loop-convert): the list grows on the way
  for (std::size_t k = 0; k < kept.size(); ++k) {
    each_use_within(*kept[k].body, [&](Operand& operand) {
      if (operand.is == Operand::Is::routine) operand.word = keep(operand.word);
    });
  }
  form.routines = std::move(kept);
}

}  // namespace epi::lower
