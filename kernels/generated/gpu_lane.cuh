// A lane of generated code on a GPU.
//
// A lane is one thread, or with few lanes a *team*: a warp whose threads all run the routine in
// step, and share out the cells of the maps that they meet. A thread gives up by exiting, which
// the others of its team notice when the map ends.
#pragma once

#include "kernels/generated/launch.hpp"

#define EPI_ROUTINE static __device__ __noinline__
#define EPI_SMALL_ROUTINE EPI_ROUTINE
#define EPI_LEAF static __device__ __forceinline__
#define EPI_FRAME(words) words_of(lane.allocate(words))
#define EPI_INDEPENDENT _Pragma("unroll 1")

namespace epi::generated {

constexpr int kWarp = 32;
constexpr unsigned kWholeWarp = ~0U;
/// The rest of a stack is for the kernel itself, and for the last routine to be entered.
constexpr Word kStackBudgetBytes = kGpuStackBytes - 2048;

struct Span {
  Word first, end, step;
};

__device__ __forceinline__ int rank_in_warp() { return static_cast<int>(threadIdx.x) % kWarp; }

__device__ __forceinline__ Word fetch_add(Word& word, Word amount) {
  return Word(atomicAdd(reinterpret_cast<unsigned long long*>(&word), Bits(amount)));
}

__device__ __forceinline__ void raise(Word& word, Word value) {
  atomicMax(reinterpret_cast<long long*>(&word), value);
}

template <class T, class Combine>
__device__ __forceinline__ T across_warp(T value, Combine combine) {
#pragma unroll
  for (int distance = kWarp / 2; distance > 0; distance /= 2)
    value = combine(value, __shfl_xor_sync(kWholeWarp, value, distance));
  return value;
}

__device__ __forceinline__ void add_to_report(const Launch& launch, const Tally& tally) {
  Tally& total = launch.report->tally;
  if (tally.work != 0) fetch_add(total.work, tally.work);
  if (tally.comm != 0) fetch_add(total.comm, tally.comm);
  if (tally.broadcast != 0) fetch_add(total.broadcast, tally.broadcast);
  if (tally.conditional != 0) fetch_add(total.conditional, tally.conditional);
}

[[noreturn]] __device__ __forceinline__ void exit_thread() {
  asm volatile("exit;");
  __builtin_unreachable();
}

/// Hands a row of calls back to the interpreter, once however many threads of a team ask.
/// Returns whether this thread was the one.
static __device__ __noinline__ bool hand_back(const Launch& launch, Word position) {
  auto& frame = reinterpret_cast<unsigned long long&>(launch.outcome_frame(position));
  if (atomicExch(&frame, 0) == 0) return false;
  const Part part = launch.part_at(position);
  const Word row = position - part.rows_before;
  launch.retries[fetch_add(launch.commons->retries, 1)] = {part.rows, row, row + 1, 0, false};
  return true;
}

/// 0 if the heap is full.
static __device__ __noinline__ Word take_from_heap(const Launch& launch, Word bytes) {
  Commons& commons = *launch.commons;
  const Word start = fetch_add(commons.heap_top, bytes);
  if (start + bytes <= commons.heap_end) return start;
  commons.heap_was_short = 1;
  return 0;
}

struct Lane;
using Task = Word (*)(Lane&, Word* words, Span);

struct Lane {
  static constexpr Word kCell = -1;
  static constexpr bool kLinksInOrder = false;

  const Launch& launch;
  Word position;  // of its row of calls in the launch, or kCell
  bool in_team;
  bool follows = in_team && rank_in_warp() != 0;  // and so counts nothing
  int fuel = launch.fuel;
  int outermost = -1;  // the routine that the row is of, if it can be paused
  int numbers = 0;     // of that routine
  Word stack_base = 0;
  Tally tally{};
  // The stretch of the heap that it allocates from.
  Word start = 0, top = 0, end = 0;

  __device__ __forceinline__ void count(Site site, Word times = 1) {
    if (!follows) tally.add(site.tally, times);
  }

  __device__ __forceinline__ Word given(int number) const { return __ldg(launch.givens + number); }

  [[noreturn]] __device__ __forceinline__ void give_up() const {
    if (position == kCell) {
      launch.report->failures = 1;
    } else if (hand_back(launch, position)) {
      fetch_add(launch.report->failures, 1);
    }
    exit_thread();
  }

  __device__ __forceinline__ void require(bool holds) const {
    if (!holds) give_up();
  }

  /// The sum over all threads of a launch must not wrap.
  __device__ __forceinline__ void check_tally() const { require(tally.comm < Word{1} << 38); }

  /// A launch must end well before a display's watchdog fires. A loop that can pause does so when
  /// its fuel is spent; what it calls may overdraw as much again.
  __device__ __forceinline__ bool is_due() { return --fuel < 0; }
  __device__ __forceinline__ void poll(Word /*clock*/) const { require(fuel > -launch.fuel); }

