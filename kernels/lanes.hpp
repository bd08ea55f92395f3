// The lanes interface, which every kernel is written against.
//
// A kernel is a struct with `template <class Lanes> void operator()(Lanes&) const`. A launch runs
// it on several *workers*. On a GPU a worker is a thread block and the call is made by each of its
// threads; on a CPU it is one core and the call is made once. `Lanes` offers:
//
//   worker(), workers()   which worker this is, of how many
//   thread(), threads()   which thread of the worker this is, of how many
//   share(n)              this thread's part of 0..n-1, which the whole launch covers
//   atomics()             for words that any worker updates
//   own_atomics()         for words that only this worker updates
//   claim(counter, n)     the first of n fresh slots of a shared list
//   barrier()             *
//   once(f)               * f() on one thread, between barriers; all get its result
//   sum(x), least(x)      * over the worker's threads
//   scan(x, total)        * the sum of x over the threads before this one
//   tile(...)             a tile of lanes in the given registers; see blocks/simt_tile.hpp
//
// All threads of a worker must reach the starred calls together.
#pragma once

#include "kernels/platform.hpp"

namespace epi::kernels {

/// first, first + step, ... below last.
struct Stride {
  Word first, last, step;

  struct Iterator {
    Word index, step;
    EPI_INLINE Word operator*() const { return index; }
    EPI_INLINE void operator++() { index += step; }
    EPI_INLINE bool operator!=(Word end) const { return index < end; }
  };

  EPI_INLINE Iterator begin() const { return {first, step}; }
  EPI_INLINE Word end() const { return last; }
};

/// This thread's part of 0..count-1, which its worker covers alone.
template <class Lanes>
EPI_INLINE Stride local_share(const Lanes& lanes, Word count) {
  return {lanes.thread(), count, lanes.threads()};
}

/// Adds every thread's amount to a shared counter, with one atomic for the worker.
template <class Lanes>
EPI_INLINE void add_up(Lanes& lanes, Word& counter, Word amount) {
  const Word total = lanes.sum(amount);
  if (total != 0 && lanes.thread() == 0) lanes.atomics().fetch_add(counter, total);
}

/// Appends to a shared list in batches. Items past the capacity are counted but not written.
template <class T, class Lanes>
class Appender {
 public:
  EPI_HD Appender(Lanes& lanes, T* items, Word& count, Word capacity)
      : lanes_(lanes), items_(items), count_(count), capacity_(capacity) {}

  EPI_INLINE void push(const T& item) {
    held_[size_++] = item;
    if (size_ == Lanes::kAppendBatch) flush();
  }

  EPI_INLINE void flush() {
    if (size_ == 0) return;
    const Word first = lanes_.claim(count_, size_);
    for (int k = 0; k < size_ && first + k < capacity_; ++k) items_[first + k] = held_[k];
    size_ = 0;
  }

 private:
  Lanes& lanes_;
  T* items_;
  Word& count_;
  Word capacity_;
  int size_ = 0;
  T held_[Lanes::kAppendBatch];
};

}  // namespace epi::kernels
