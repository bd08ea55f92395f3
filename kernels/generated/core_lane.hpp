// A lane of generated code on a CPU core: the fast paths. device/cpu/generated has the slow ones.
#pragma once

#include "kernels/generated/vocabulary.hpp"

#define EPI_ROUTINE static
#define EPI_SMALL_ROUTINE static inline
#define EPI_LEAF static inline
#define EPI_FRAME(words) static_cast<Word*>(__builtin_alloca((words) * sizeof(Word)))
#ifdef __clang__
#define EPI_INDEPENDENT
#else
#define EPI_INDEPENDENT _Pragma("GCC ivdep")
#endif

namespace epi::generated {

struct Lane;

struct Span {
  Word first, end;
  static constexpr Word step = 1;
};

using Task = Word (*)(Lane&, Word* words, Span);

/// Work that its lane has not begun, and that an idle core may take.
struct Job {
  Task task;
  Word* words;
  Word next, end;
  Word batch;  // cells that are too few to share
  bool replies_with_objects;
  Word noticed_at;  // 0 unless the scheduler has seen the job, and must see it end
  void* shares;
};

struct Services {
  void (*give_up)(Lane&);
  void (*poll)(Lane&, Word clock);
  Word (*allocate)(Lane&, Word words);
  void (*release)(Lane&, Word mark);
  void (*keep)(Lane&, Word mark, Word* roots, int count);
  Word (*tidy)(Lane&, Word mark, Word* roots, int count);
  Word (*spread)(Lane&, Task, Word* words, Word batch, bool replies_with_objects);
  /// Waits for the parts of the job that others took, and returns their latest clock.
  Word (*join)(Lane&, Job&);
};

/// A counter for each site follows it.
struct Lane {
  /// Not a Word, so that the compiler knows that no store into an object changes one.
  using Field = long long;
  static constexpr bool kLinksInOrder = true;
  static constexpr Word kLargeWords = Word{1} << 14;
  static constexpr Word kLoopGarbageBytes = Word{1} << 19;
  static constexpr Word kCallGarbageBytes = Word{1} << 14;

  /// The lowest safe address of the stack. Other threads raise it to make the lane poll.
  alignas(kCacheLineBytes) Field stack_limit;

  // Objects lie in an arena that grows and shrinks like a stack. A *position* counts its bytes.
  alignas(kCacheLineBytes) Field top;
  Field end;
  Field position_less_top;
  Field segment_position;  // from here up, positions and addresses rise together
  Field next_keep_position;

  Job** next_job;
  Job** enough_jobs;  // with this many on offer, further calls are not worth offering
  const Word* givens;
  const Services* services;
  void* owner;
  bool stores_references;

  EPI_INLINE Field* hits() { return reinterpret_cast<Field*>(this + 1); }
  EPI_INLINE void count(Site site, Word times = 1) { hits()[site.number] += times; }
  EPI_INLINE Word given(int number) const { return givens[number]; }

  [[noreturn]] __attribute__((noinline, cold)) void give_up() {
    services->give_up(*this);
    __builtin_unreachable();
  }

  EPI_INLINE void require(bool holds) {
    if (__builtin_expect(!holds, 0)) give_up();
  }

  EPI_INLINE bool is_due() const {
    Word stack = 0;
#if defined(__x86_64__)
    asm("mov %%rsp, %0" : "=r"(stack));
#else
    stack = address_of(__builtin_frame_address(0));
#endif
    return __builtin_expect(stack < __atomic_load_n(&stack_limit, __ATOMIC_RELAXED), 0);
  }

  EPI_INLINE void poll(Word clock) { services->poll(*this, clock); }

  EPI_INLINE void descend(Word clock) {
    if (is_due()) poll(clock);
  }

  template <class... Words>
  EPI_INLINE void poll_or_pause(int /*routine*/, Site /*entry*/, Word clock, Words... /*state*/) {
    poll(clock);
  }

  EPI_INLINE Word allocate(Word words) {
    const Word object = top;
    if (__builtin_expect(words >= kLargeWords || object + words * kWordBytes > end, 0))
      return services->allocate(*this, words);
    top = object + words * kWordBytes;
    return object;
  }

  EPI_INLINE static void store(Word& place, Word word) { place = word; }

  EPI_INLINE static void raise(Word& place, Word word) {
    Word seen = __atomic_load_n(&place, __ATOMIC_RELAXED);
    while (seen < word && !__atomic_compare_exchange_n(&place, &seen, word, true, __ATOMIC_RELAXED,
                                                       __ATOMIC_RELAXED)) {
    }
  }

  EPI_INLINE Word mark() const { return top + position_less_top; }

  /// Frees all that was made since the mark.
  EPI_INLINE void release(Word mark) {
    if (__builtin_expect(mark < segment_position, 0)) return services->release(*this, mark);
    top = mark - position_less_top;
  }

  // An object from before a mark refers to one after it only if it is an array that this lane owns
  // and has updated. If such an array is alive, the words in hand lead to it. At a return, or the
  // turn of a loop, those are therefore all the roots of what was made since.

