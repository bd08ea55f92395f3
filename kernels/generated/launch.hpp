// How the interpreter's rows reach generated code, and how its results come back.
#pragma once

#include "kernels/blocks/rows.hpp"
#include "kernels/generated/vocabulary.hpp"

namespace epi::generated {

/// For each thread, if a program is recursive.
constexpr Word kGpuStackBytes = 5120;

/// The rows of one object, and how many rows and lanes of the launch come before them.
struct Part {
  Word rows;
  Word rows_before;
  Word lanes_before;
};

/// What all launches of one turn share.
struct Commons {
  Word heap_top, heap_end;
  Word heap_was_short;
  Word retries;
};

struct Report {
  Tally tally;
  Word failures;  // rows of calls that were given up; for cells, not 0 if any was
};

/// Runs rows that wait at the first block of one routine. Replies are stored in their frames. For
/// each row, `outcome` gets a clock and the frame, or null if the row is to be retried.
struct Launch {
  Part only_part;
  const Part* parts;  // if there are several
  Word part_count;
  Word row_count;
  Word first_lane, end_lane;
  Word outcome;
  const Word* givens;

  Commons* commons;
  Report* report;
  Entry* retries;

  // For a GPU.
  bool in_teams;  // a warp takes each lane, and shares out the maps that it meets
  int fuel;       // turns of loops, calls and cells, for each thread
  // A longer map deserves a launch of its own.
  Word longest_flat_map, longest_nested_map;
  Word longest_lone_map;

  EPI_INLINE Part part_at(Word lane) const {
    if (part_count == 1) return only_part;
    Word low = 0;
    for (Word high = part_count - 1; low < high;) {
      const Word middle = (low + high + 1) >> 1;
      if (parts[middle].lanes_before > lane) {
        high = middle - 1;
      } else {
        low = middle;
      }
    }
    return parts[low];
  }

  EPI_INLINE Word& outcome_clock(Word row) const { return words_of(outcome)[kWordsOf<Rows> + row]; }
  EPI_INLINE Word& outcome_frame(Word row) const { return outcome_clock(row_count + row); }
};

/// A row holds a clock, a slot or a length, the routine's numbers, a frame, and its references.
class Row {
 public:
  EPI_INLINE Row(Word rows, Word row, int numbers, int references)
      : first_(words_of(rows) + kWordsOf<Rows> + row),
        count_(at<Rows>(rows)->count),
        numbers_(numbers),
        references_(references) {}

  EPI_INLINE Word& clock() const { return first_[0]; }
  EPI_INLINE Word slot() const { return first_[count_]; }
  EPI_INLINE Word frame() const { return first_[(2 + numbers_) * count_]; }
  EPI_INLINE Word& argument(int k) const { return first_[(k < numbers_ ? 2 + k : 3 + k) * count_]; }

  EPI_INLINE void read_call(Word* words) const {
    words[0] = clock();
    for (int k = 0; k < numbers_ + references_; ++k) words[1 + k] = argument(k);
  }

  EPI_INLINE void read_map(Word* words) const {
    const Word* map_frame = words_of(frame());
    words[kMapClock] = clock();
    words[kMapArray] = map_frame[1 + (*map_frame >> kFormShift & kMaxRecordWords)];
    words[kMapLength] = length_of(*words_of(words[kMapArray]));
    for (int k = 0; k < numbers_ + references_; ++k) words[kMapShared + k] = argument(k);
  }

  EPI_INLINE void reply(const Word* words, int numbers, int references) const {
    for (int k = 0; k < numbers + references; ++k)
      at<Frame>(frame())->slots_for_word(k, numbers)[slot()] = words[1 + k];
  }

 private:
  Word* first_;
  Word count_;
  int numbers_, references_;
};

}  // namespace epi::generated
