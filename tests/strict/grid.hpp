// Runs thread blocks the way a GPU may: every lane is a fiber, and which one goes on is drawn at
// random at each barrier.
#pragma once

#include <deque>
#include <functional>
#include <stdexcept>
#include <vector>

#include "kernels/simt_lanes.hpp"
#include "tests/strict/fiber.hpp"

namespace epi::tests {

using kernels::Word;

/// Something that would be undefined on a GPU.
struct Violation : std::logic_error {
  using std::logic_error::logic_error;
};

class LaneGrid;

/// One lane's view of its thread block, as kernels::SimtLanes needs it.
class StrictBlock {
 public:
  struct Shared {
    Word mailbox[kernels::kMailboxWords];
    std::vector<Word> operands;
  };

  StrictBlock(LaneGrid& grid, Shared& shared, Word block, Word blocks, int thread)
      : grid_(grid), shared_(shared), block_(block), blocks_(blocks), thread_(thread) {}

  [[nodiscard]] int thread() const { return thread_; }
  [[nodiscard]] int threads() const { return static_cast<int>(shared_.operands.size()); }
  [[nodiscard]] Word block() const { return block_; }
  [[nodiscard]] Word blocks() const { return blocks_; }
  [[nodiscard]] Word* mailbox() const { return shared_.mailbox; }
  static Word claim(Word& counter) { return kernels::Atomics{}.fetch_add(counter, 1); }

  void barrier();
  int count(bool holds) { return static_cast<int>(sum(holds ? 1 : 0)); }
  Word sum(Word value);
  Word least(Word value);
  Word scan(Word value, Word& total);

 private:
  LaneGrid& grid_;
  Shared& shared_;
  Word block_;
  Word blocks_;
  int thread_;
};

using StrictLanes = kernels::SimtLanes<StrictBlock>;

class LaneGrid {
 public:
  using Body = std::function<void(StrictLanes&)>;

  LaneGrid(int threads, std::uint64_t seed) : threads_(threads), random_(seed) {}

  /// Throws Violation if the lanes of a block do not all reach the same barriers.
  void run(Word blocks, const Body& body);
  /// How often the lanes of a block have waited for each other, in all launches.
  [[nodiscard]] Word barriers() const { return barriers_; }

 private:
  friend class StrictBlock;

  /// The calls that all lanes of a block must make together.
  enum class Meeting : std::uint8_t { barrier, sum, least, scan, end };

  struct Lane {
    Lane(LaneGrid& owner, int index) : grid(owner), number(index), fiber(serve, this) {}
    LaneGrid& grid;
    int number;
    Fiber fiber;
  };

  struct Block {
    StrictBlock::Shared shared;
    int arrived = 0;
    Meeting meeting = Meeting::end;
    Word passed = 0;
    Word tokens[2] = {};
  };

  static void serve(void* argument);
  void meet(Word block, int thread, Meeting meeting);
  void yield(Fiber& from);

  int threads_;
  std::uint64_t random_;
  Fiber host_;
  std::deque<Lane> lanes_;
  std::vector<Lane*> lane_at_, runnable_;
  std::vector<Block> blocks_;
  const Body* body_ = nullptr;

  // Plain views of the above, since the members of a container are checked for races.
  Lane** lane_table_ = nullptr;
  Lane** run_table_ = nullptr;
  Block* block_table_ = nullptr;
  std::size_t runnable_count_ = 0;
  Word barriers_ = 0;
  bool diverged_ = false;
  Word launch_token_ = 0, end_token_ = 0;
};

}  // namespace epi::tests
