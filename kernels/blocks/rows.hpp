// Where processes wait: in rows until they run, and in frames until they have their replies.
#pragma once

#include "kernels/object.hpp"

namespace epi::kernels {

/// The start of a reply channel's frame. Slots and saved values follow. A map's frame has its
/// result as first reference, and slots are cells of that. In a profiled run the last is a Trail.
struct Frame {
  static constexpr int kBlockBits = 24;
  Word header;
  Word pending;  // replies still to come
  Word clock;    // of the latest reply
  Word route;    // the block that resumes, below the distance between two rows of slots

  EPI_INLINE Word block() const { return route & ((Word{1} << kBlockBits) - 1); }
  EPI_INLINE Word gap() const { return route >> kBlockBits; }

  /// The slots for word k of a reply, whose references follow its numbers.
  EPI_INLINE Word* slots_for_word(int k, int numbers) {
    Word* self = &header;
    if (kind_of(header) == Kind::map_frame) return at(self[1 + numbers_in(header)]) + 1 + k * gap();
    return self + 1 + (k < numbers ? k : k - numbers + gap());
  }

  EPI_INLINE Word& trail() { return (&header)[words_in(header) - 1]; }
};

/// Rows of one block, followed by their columns.
struct Rows {
  static constexpr Bits kAllLevel = ~Bits{0};
  Word header;
  Word block;
  Word count;
  Word clock;  // the earliest
  Bits level;  // the columns that are known to hold one value

  EPI_INLINE static Bits bit_of(int column) { return column < 64 ? Bits{1} << column : 0; }
  EPI_INLINE Word* column(Word index) { return &header + kWordsOf<Rows> + index * count; }

  // Rows that spread are numbered by lane, and hold where each ends in place of its length.
  EPI_INLINE Word end_of(Word row) { return column(1)[row]; }
  EPI_INLINE Word start_of(Word row) { return row > 0 ? end_of(row - 1) : 0; }
  EPI_INLINE Word row_at(Word lane) { return segment_of(column(1), count, lane); }
};

/// The lanes from..to-1 of some rows.
struct Entry {
  Word rows;
  Word from, to;
  int next;       // in a worker's queue
  bool diverted;  // the rows are for generated code
};

}  // namespace epi::kernels
