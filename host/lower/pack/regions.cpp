#include <algorithm>
#include <ranges>
#include <unordered_set>

#include "host/lower/pack/passes.hpp"

namespace epi::lower {

namespace {

/// Counting a branch's lanes costs about as much as this many operations.
constexpr std::size_t kSmall = 1;

/// Operations that no later one reads any more, such as the mask of a folded branch.
void drop_unread(std::vector<Operation>& body) {
  std::unordered_set<Val> read;
  for (const Operation& operation : std::views::reverse(body)) {
    if (operation.to != kNoVal && !read.contains(operation.to)) continue;
    for_each_operand(operation, [&](Val val) { read.insert(val); });
  }
  std::erase_if(body, [&](const Operation& operation) {
    return operation.to != kNoVal && !read.contains(operation.to);
  });
}

}  // namespace

void fold_small_regions(Draft& draft, DraftBlock& block) {
  std::unordered_map<int, std::size_t> sizes;  // per region: where it starts, then its length
  std::vector<int> seconds;
  for (std::size_t k = 0; k < block.body.size(); ++k) {
    const Operation& operation = block.body[k];
    if (operation.op == Op::enter) sizes[operation.region] = k;
    if (operation.op != Op::end) continue;
    sizes[operation.region] = k - sizes[operation.region] - 1;
    if (draft.regions[operation.region].sibling >= 0) seconds.push_back(operation.region);
  }

  // A region is made after its parent, so going backwards settles the children first.
  std::ranges::sort(seconds, std::greater{});
  std::unordered_set<int> folded;
  for (const int second : seconds) {
    int small = second;
    int other = draft.regions[second].sibling;
    if (sizes[other] < sizes[small]) std::swap(small, other);
    if (sizes[small] > kSmall) continue;
    const kernels::Tally tally = draft.regions[small].tally;
    draft.regions[draft.regions[small].parent].tally.add(tally);
    draft.regions[other].tally.add(tally, -1);
    folded.insert(small);
    if (sizes[other] <= kSmall && draft.regions[other].tally == kernels::Tally{})
      folded.insert(other);
  }
  std::erase_if(block.body, [&](const Operation& operation) {
    return (operation.op == Op::enter || operation.op == Op::end) &&
           folded.contains(operation.region);
  });
  drop_unread(block.body);
}

}  // namespace epi::lower
