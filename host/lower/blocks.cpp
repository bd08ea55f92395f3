#include "host/lower/blocks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "host/lower/instances.hpp"
#include "host/lower/passes.hpp"

namespace epi::lower {

namespace {

/// Instances that were only needed while shapes were still growing are left out.
std::vector<int> reachable(const Instances& instances) {
  std::vector<int> found{0};
  std::set<int> seen{0};
  for (std::size_t k = 0; k < found.size(); ++k) {
    for (const int callee : instances.all[found[k]].callees) {
      if (seen.insert(callee).second) found.push_back(callee);
    }
  }
  return found;
}

std::string title_of(const Instance& instance, const calculus::Module& module) {
  if (instance.function == nullptr) return "the program";
  return fmt::format("{} : {} -> {}", module.spelling(instance.function->name),
                     to_string(instance.argument, module), to_string(instance.result, module));
}

std::string title_of(DraftBlock::Entered entered, int first_block) {
  constexpr std::array kRoles{"", "goes on", "one cell of a map", "after a join", "after a map"};
  return fmt::format("{}, in block {}", kRoles.at(static_cast<std::size_t>(entered)), first_block);
}

/// Faults of one round are told apart by this number, so it must not depend on how code was copied.
void number_checks_by_site(BlockProgram& program, const std::vector<Demand>& demands) {
  const auto key = [](const Demand& d) {
    return std::tuple(d.site.begin, d.site.end, d.what, d.arity, d.op, d.site.owner);
  };
  std::vector<std::int32_t> order(demands.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::int32_t k) { return key(demands[k]); });
  std::vector<std::int32_t> numbers(demands.size());
  for (const std::int32_t k : order) {
    if (program.demands.empty() || key(program.demands.back()) != key(demands[k]))
      program.demands.push_back(demands[k]);
    numbers[k] = static_cast<std::int32_t>(program.demands.size() - 1);
  }
  for (kernels::Instruction& in : program.tables.instructions) {
    if (in.op == Op::check) in.detail = numbers[in.detail];
  }
}

}  // namespace

BlockProgram lower_to_blocks(const calculus::Module& module, const FlowProgram& flow,
                             Shapes& shapes, const std::vector<Shape>& inputs, Settings settings) {
  Instances instances(module, flow, settings, shapes);
  instances.compile(inputs);

  BlockProgram program;
  device::BlockTables& tables = program.tables;
  tables.blocks.resize(instances.all.size());
  program.titles.resize(instances.all.size());
  for (const int number : reachable(instances)) {
    Routine& routine = *instances.all[number].routine;
    const auto parameters_of = [&](const Operation& exit) {
      if (exit.starts >= 0) return routine.parameter_kinds(routine.blocks[exit.starts]);
      if (exit.op == Op::call) return Control::unknown_call_kinds(settings);
      const Routine& callee = *instances.all[exit.detail].routine;
      return callee.parameter_kinds(callee.blocks[0]);
    };
    connect_blocks(routine, static_cast<int>(tables.blocks.size()) - 1);
    for (int k = 0; k < std::ssize(routine.blocks); ++k) {
      DraftBlock& draft = routine.blocks[k];
      fold_small_branches(routine, draft);
      guard_masks(routine, k);
      delay_loop_updates(draft);
      const kernels::Block block = assemble(routine, draft, parameters_of, tables);
      if (draft.entered == DraftBlock::Entered::by_call) {
        tables.blocks[number] = block;
        program.titles[number] = title_of(instances.all[number], module);
      } else {
        tables.blocks.push_back(block);
        program.titles.push_back(title_of(draft.entered, number));
      }
    }
  }

  number_checks_by_site(program, instances.pools.demands);
  tables.constants = std::move(instances.pools.constants);
  tables.site_count = std::ssize(instances.pools.sites);
  tables.fused = settings.fuse;
  tables.profiled = settings.profile;
  program.inputs = std::move(instances.inputs);
  program.data = std::move(instances.pools.data);
  program.sites = std::move(instances.pools.sites);
  return program;
}

}  // namespace epi::lower
