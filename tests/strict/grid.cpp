#include "tests/strict/grid.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace epi::tests {

void StrictBlock::barrier() { grid_.meet(block_, thread_, LaneGrid::Meeting::barrier); }

Word StrictBlock::sum(Word value) {
  shared_.operands[thread_] = value;
  grid_.meet(block_, thread_, LaneGrid::Meeting::sum);
  const Word result = std::reduce(shared_.operands.begin(), shared_.operands.end());
  barrier();
  return result;
}

Word StrictBlock::least(Word value) {
  shared_.operands[thread_] = value;
  grid_.meet(block_, thread_, LaneGrid::Meeting::least);
  const Word result = std::ranges::min(shared_.operands);
  barrier();
  return result;
}

Word StrictBlock::scan(Word value, Word& total) {
  shared_.operands[thread_] = value;
  grid_.meet(block_, thread_, LaneGrid::Meeting::scan);
  const auto own = shared_.operands.begin() + thread_;
  const Word before = std::reduce(shared_.operands.begin(), own);
  total = std::reduce(own, shared_.operands.end(), before);
  barrier();
  return before;
}

void LaneGrid::run(Word blocks, const Body& body) {
  constexpr Word kJunk = 0x5A5A5A5A5A5A5A5A;
  if (blocks < 1) throw Violation("a launch of no blocks");
  const std::size_t count = blocks * threads_;
  while (lanes_.size() < count) {
    lane_at_.push_back(&lanes_.emplace_back(*this, static_cast<int>(lanes_.size())));
  }
  runnable_ = lane_at_;
  blocks_.assign(blocks,
                 {{{kJunk, kJunk, kJunk, kJunk, kJunk}, std::vector<Word>(threads_, kJunk)}});
  body_ = &body;
  lane_table_ = lane_at_.data();
  run_table_ = runnable_.data();
  block_table_ = blocks_.data();
  runnable_count_ = count;

  publish(&launch_token_);
  yield(host_);
  observe(&end_token_);
  if (!std::exchange(diverged_, false)) return;
  lanes_.clear();
  lane_at_.clear();
  throw Violation("the lanes of a block did not all reach the same barrier");
}

void LaneGrid::serve(void* argument) {
  for (;;) {
    Lane& lane = *static_cast<Lane*>(argument);
    LaneGrid& grid = [](Lane& of) EPI_UNCHECKED -> LaneGrid& { return of.grid; }(lane);
    observe(&grid.launch_token_);
    const Word block = lane.number / grid.threads_;
    const int thread = lane.number % grid.threads_;
    StrictLanes lanes(grid, grid.blocks_[block].shared, block, std::ssize(grid.blocks_), thread);
    (*grid.body_)(lanes);
    publish(&grid.end_token_);
    grid.meet(block, thread, Meeting::end);
  }
}

EPI_UNCHECKED void LaneGrid::meet(Word block, int thread, Meeting meeting) {
  Block& own = block_table_[block];
  Lane** lanes = lane_table_ + block * threads_;
  // A lane that is slow to leave one barrier must not be ordered after arrivals at the next.
  Word* token = &own.tokens[own.passed % 2];
  publish(token);
  if (own.arrived++ > 0 && own.meeting != meeting) diverged_ = true;
  own.meeting = meeting;
  if (own.arrived == threads_ && meeting != Meeting::end) {
    own.arrived = 0;
    ++own.passed;
    ++barriers_;
    for (int k = 0; k < threads_; ++k) run_table_[runnable_count_++] = lanes[k];
  }
  yield(lanes[thread]->fiber);
  if (meeting != Meeting::end) observe(token);
}

EPI_UNCHECKED void LaneGrid::yield(Fiber& from) {
  if (runnable_count_ == 0 || diverged_) return from.switch_to(host_);
  random_ = random_ * 6364136223846793005 + 1442695040888963407;
  Lane*& drawn = run_table_[(random_ >> 33) % runnable_count_];
  Fiber& next = drawn->fiber;
  drawn = run_table_[--runnable_count_];
  if (&next != &from) from.switch_to(next);
}

}  // namespace epi::tests
