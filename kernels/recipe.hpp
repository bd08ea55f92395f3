// Rebuilds the tuple in a cell of an array that is stored by column, for code that does not know
// the array's shape. A recipe is an array of numbers, with one step for each word of the tuple and
// of the tuples inside it.
#pragma once

#include "kernels/object.hpp"

namespace epi::kernels {

struct RecipeStep {
  enum class Is : unsigned char {
    header,  // `first` is the length, and `second` the form. `part` is 1 for a wide tuple
    zero,
    one,
    float_tag,
    column,  // `first` is the column
    inner,   // the address of the tuple that starts at word `first`
    item,    // part `part` of a short tuple: the reference in column `second`, else column `first`
  };
  Is is;
  Word first = 0;
  Word second = 0;
  Word part = 0;

  EPI_INLINE Word packed() const {
    return static_cast<Word>(is) | first << 16 | second << 32 | part << 48;
  }

  EPI_INLINE static RecipeStep unpacked(Word word) {
    return {static_cast<Is>(word & 0xFF), word >> 16 & 0xFFFF, word >> 32 & 0xFFFF, word >> 48};
  }
};

/// Writes the tuple to `words`, whose address as seen by the objects themselves is `address`.
EPI_INLINE void follow_recipe(const Word* recipe, const Word* array, Word index, Word* words,
                              Word address) {
  const Word* cell = array + 1 + index;
  const Word length = length_of(*array);
  for (Word k = 0; k < length_of(*recipe); ++k) {
    const RecipeStep step = RecipeStep::unpacked(recipe[1 + k]);
    switch (step.is) {
      case RecipeStep::Is::header:
        words[k] =
            bare_header(Kind::tuple, step.first) | step.second << kFormShift | step.part * kFloats;
        break;
      case RecipeStep::Is::zero: words[k] = 0; break;
      case RecipeStep::Is::one: words[k] = 1; break;
      case RecipeStep::Is::float_tag: words[k] = kFloatTag; break;
      case RecipeStep::Is::column: words[k] = cell[step.first * length]; break;
      case RecipeStep::Is::inner: words[k] = address + step.first * kWordBytes; break;
      case RecipeStep::Is::item: {
        const Word reference = cell[step.second * length];
        words[k] = reference != 0 ? reference : cell[step.first * length];
        words[k - 1 - step.part] |= Word{reference != 0} << (kFormShift + step.part);
      }
    }
  }
}

EPI_INLINE Word recipe_of(const Word* array) { return array[words_in(*array) - 1]; }

EPI_INLINE Word box_cell(Word array, Word index, Word tuple) {
  follow_recipe(at(recipe_of(at(array))), at(array), index, at(tuple), tuple);
  return tuple;
}

}  // namespace epi::kernels
