// Spells a guarded process so that the laws of `|`, `0` and `new`, and the choice of names, make no
// difference. Equal texts mean congruent processes. Components that differ in nothing but their
// names keep their order, so the converse can fail.
#pragma once

#include "host/theory/state.hpp"

namespace epi::theory {

struct NormalText {
  std::vector<Word> words;
  std::vector<Index> order;  // the free names, as the text first mentions them
  std::size_t offspring = 0;
};

NormalText normal_text(Process guard, const std::vector<std::pair<Name, Datum>>& captured);

}  // namespace epi::theory
