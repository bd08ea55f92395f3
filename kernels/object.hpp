// The layout of heap objects: a header, then plain numbers, then references (0 for none).
// A value of unknown kind takes one of each: (n, 0) is the number n, and (1, r) the object r.
#pragma once

#include "kernels/platform.hpp"

namespace epi::kernels {

/// The most numbers in the tuples of an array that is stored by column.
constexpr int kMaxColumns = 8;

enum class Kind : std::uint8_t {
  // Arrays. The header holds the length.
  range = 1,  // 0, 1, 2, ...; nothing is stored
  numbers,    // one number per cell
  // In between: tuples of 2 to kMaxColumns numbers, all the first parts before all the second.
  references = numbers + kMaxColumns,  // one reference per cell
  mixed,                               // one of each per cell
  tuple,                               // laid out as `mixed`
  // Records. The header holds the two word counts.
  closure,
  frame,
  map_frame,
  record,
};

constexpr Word kKindMask = 31;
constexpr Word kFixed = 32;   // an input or constant: never traced, moved or freed
constexpr Word kPinned = 64;  // has a buffer of its own, whose number precedes the header
constexpr int kMarkShift = 8;
constexpr Word kMarkMask = Word{255} << kMarkShift;
constexpr int kSizeShift = 16;
constexpr int kCountBits = 23;
constexpr Word kMaxRecordWords = (Word{1} << kCountBits) - 1;
constexpr Word kMaxLength = Word{1} << 40;

EPI_INLINE constexpr Word array_header(Kind kind, Word length) {
  return length << kSizeShift | static_cast<Word>(kind);
}

EPI_INLINE constexpr Word record_header(Kind kind, Word numbers, Word references) {
  return array_header(kind, references << kCountBits | numbers);
}

EPI_INLINE constexpr Kind kind_of(Word header) { return static_cast<Kind>(header & kKindMask); }
EPI_INLINE constexpr Word length_of(Word header) { return header >> kSizeShift; }

EPI_INLINE constexpr Kind columns_kind(Word columns) {
  return static_cast<Kind>(static_cast<Word>(Kind::range) + columns);
}

EPI_INLINE constexpr bool holds_references(Kind array) { return array >= Kind::references; }

EPI_INLINE constexpr Word numbers_per_cell(Kind array) {
  if (holds_references(array)) return array == Kind::references ? 0 : 1;
  return static_cast<Word>(array) - static_cast<Word>(Kind::range);
}

EPI_INLINE constexpr Word words_per_cell(Kind array) {
  return numbers_per_cell(array) + (holds_references(array) ? 1 : 0);
}

EPI_INLINE constexpr Word numbers_in(Word header) {
  const Kind kind = kind_of(header);
  if (kind >= Kind::closure) return length_of(header) & kMaxRecordWords;
  return length_of(header) * numbers_per_cell(kind);
}

EPI_INLINE constexpr Word references_in(Word header) {
  const Kind kind = kind_of(header);
  if (kind >= Kind::closure) return length_of(header) >> kCountBits;
  return holds_references(kind) ? length_of(header) : 0;
}

EPI_INLINE constexpr Word words_in(Word header) {
  return 1 + numbers_in(header) + references_in(header);
}

/// What a cell of an array that is stored by column may need, to be a tuple of its own.
constexpr Word kCellTupleWords = words_in(array_header(Kind::tuple, kMaxColumns));

/// A value of unknown kind.
struct Item {
  Word number;
  Word reference;
};

/// One important step of a profiled run, with the step that it waited for last.
struct Trail {
  static constexpr Word kHeader = record_header(Kind::record, 2, 1);
  Word header;
  Word steps;
  Word site;
  Word previous;
};

EPI_INLINE Word steps_on(Word trail) { return trail ? at<Trail>(trail)->steps : 0; }

template <class T>
constexpr Word kWordsOf = sizeof(T) / sizeof(Word);

/// The part of the heap that kernels allocate from, by moving `top`.
struct HeapCursor {
  Word top;
  Word end;
  Word wanted;  // the most words that a kernel asked for in vain

  /// The address of `words` fresh words, or 0 if the host must make room first.
  EPI_HD Word take(Atomics atomics, Word words) {
    const Word bytes = words * kWordBytes;
    if (Atomics::peek(top) + bytes <= end) {
      const Word start = atomics.fetch_add(top, bytes);
      if (start + bytes <= end) return start;
    }
    atomics.raise(wanted, words);
    return 0;
  }
};

}  // namespace epi::kernels
