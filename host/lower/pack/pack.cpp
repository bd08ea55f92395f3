#include "host/lower/pack/pack.hpp"

#include "host/lower/pack/passes.hpp"
#include "host/support/size_of.hpp"

namespace epi::lower {

device::BlockTables pack(const Form& form) {
  device::BlockTables tables;
  ConstantPool constants(form.givens.size());
  SizeBudget budget;
  const auto add_blocks = [&](std::int32_t first, const auto& make) {
    Draft draft(constants, budget);
    make(draft);
    connect_blocks(draft, size_of(tables.blocks) - 1);
    for (int k = 0; k < std::ssize(draft.blocks); ++k) {
      DraftBlock& block = draft.blocks[k];
      fold_small_regions(draft, block);
      guard_masks(draft, k);
      delay_loop_updates(block);
      (k == 0 ? tables.blocks[first] : tables.blocks.emplace_back()) =
          assemble(draft, block, tables);
    }
  };

  tables.routines = static_cast<std::int32_t>(form.routines.size());
  tables.blocks.resize(tables.after_cells() + 1);
  std::vector<Val> vals(form.value_count);
  for (std::int32_t number = 0; number < tables.routines; ++number)
    add_blocks(number, [&](Draft& draft) { split_routine(form, number, draft, vals); });
  add_blocks(tables.start(), [&](Draft& draft) { draft_start(draft, form.settings.profile); });
  add_blocks(tables.after_calls(), draft_after_calls);
  add_blocks(tables.after_cells(), draft_after_cells);

  for (std::int32_t number = 0; number < tables.routines; ++number) {
    if (form.routines[number].links) tables.linking.push_back(number);
  }
  tables.constants = std::move(constants.words);
  tables.first_given = ConstantPool::kFirstGiven;
  tables.site_count = std::ssize(form.sites);
  tables.fused = form.settings.fuse;
  tables.profiled = form.settings.profile;
  return tables;
}

}  // namespace epi::lower
