#include <algorithm>
#include <unordered_map>

#include "host/lower/pack/passes.hpp"

namespace epi::lower {

void delay_loop_updates(DraftBlock& block) {
  if (block.body.empty() || block.body.back().op != Op::loop) return;
  std::unordered_map<Val, int> readers;
  for (const Operation& operation : block.body)
    for_each_operand(operation, [&](Val val) { ++readers[val]; });
  std::unordered_map<Val, Val> replaces;
  for (std::size_t k = 0; k < block.parameters.size(); ++k)
    replaces.emplace(block.body.back().list[k], block.parameters[k]);

  // Only an update by a constant is sure to keep no other value alive for longer.
  const auto stays = [&](const Operation& operation) {
    const auto old = replaces.find(operation.to);
    return !is_operator(operation.op) || old == replaces.end() || operation.a != old->second ||
           operation.b >= 0 || readers[operation.to] != 1;
  };
  std::stable_partition(block.body.begin(),
                        std::ranges::find_if(block.body, kernels::is_exit, &Operation::op), stays);
}

}  // namespace epi::lower
