// What generated code says on every processor. A `Lane` supplies the rest.
//
// A routine runs to its end, depth first, and returns its clock with its reply. It changes only
// arrays that it made or was given to own, so on a fault, or for lack of any resource, it may
// simply give up.
//
// A *task* is a routine behind a list of words. That of a call holds the clock, the numbers and
// the references, and gets the reply in their place. That of a map holds the clock, the array, its
// length, and then what the cells share.
#pragma once

#include "kernels/floats.hpp"
#include "kernels/recipe.hpp"
#include "kernels/tally.hpp"

namespace epi::generated {

using namespace kernels;

/// A path through a routine, and the reductions that it stands for.
struct Site {
  int number;
  Tally tally;
};

template <int kWords>
struct Reply {
  Word clock;
  Word word[kWords > 0 ? kWords : 1];
};

constexpr int kMapClock = 0;
constexpr int kMapArray = 1;
constexpr int kMapLength = 2;
constexpr int kMapShared = 3;

/// A longer range is left to the interpreter, which notices when the counts near their limit.
constexpr Word kLongestRange = Word{1} << 33;

EPI_INLINE Word* words_of(Word object) {
  Word* words = at(object);
#ifdef __CUDA_ARCH__
  __builtin_assume(__isGlobal(words));
#endif
  return words;
}

EPI_INLINE Word header_or_zero(Word object) { return object != 0 ? *words_of(object) : 0; }
EPI_INLINE bool is_below(Word value, Word bound) { return Bits(value) < Bits(bound); }

/// Empties a counter.
EPI_INLINE Word take(Word& hits) {
  const Word taken = hits;
  hits = 0;
  return taken;
}

// Numbers wrap.
EPI_INLINE Word add(Word a, Word b) { return Word(Bits(a) + Bits(b)); }
EPI_INLINE Word subtract(Word a, Word b) { return Word(Bits(a) - Bits(b)); }
EPI_INLINE Word multiply(Word a, Word b) { return Word(Bits(a) * Bits(b)); }
EPI_INLINE Word shift_left(Word a, int count) { return Word(Bits(a) << count); }

// Rounding down by a positive constant. The complement of a negative number is not negative, and
// its quotient is the complement of the one wanted.
EPI_INLINE Word divide_by(Word a, Word divisor) {
  return Word(Bits(a ^ (a >> 63)) / Bits(divisor)) ^ (a >> 63);
}

EPI_INLINE Word modulo_by(Word a, Word divisor) {
  return subtract(a, multiply(divide_by(a, divisor), divisor));
}

/// One comparison at one cell of a map. One side is the same for all cells.
struct Order {
  bool holds;
  bool is_ahead;     // this tells apart the stretches on the two sides of an equality
  bool is_moderate;  // and so neither side wraps between two such cells
};

template <Operator op>
EPI_INLINE Order order_of(Word a, Word b) {
  const auto is_moderate = [](Word x) { return x >> 62 == x >> 63; };
  return {apply(op, a, b) != 0, op >= Operator::equal && a > b, is_moderate(a) && is_moderate(b)};
}

/// Cells that have the same of these, and all between them, decide alike.
struct Outcomes {
  Word holds = 0;  // a bit for each comparison, the first the highest
  Word ahead = 0;
  bool is_moderate = true;

  bool operator==(const Outcomes&) const = default;
};

template <class... Orders>
EPI_INLINE Outcomes outcomes(Orders... orders) {
  Outcomes all;
  ((all = {2 * all.holds + orders.holds, 2 * all.ahead + orders.is_ahead,
           all.is_moderate && orders.is_moderate}),
   ...);
  return all;
}

struct Stretch {
  static constexpr Word kMixed = -1;
  Word first, end;
  Word outcomes;

  EPI_INLINE bool has(Word wanted) const { return outcomes == wanted; }
};

/// Puts a call's words on a list, in `frame`.
template <class... Words>
EPI_INLINE Word* postpone(Word* frame, Word* waiting, Words... words) {
  Word* next = frame;
  *next++ = address_of(waiting);
  ((*next++ = words), ...);
  return frame;
}

/// Takes them off again, and returns the rest of the list.
template <class... Words>
EPI_INLINE Word* resume(const Word* frame, Words&... words) {
  const Word* next = frame + 1;
  ((words = *next++), ...);
  return at(*frame);
}

template <class Lane, class... Words>
EPI_INLINE Word new_record(Lane& lane, Words... words) {
  const Word object = lane.allocate(sizeof...(words));
  Word* next = words_of(object);
  ((*next++ = words), ...);
  return object;
}

template <class Lane>
EPI_INLINE Word new_array(Lane& lane, Word layout, Word length, Word recipe) {
  const Word array = lane.allocate(array_words(layout, length));
  *words_of(array) = with_length(layout, length);
  if (kind_of(layout) == Kind::columns) words_of(array)[array_words(layout, length) - 1] = recipe;
  return array;
}

template <class Lane>
EPI_OUTLINE Word new_cell_tuple(Lane& lane, Word array, Word index) {
  return box_cell(array, index, lane.allocate(length_of(*at(recipe_of(at(array))))));
}

}  // namespace epi::generated
