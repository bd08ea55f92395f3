// The memory of one lane of generated code: a stack of segments, behind the lane's fast paths.
#pragma once

#include <mutex>
#include <span>

#include "device/pool.hpp"
#include "device/session.hpp"
#include "kernels/generated/core_lane.hpp"

namespace epi::device::cpu {

/// What the arenas of a run draw on. Any thread may call it.
class Store {
 public:
  explicit Store(Session& session);

  /// These throw LimitReached.
  Pool::Block take(Word bytes);
  /// Counts memory that comes from elsewhere, such as a stack.
  void charge(Word bytes);

  void give(Pool::Block block);
  [[nodiscard]] Word held_bytes() const;
  [[nodiscard]] Standing standing() const;

 private:
  Session& session_;
  mutable std::mutex mutex_;
  Word slab_bytes_ = 0;
  Pool pool_;
};

struct Segment {
  Word begin;
  Word used;                // the end of its objects
  Word limit;               // and of the room for more
  Pool::Block owned{};      // segments after it may use the rest of this
  bool is_large = false;    // one array, which never moves
  bool is_adopted = false;  // and so takes no further objects
  Word position = 0;
};

using Segments = std::vector<Segment>;

class Arena {
 public:
  Arena(generated::Lane& lane, Store& store) : lane_(lane), store_(store) { open({}); }

  Word allocate(Word words);
  void release(Word mark);

  /// Frees what was made since the mark and is not reached from the roots. Returns its effort, in
  /// bytes.
  Word collect(Word mark, std::span<Word> roots);
  /// The same, where there is no loop to pace it.
  void keep(Word mark, std::span<Word> roots);

  /// Starts objects that another lane will own. `end_gift` takes them out, for its `adopt`.
  std::size_t begin_gift();
  Segments end_gift(std::size_t first);
  void adopt(Segments& gift);

 private:
  static constexpr Word kChunkBytes = Word{1} << 20;
  friend class Evacuation;

  void open(Segment segment);
  void open_chunk();
  void focus(Word top);
  void give_back(const Segment& segment);

  generated::Lane& lane_;
  Store& store_;
  Segments segments_;  // the last is never an adopted one
  Pool::Block spare_chunk_;
  // Returns may spend a share of what allocation costs on collecting.
  Word credit_ = 0;
  Word credited_position_ = 0;
};

}  // namespace epi::device::cpu
