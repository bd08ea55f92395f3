#include <utility>

#include "host/lower/pack/passes.hpp"

namespace epi::lower {

using kernels::kFirstParameter;
using kernels::Reg;

std::vector<Move> moves_into_parameters(std::vector<Reg> sources) {
  const auto is_overwritten = [&](Reg reg) {
    const Reg k = reg - kFirstParameter;
    return k >= 0 && k < std::ssize(sources) && sources[k] != reg;
  };
  std::vector<int> readers(sources.size());
  for (const Reg source : sources) {
    if (is_overwritten(source)) ++readers[source - kFirstParameter];
  }

  std::vector<Move> moves;
  // Setting one parameter may free the one that it was read from, and so on down a chain.
  const auto set_chain = [&](Reg to, Reg saved) {
    while (is_overwritten(to) && readers[to - kFirstParameter] == 0) {
      const Reg from = std::exchange(sources[to - kFirstParameter], to);
      moves.push_back({to, from == saved ? kernels::kPart : from});
      if (!is_overwritten(from)) break;
      --readers[from - kFirstParameter];
      to = from;
    }
  };
  const Reg end = kFirstParameter + static_cast<Reg>(sources.size());
  for (Reg to = kFirstParameter; to < end; ++to) set_chain(to, kernels::kPart);
  // Only cycles are left. Each is opened by putting one value aside.
  for (Reg to = kFirstParameter; to < end; ++to) {
    if (!is_overwritten(to)) continue;
    moves.push_back({kernels::kPart, to});
    readers[to - kFirstParameter] = 0;
    set_chain(to, to);
  }
  return moves;
}

}  // namespace epi::lower
