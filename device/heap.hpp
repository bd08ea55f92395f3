// Owns the memory of a run's objects, and drives the collector.
//
// Small objects live in one space and move when it is collected. A large array gets a buffer of
// its own and never moves. Inputs and constants are fixed.
#pragma once

#include <initializer_list>

#include "device/heap_image.hpp"
#include "kernels/collector.hpp"
#include "kernels/heap_cursor.hpp"

namespace epi::device {

class Heap {
 public:
  using RootList = std::span<const kernels::Roots>;
  static constexpr Word kPinnedFromWords = Word{1} << 15;

  explicit Heap(Session& session) : session_(session) {}

  Word* allocate_fixed(Word words);

  /// Collects, and returns free space for at least `cursor.wanted` words.
  kernels::HeapCursor collect(const kernels::HeapCursor& cursor, RootList roots);

  /// Whether to collect before another large array is made.
  [[nodiscard]] bool pinned_garbage_likely(Word words) const;
  /// How much may be made outside the heap before a collection should take it in.
  [[nodiscard]] Word bytes_worth_collecting() const;
  /// The address for a large array. It is the next collection's to free if nobody has taken it.
  Word allocate_pinned(Word words);

  [[nodiscard]] HeapImage image() const;

 private:
  Buffer<Word> pinned_buffer(Word words);
  Word mark(kernels::Collection& collection);
  Word sweep_pinned(Word mark);
  [[nodiscard]] Word next_space_words(Word live, Word wanted) const;

  Session& session_;
  Buffer<Word> space_;
  Buffer<Word> spare_space_;
  std::vector<Buffer<Word>> fixed_;
  std::vector<Buffer<Word>> pinned_;  // by number; empty where that is free
  std::vector<Buffer<Word>> idle_pinned_;
  Word pinned_since_collection_ = 0;  // words
  Word pinned_allowance_ = 0;         // words that may be made before the next collection

  Buffer<kernels::Piece> pieces_;
  Buffer<Word> ends_;
  Buffer<Word> pinned_marks_;
  Buffer<kernels::MarkStatus> mark_status_;
  Word attempts_ = 0;
};

}  // namespace epi::device