  template <class... Words>
  __device__ __forceinline__ void poll_or_pause(int routine, Site entry, Word clock,
                                                Words... state) {
    if (routine != outermost) return poll(clock);
    count(entry, -1);  // the interpreter counts it when it goes on
    check_tally();
    if (in_team) regroup();
    const Part part = launch.part_at(position);
    const Row row(part.rows, position - part.rows_before, numbers, sizeof...(state) - numbers);
    row.clock() = clock;
    [[maybe_unused]] int k = 0;
    ((row.argument(k++) = state), ...);
    hand_back(launch, position);
    add_to_report(launch, tally);
    exit_thread();
  }

  __device__ __forceinline__ static Word stack_now() {
    volatile char probe = 0;
    return Word(__cvta_generic_to_local(const_cast<char*>(&probe)));
  }

  __device__ __forceinline__ void descend(Word clock) {
    if (is_due()) poll(clock);
    require(Bits(stack_now() - stack_base + kStackBudgetBytes) < 2 * kStackBudgetBytes);
  }

  __device__ __forceinline__ Word allocate(Word words) {
    Word object = 0;
    if (in_team) __syncwarp();  // all have read what the leader may now overwrite
    if (!follows) {
      if (top + words * kWordBytes > end) refill(words * kWordBytes);
      object = top;
      top += words * kWordBytes;
    }
    if (in_team) object = __shfl_sync(kWholeWarp, object, 0);
    require(object != 0);
    return object;
  }

  /// What is left of a stretch is lost until the next collection, so each is twice the last.
  __device__ __forceinline__ void refill(Word bytes) {
    constexpr Word kFirstBytes = 256;
    constexpr Word kLargestBytes = Word{1} << 18;
    const Word size =
        greater(lesser(greater(2 * (end - start), kFirstBytes), kLargestBytes), bytes);
    start = top = take_from_heap(launch, size);
    end = start + size;
  }

  __device__ __forceinline__ void store(Word& place, Word word) const {
    if (in_team) __syncwarp();  // all have read the old word, and all store the same new one
    place = word;
  }

  __device__ __forceinline__ static void raise(Word& place, Word word) {
    generated::raise(place, word);
  }

  __device__ __forceinline__ Word mark() const { return top; }

  __device__ __forceinline__ void release(Word mark) {
    top = mark >= start && mark <= top ? mark : start;
  }

  // Garbage among live objects is left to the collector, between launches.

  template <class... Words>
  __device__ __forceinline__ static void keep(Word /*since*/, Words... /*roots*/) {}

  template <class... Words>
  __device__ __forceinline__ static void tidy(Word /*since*/, Word /*due*/, Words... /*roots*/) {}

  /// Neighbouring threads have neighbouring cells, and so mostly decide alike in one loop.
  template <class OutcomesAt>
  __device__ __forceinline__ static Stretch take_stretch(Span& span, OutcomesAt /*outcomes_at*/) {
    const Stretch whole{span.first, span.end, Stretch::kMixed};
    span.first = span.end;
    return whole;
  }

  __device__ __forceinline__ void regroup() const {
    __syncwarp();
    require(__ballot_sync(kWholeWarp, 1) == kWholeWarp);
  }

  /// A longer map is left to the interpreter, to get a launch of its own.
  __device__ __forceinline__ void admit(Word length, bool is_flat) const {
    require(length <= (!in_team  ? launch.longest_lone_map
                       : is_flat ? launch.longest_flat_map
                                 : launch.longest_nested_map));
  }

  template <Task task, Word kBatch, bool kRepliesWithObjects>
  __device__ __forceinline__ Word spread(Word* words) {
    constexpr bool kIsFlat = kBatch > 0;
    const Word length = words[kMapLength];
    const Word clock = words[kMapClock];
    const bool shares = in_team && length > 1;
    const Span span{shares ? rank_in_warp() : 0, length, shares ? kWarp : 1};
    // Cells also pay for the heap that they fill.
    fuel -= static_cast<int>(length) >> (shares ? 2 : 0);
    if (shares) in_team = follows = false;
    const Word latest = span.first < length ? task(*this, words, span) : clock;
    if (!shares) return latest;

    regroup();
    in_team = true;
    follows = rank_in_warp() != 0;
    if (!kIsFlat) fuel = across_warp(fuel, lesser<int>);
    return clock + across_warp(static_cast<unsigned>(latest - clock), greater<unsigned>);
  }
};

/// Calls that could run side by side spread as rows, before they get here.
template <Task task, int kWords, bool kRepliesWithObjects>
struct Offer {
  template <class... Words>
  __device__ __forceinline__ explicit Offer(Lane& /*lane*/, Words... /*words*/) {}

  __device__ __forceinline__ static constexpr bool was_taken(Lane& /*lane*/) { return false; }

  template <int kReplyWords>
  __device__ __forceinline__ static Reply<kReplyWords> reply() {
    return {};
  }
};

}  // namespace epi::generated