  /// At a return: frees what the roots do not reach, if that seems worth while.
  template <class... Words>
  EPI_INLINE void keep(Word since, Words&... roots) {
    constexpr Word kNegligibleBytes = 256;
    if (mark() - since <= kNegligibleBytes) return;
    Word moved[] = {roots...};
    keep_now(since, moved, sizeof...(roots));
    const Word* next = moved;
    ((roots = *next++), ...);
  }

  __attribute__((noinline)) void keep_now(Word since, Word* roots, int count) {
    if (count == 1 && since >= segment_position && slide(since - position_less_top, *roots)) return;
    if (mark() - since > kCallGarbageBytes && mark() >= next_keep_position)
      services->keep(*this, since, roots, count);
  }

  /// The usual reply is one array of numbers, which need only move down.
  EPI_INLINE bool slide(Word start, Word& object) {
    if (object < start || object >= top) {
      if (stores_references && object > 0 && may_be_updated(*at(object))) return false;
      top = start;
      return true;
    }
    if (!is_flat_array(*at(object))) return false;
    const Word bytes = array_words(*at(object), length_of(*at(object))) * kWordBytes;
    if (2 * (object - start) >= bytes)
      object = address_of(__builtin_memmove(at(start), at(object), bytes));
    top = object + bytes;
    return true;
  }

  /// At the turn of a loop: the same, once the arena has grown past `due`.
  template <class... Words>
  EPI_INLINE void tidy(Word since, Word& due, Words&... roots) {
    if (__builtin_expect(mark() - since <= due + kLoopGarbageBytes, 1)) return;
    Word moved[] = {roots...};
    due = services->tidy(*this, since, moved, sizeof...(roots));
    const Word* next = moved;
    ((roots = *next++), ...);
  }

  /// Takes off the span its first cells, as far as they decide alike.
  template <class OutcomesAt>
  EPI_INLINE static Stretch take_stretch(Span& span, OutcomesAt outcomes_at) {
    constexpr Word kShortest = 16;
    Stretch stretch{span.first, span.end, Stretch::kMixed};
    if (span.end - span.first >= kShortest) find_end(stretch, outcomes_at);
    span.first = stretch.end;
    return stretch;
  }

  template <class OutcomesAt>
  EPI_INLINE static void find_end(Stretch& stretch, OutcomesAt outcomes_at) {
    const Outcomes first = outcomes_at(stretch.first);
    if (!first.is_moderate) return;
    stretch.outcomes = first.holds;
    // Most stretches take all of the span, all but its last cell, or only its first.
    Word alike = stretch.first;
    for (Word tries = 0, next = stretch.end - 1; alike + 1 < stretch.end; ++tries) {
      (outcomes_at(next) == first ? alike : stretch.end) = next;
      next = tries == 0 ? alike + 1 : tries == 1 ? stretch.end - 1 : (alike + stretch.end) / 2;
    }
  }

  EPI_INLINE static void admit(Word /*length*/, bool /*is_flat*/) {}

  /// Runs all cells of a map. `kBatch` is 0 unless they are flat, and so of known cost.
  template <Task task, Word kBatch, bool kRepliesWithObjects>
  EPI_INLINE Word spread(Word* words) {
    const Word length = words[kMapLength];
    if (length == 0) return words[kMapClock];
    if (length <= greater<Word>(kBatch, 1)) return task(*this, words, {0, length});
    return services->spread(*this, task, words, kBatch, kRepliesWithObjects);
  }
};

/// A call that will run after another, unless an idle core takes it first.
template <Task task, int kWords, bool kRepliesWithObjects>
class Offer {
 public:
  template <class... Words>
  EPI_INLINE explicit Offer(Lane& lane, Words... words)
      : is_made_(__builtin_expect(lane.next_job < lane.enough_jobs, 0)) {
    if (!is_made_) return;
    Word* next = words_;
    ((*next++ = words), ...);
    job_ = {task, words_, 0, 1, 0, kRepliesWithObjects, 0, nullptr};
    *lane.next_job++ = &job_;
  }

  /// Whether another core has made the call.
  EPI_INLINE bool was_taken(Lane& lane) {
    if (__builtin_expect(!is_made_, 1)) return false;
    --lane.next_job;
    if (job_.noticed_at == 0) return false;
    words_[0] = greater(words_[0], lane.services->join(lane, job_));
    return job_.end == 0;
  }

  template <int kReplyWords>
  EPI_INLINE Reply<kReplyWords> reply() const {
    Reply<kReplyWords> reply{words_[0], {}};
    for (int k = 0; k < kReplyWords; ++k) reply.word[k] = words_[1 + k];
    return reply;
  }

 private:
  bool is_made_;
  Job job_;
  Word words_[kWords];
};

}  // namespace epi::generated

/// The host finds each task by its routine's number.
#define EPI_EXPORT(number)                                                     \
  extern "C" __attribute__((visibility("default"))) Word epi_routine_##number( \
      Lane& lane, Word* words, Span span) {                                    \
    return task_##number(lane, words, span);                                   \
  }
#define EPI_CALL_KERNEL(number, ...) EPI_EXPORT(number)
#define EPI_FLAT_KERNEL(number, ...) EPI_EXPORT(number)
#define EPI_CELL_KERNEL(number, ...) EPI_EXPORT(number)
