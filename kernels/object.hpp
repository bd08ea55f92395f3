// The layout of heap objects: a header, then plain numbers, then references (0 for none).
// A value of unknown kind takes one of each: (n, 0) is the integer n, (x, kFloatTag) the float
// with the bits x, and (1, r) the object r.
//
// A header has, from its lowest bit: the kind, three flags, the collector's mark, a form, a length.
#pragma once

#include "kernels/word.hpp"

namespace epi::kernels {

enum class Kind : unsigned char {
  // The form of these counts the numbers and the references in a cell. Each has a column.
  range = 1,  // 0, 1, 2, ...; nothing is stored
  array,      // a cell is a number, a reference, or one of each
  columns,    // a cell is a tuple, taken apart; a last word refers to the recipe for it
  // A short tuple has one word for each part, and its form has a bit for each that is a reference.
  // A wide one has a number for each part, and then a reference for each.
  tuple,
  // Records have their two word counts in place of a form and a length.
  closure,
  map_frame,
  record,
};

constexpr Word kKindMask = 7;
constexpr Word kFixed = 8;    // an input or constant: never traced, moved or freed
constexpr Word kPinned = 16;  // has a buffer of its own, whose number precedes the header
constexpr Word kFloats =
    32;  // an array's cells are floats; a tuple is wide, as one with a float must be
constexpr int kMarkShift = 6;
constexpr Word kMarks = 15;
constexpr Word kMarkMask = kMarks << kMarkShift;
constexpr int kFormShift = 10;
constexpr int kColumnBits = 6;
constexpr Word kMostColumns = (1 << kColumnBits) - 1;
constexpr Word kShortTuple = 2 * kColumnBits;
constexpr int kSizeShift = kFormShift + 2 * kColumnBits;
/// The bits of a header that a program can observe: the kind and the length.
constexpr Word kVisibleMask = ~((Word{1} << kSizeShift) - 1) | kKindMask;
constexpr int kCountBits = 23;
constexpr Word kMaxRecordWords = (Word{1} << kCountBits) - 1;
constexpr Word kMaxLength = Word{1} << 40;

/// It stands where a reference would, but is no address.
constexpr Word kFloatTag = -8;
/// What a float passes for where a header is asked for. It is of no kind.
constexpr Word kFloatHeader = Word{1} << kSizeShift;

/// The header of an empty array. `with_length` completes it.
EPI_INLINE constexpr Word array_layout(Kind kind, Word numbers, Word references) {
  return (references << kColumnBits | numbers) << kFormShift | static_cast<Word>(kind);
}

EPI_INLINE constexpr Word with_length(Word layout, Word length) {
  return length << kSizeShift | layout;
}

EPI_INLINE constexpr Word bare_header(Kind kind, Word length) {
  return with_length(static_cast<Word>(kind), length);
}

EPI_INLINE constexpr Word record_header(Kind kind, Word numbers, Word references) {
  return (references << kCountBits | numbers) << kFormShift | static_cast<Word>(kind);
}

EPI_INLINE constexpr Kind kind_of(Word header) { return static_cast<Kind>(header & kKindMask); }
EPI_INLINE constexpr Word length_of(Word header) { return header >> kSizeShift; }

EPI_INLINE constexpr Word numbers_per_cell(Word header) {
  return header >> kFormShift & kMostColumns;
}

EPI_INLINE constexpr Word references_per_cell(Word header) {
  return header >> (kFormShift + kColumnBits) & kMostColumns;
}

EPI_INLINE constexpr Word words_per_cell(Word header) {
  return numbers_per_cell(header) + references_per_cell(header);
}

EPI_INLINE constexpr Word array_words(Word layout, Word length) {
  return static_cast<Word>((kind_of(layout) == Kind::columns ? 2 : 1) +
                           Bits(length) * words_per_cell(layout));
}

EPI_INLINE constexpr bool is_wide_tuple(Word header) {
  return length_of(header) > kShortTuple || (header & kFloats) != 0;
}

/// The words after the header that cannot be references.
EPI_INLINE constexpr Word numbers_in(Word header) {
  const Kind kind = kind_of(header);
  if (kind >= Kind::closure) return header >> kFormShift & kMaxRecordWords;
  if (kind == Kind::tuple) return is_wide_tuple(header) ? length_of(header) : 0;
  return length_of(header) * numbers_per_cell(header);
}

EPI_INLINE constexpr Word words_in(Word header) {
  const Kind kind = kind_of(header);
  if (kind >= Kind::closure) return 1 + numbers_in(header) + (header >> (kFormShift + kCountBits));
  if (kind == Kind::tuple) return 1 + length_of(header) + numbers_in(header);
  return array_words(header, length_of(header));
}

/// For a word that follows the object's numbers.
EPI_INLINE constexpr bool is_reference_at(Word header, Word position) {
  return kind_of(header) != Kind::tuple || is_wide_tuple(header) ||
         (header >> (kFormShift + position - 1) & 1) != 0;
}

/// Whether the object is an array that leads to no other, its fixed recipe aside.
EPI_INLINE constexpr bool is_flat_array(Word header) {
  return kind_of(header) < Kind::tuple && references_per_cell(header) == 0;
}

/// Whether the object is an array whose references an update may replace.
EPI_INLINE constexpr bool may_be_updated(Word header) {
  return kind_of(header) < Kind::tuple && references_per_cell(header) > 0;
}

/// Writes all of an array but its cells.
EPI_INLINE void open_array(Word array, Word header, Word recipe) {
  *at(array) = header;
  if (kind_of(header) == Kind::columns) at(array)[words_in(header) - 1] = recipe;
}

/// A value of unknown kind.
struct Item {
  Word number;
  Word reference;

  EPI_INLINE bool is_float() const { return reference == kFloatTag; }
  EPI_INLINE bool is_number() const { return reference == 0 || is_float(); }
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

}  // namespace epi::kernels
