// The collector: mark what the roots reach, give it new addresses by a scan, and copy it.
// Marking comes first so that no lane ever waits for another to finish a copy.
#pragma once

#include "kernels/lanes.hpp"
#include "kernels/object.hpp"

namespace epi::kernels {

/// References outside the heap: `count` of them, `stride` words apart.
struct Roots {
  Word* first;
  Word count;
  Word stride;
};

/// At most `kWords` words of a live object, so that lanes share a large one. It cuts the words
/// after them, up to `end`, into a few further pieces.
struct Piece {
  static constexpr Word kWords = 128;
  static constexpr Word kFanOut = 64;
  Word object;
  Word header;
  Word from, end;
};

struct MarkStatus {
  Word found;   // past the capacity if the list was too short
  Word traced;  // pieces whose references have been followed
};

struct Collection {
  static constexpr int kMaxRoots = 12;
  Roots roots[kMaxRoots];
  int root_count;
  Word mark;  // differs from the mark of every earlier attempt that an object may still carry
  Piece* pieces;
  Word* ends;  // per piece: the words that it claims, then their running sum
  Word capacity;
  Word* pinned_marks;
  MarkStatus* status;

  template <class Lanes, class Visit>
  EPI_HD void for_each_root(Lanes& lanes, Visit visit) const {
    for (int k = 0; k < root_count; ++k) {
      for (const Word i : lanes.share(roots[k].count)) visit(roots[k].first[i * roots[k].stride]);
    }
  }

  template <class Lanes>
  EPI_HD void discover(Lanes& lanes, Word object, Appender<Piece, Lanes>& found) const {
    if (object <= 0) return;
    const Word header = Atomics::peek(*at(object));
    if ((header & kFixed) || (header & kMarkMask) == mark) return;
    const Word bare = header & ~kMarkMask;
    if (lanes.atomics().exchange(*at(object), bare | mark) != header) return;
    Word from = 0;
    if (header & kPinned) {
      pinned_marks[at(object)[-1]] = mark;
      from = 1 + numbers_in(header);
    }
    if (from < words_in(header)) found.push({object, bare, from, words_in(header)});
  }

  template <class Lanes>
  EPI_HD void trace(Lanes& lanes, Word first, Word last) const {
    Appender<Piece, Lanes> found(lanes, pieces, status->found, capacity);
    for (const Word i : lanes.share(last - first)) {
      const Piece piece = pieces[first + i];
      const Word words = words_in(piece.header);
      ends[first + i] = piece.from == 0 ? words : 0;
      const Word to = lesser(words, piece.from + Piece::kWords);
      const Word step = Piece::kWords * divide_up(piece.end - to, Piece::kWords * Piece::kFanOut);
      for (Word from = to; from < piece.end; from += step)
        found.push({piece.object, piece.header, from, lesser(from + step, piece.end)});
      for (Word k = greater(piece.from, 1 + numbers_in(piece.header)); k < to; ++k) {
        if (is_reference_at(piece.header, k)) discover(lanes, at(piece.object)[k], found);
      }
    }
    found.flush();
  }
};

struct MarkRoots {
  Collection collection;

  template <class Lanes>
  EPI_HD void operator()(Lanes& lanes) const {
    Appender<Piece, Lanes> found(lanes, collection.pieces, collection.status->found,
                                 collection.capacity);
    collection.for_each_root(lanes, [&](Word root) { collection.discover(lanes, root, found); });
    found.flush();
  }
};

/// Follows the references of the pieces first..last-1. A lone worker goes on while the frontier
/// stays narrow, so that a long list does not cost a launch per link.
struct MarkLevels {
  static constexpr Word kNarrow = 4096;
  static constexpr int kMaxLevels = 1 << 12;
  Collection collection;
  Word first, last;

  template <class Lanes>
  EPI_HD void operator()(Lanes& lanes) const {
    Word from = first;
    Word to = last;
    for (int level = 1;; ++level) {
      collection.trace(lanes, from, to);
      from = to;
      if (lanes.workers() > 1 || level == kMaxLevels) break;
      to = lanes.once([&] { return collection.status->found; });
      if (to == from || to - from > kNarrow || to > collection.capacity) break;
    }
    if (lanes.worker() == 0 && lanes.thread() == 0) collection.status->traced = from;
  }
};

/// Leaves each moving object's new address in place of its header, negated.
struct Forward {
  Collection collection;
  Word count;
  Word new_space;

  template <class Lanes>
  EPI_HD void operator()(Lanes& lanes) const {
    for (const Word i : lanes.share(count)) {
      const Piece& piece = collection.pieces[i];
      if (piece.from != 0) continue;
      *at(piece.object) = -(new_space + (collection.ends[i] - words_in(piece.header)) * kWordBytes);
    }
  }
};

struct Evacuate {
  Collection collection;
  Word count;

  EPI_INLINE static Word moved(Word object) {
    return object > 0 && *at(object) < 0 ? -*at(object) : object;
  }

  template <class Lanes>
  EPI_HD void operator()(Lanes& lanes) const {
    collection.for_each_root(lanes, [](Word& root) { root = moved(root); });
    for (const Word i : lanes.share(count)) {
      const Piece piece = collection.pieces[i];
      const Word* source = at(piece.object);
      Word* target = at(moved(piece.object));
      const Word to = lesser(words_in(piece.header), piece.from + Piece::kWords);
      const Word numbers_end = lesser(to, 1 + numbers_in(piece.header));
      Word k = piece.from;
      if (k == 0) target[k++] = piece.header;
      for (; k < numbers_end; ++k) target[k] = source[k];
      for (; k < to; ++k)
        target[k] = is_reference_at(piece.header, k) ? moved(source[k]) : source[k];
    }
  }
};

}  // namespace epi::kernels
