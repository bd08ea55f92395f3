// What kernels report about a run: its counts and its first fault.
#pragma once

#include "kernels/lanes.hpp"
#include "kernels/tally.hpp"

namespace epi::kernels {

/// A failed check. Faults are totally ordered, so the first does not depend on the schedule.
struct Fault {
  Word round = kMaxWord;
  Word check = 0;
  Word first = 0;
  Word second = 0;

  EPI_INLINE bool happened() const { return round != kMaxWord; }

  EPI_INLINE void keep_first(const Fault& other) {
    const bool before = other.round != round   ? other.round < round
                        : other.check != check ? other.check < check
                        : other.first != first ? other.first < first
                                               : other.second < second;
    if (before) *this = other;
  }
};

/// Files the first fault that any thread of this worker met under `faults[worker]`.
template <class Lanes>
EPI_HD void report_fault(Lanes& lanes, const Fault& own, Fault* faults, Word& reports) {
  Fault first;
  first.round = lanes.least(own.round);
  if (!first.happened()) return;
  bool tied = own.round == first.round;
  first.check = lanes.least(tied ? own.check : kMaxWord);
  tied = tied && own.check == first.check;
  first.first = lanes.least(tied ? own.first : kMaxWord);
  tied = tied && own.first == first.first;
  first.second = lanes.least(tied ? own.second : kMaxWord);
  if (lanes.thread() != 0) return;
  faults[lanes.worker()].keep_first(first);
  lanes.atomics().fetch_add(reports, 1);
}

}  // namespace epi::kernels
