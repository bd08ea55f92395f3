// Work is shared by heartbeat. An idle worker asks a busy one every few microseconds, and gets half
// of the oldest job that has been waiting since the last beat. So short jobs stay where they are,
// and a busy machine pays nothing but a test in each call.
#include "device/cpu/generated/worker.hpp"

#include <sys/mman.h>

#include <chrono>
#include <cstring>

#include "device/cpu/generated/crew.hpp"

namespace epi::device::cpu {

using namespace kernels;
using generated::Lane;

namespace {

constexpr Word kBeatNanoseconds = 8'000;
/// Then it sleeps. To yield instead would lose a whole time slice on a machine with other work.
constexpr Word kSpinNanoseconds = 200'000;
/// Older offers are larger, so a few of them are enough.
constexpr int kOfferWindow = 8;
/// Room for the largest frame, and for the slow paths below it.
constexpr Word kStackMargin = Word{1} << 20;
constexpr Word kFreeStackBytes = Word{1} << 18;

Word nanoseconds() { return std::chrono::steady_clock::now().time_since_epoch().count(); }

void relax() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

Lane* new_lane(std::size_t sites) {
  const std::size_t bytes = sizeof(Lane) + whole_lines(static_cast<Word>(sites)) * kWordBytes;
  void* memory = std::aligned_alloc(alignof(Lane), bytes);
  if (memory == nullptr) throw std::bad_alloc();
  return static_cast<Lane*>(std::memset(memory, 0, bytes));
}

}  // namespace

template <class Action>
auto Worker::or_give_up(Action action) {
  try {
    return action();
  } catch (const LimitReached&) {    // NOLINT(bugprone-empty-catch): the interpreter will report it
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): likewise
  }
  give_up();
}

const generated::Services Worker::kServices{
    .give_up = [](Lane& lane) { of(lane).give_up(); },
    .poll = [](Lane& lane, Word clock) { of(lane).poll(clock); },
    .allocate =
        [](Lane& lane, Word words) {
          return of(lane).or_give_up([&] { return of(lane).arena_->allocate(words); });
        },
    .release = [](Lane& lane,
                  Word mark) { of(lane).or_give_up([&] { of(lane).arena_->release(mark); }); },
    .keep =
        [](Lane& lane, Word mark, Word* roots, int count) {
          of(lane).or_give_up([&] { of(lane).arena_->keep(mark, {roots, roots + count}); });
        },
    .tidy =
        [](Lane& lane, Word mark, Word* roots, int count) {
          const Word effort = of(lane).or_give_up(
              [&] { return of(lane).arena_->collect(mark, {roots, roots + count}); });
          return lane.mark() - mark + effort;
        },
    .spread =
        [](Lane& lane, generated::Task task, Word* words, Word batch, bool replies_with_objects) {
          Job job{task, words, 0, words[generated::kMapLength], batch, replies_with_objects};
          return of(lane).run_job(job);
        },
    .join = [](Lane& lane, Job& job) { return of(lane).join(job); }};

Worker::Worker(Crew& crew, int number)
    : crew_(crew),
      number_(number),
      next_victim_(number),
      lane_(new_lane(crew.sites.size()), std::free),
      stack_bytes_(crew.stack_bytes + kStackMargin + kFreeStackBytes) {
  lane_->services = &kServices;
  lane_->owner = this;
  lane_->stores_references = crew.stores_references;
  lane_->next_job = jobs_.data();
  narrow_window();
  forget_objects();

  void* stack = mmap(nullptr, stack_bytes_, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
  if (stack == MAP_FAILED) throw GaveUp{};
  stack_ = static_cast<char*>(stack);
  lane_->stack_limit = stack_limit_ = address_of(stack_) + stack_bytes_ - kFreeStackBytes;
  // A deep recursion spends most of its time on first touches, unless its pages are huge.
  madvise(stack_, std::max<Word>(stack_bytes_ - 4 * kStackMargin, 0), MADV_HUGEPAGE);

  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstack(&attributes, stack_, stack_bytes_);
  const auto start = [](void* self) -> void* {
    static_cast<Worker*>(self)->main();
    return nullptr;
  };
  const int error = pthread_create(&thread_, &attributes, start, this);
  pthread_attr_destroy(&attributes);
  if (error == 0) return;
  munmap(stack_, stack_bytes_);
  throw GaveUp{};
}

void Worker::end() {
  wake();
  pthread_join(thread_, nullptr);
}

Worker::~Worker() {
  munmap(stack_, stack_bytes_);
  crew_.session.refund(charged_bytes_);
}

void Worker::forget_objects() {
  lane_->top = lane_->position_less_top = lane_->next_keep_position = 0;
  arena_.emplace(*lane_, *crew_.store);
}

void Worker::main() {
  crew_.await_start();
  // No frame between here and generated code has anything to destroy.
  if (setjmp(exit_) == 0) serve([this] { return crew_.is_ending(); });
}

/// Other workers may be reading this one's stack, so none unwinds until all have stopped.
void Worker::give_up() {
  crew_.stop_and_wait();
  std::longjmp(exit_, 1);
}

void Worker::alarm() { __atomic_store_n(&lane_->stack_limit, kMaxWord, __ATOMIC_SEQ_CST); }

void Worker::wake() {
  const std::lock_guard lock(mutex_);
  woken_.notify_one();
}

bool Worker::offer(Share& share) {
  Share* expected = idle();
  if (!state_.compare_exchange_strong(expected, &share)) return false;
  if (is_asleep_) wake();
  return true;
}

bool Worker::withdraw(Share& share) {
  Share* expected = &share;
  return state_.compare_exchange_strong(expected, idle());
}

void Worker::nap(Word microseconds) {
  std::unique_lock lock(mutex_);
  is_asleep_ = true;
  if (state_ == idle() && !crew_.is_ending())
    woken_.wait_for(lock, std::chrono::microseconds(microseconds));
  is_asleep_ = false;
}

template <class Done>
void Worker::serve(Done done) {
  constexpr Word kLongestNap = 2000;
  for (Word idle_since = nanoseconds();;) {
    if (Share* state = state_.load(std::memory_order_acquire); state != idle()) {
      if (state_.compare_exchange_strong(state, nullptr)) run_share(*state);
      idle_since = nanoseconds();
      continue;
    }
    if (Share* expected = idle(); done()) {
      if (state_.compare_exchange_strong(expected, nullptr)) return;
      continue;
    }
    if (crew_.is_stopping()) give_up();

    const Word now = nanoseconds();
    next_victim_ = (next_victim_ + 1) % crew_.size();
    Worker& victim = crew_.worker(next_victim_);
    if (now >= victim.next_beat_.load(std::memory_order_relaxed) && !victim.is_idle()) {
      victim.next_beat_.store(now + kBeatNanoseconds, std::memory_order_relaxed);
      victim.alarm();
    }
    const Word waited = now - idle_since;
    if (waited < kSpinNanoseconds) {
      relax();
    } else {
      nap(std::min(waited / 8'000, kLongestNap));
    }
  }
}

void Worker::run_share(Share& share) {
  const bool is_root = &share == &crew_.root;
  const bool gives_objects = share.part.replies_with_objects && !is_root;
  const std::size_t gift = gives_objects ? or_give_up([&] { return arena_->begin_gift(); }) : 0;
  // The offers of a job that waits further up the stack count for nothing here.
  Job** const window = std::exchange(
      lane_->enough_jobs, std::min(lane_->next_job + kOfferWindow, jobs_.data() + kMostJobs));
  share.latest = run_job(share.part);
  lane_->enough_jobs = window;
  if (gives_objects) or_give_up([&] { share.objects = arena_->end_gift(gift); });
  // It is idle first, since the giver may have the next share ready at once.
  state_.store(idle(), std::memory_order_release);
  share.is_done.store(true, std::memory_order_release);
  if (is_root) crew_.note_done();
}

Word Worker::run_job(Job& job) {
  if (job.batch > 0) share_at_once(job);
  return run_cells(job);
}

Word Worker::run_cells(Job& job) {
  constexpr Word kMostCostlyCells = 64;
  Lane& lane = *lane_;
  const bool is_offered = lane.next_job < jobs_.data() + kMostJobs;
  if (is_offered) *lane.next_job++ = &job;
  Word latest = job.words[generated::kMapClock];
  while (job.next < job.end) {
    const Word first = job.next;
    const Word batch =
        job.batch > 0 ? job.batch : std::min(1 + (job.end - first) / 64, kMostCostlyCells);
    const Word end = job.next = std::min(job.end, first + batch);
    if (lane.is_due()) poll(latest);
    latest = std::max(latest, job.task(lane, job.words, {first, end}));
  }
  if (is_offered) --lane.next_job;
  return job.noticed_at != 0 ? std::max(latest, join(job)) : latest;
}

/// The cost of flat cells is known, so they need not wait for a beat. Each map of a loop is dealt
/// alike, and a worker finds its cells in its own cache.
void Worker::share_at_once(Job& job) {
  const Word most_parts = (job.end - job.next) / job.batch;
  if (most_parts < 2) return;
  Word parts = 1;
  for (int k = 0; k < crew_.size() && parts < most_parts; ++k)
    parts += crew_.worker(k).is_idle() ? 1 : 0;
  for (int k = 0; k < crew_.size() && parts > 1; ++k) {
    Worker& taker = crew_.worker(k);
    if (taker.is_idle() && give(job, (job.end - job.next) / parts, taker)) --parts;
  }
}

bool Worker::give(Job& job, Word cells, Worker& taker) {
  if (free_shares_ == nullptr) free_shares_ = or_give_up([&] { return &shares_.emplace_back(); });
  Share& share = *free_shares_;
  share.part = {job.task, job.words, job.end - cells, job.end, job.batch, job.replies_with_objects};
  share.is_done.store(false, std::memory_order_relaxed);
  share.taker = &taker;
  if (!taker.offer(share)) return false;
  free_shares_ = std::exchange(share.next, static_cast<Share*>(job.shares));
  job.shares = &share;
  job.end -= cells;
  job.noticed_at = std::max<Word>(job.noticed_at, 1);
  return true;
}

Word Worker::join(Job& job) {
  Word latest = 0;
  while (auto* share = static_cast<Share*>(job.shares)) {
    const auto is_done = [share] { return share->is_done.load(std::memory_order_acquire); };
    if (!is_done() && share->taker->withdraw(*share)) {
      // The taker is asleep, or has lost its core.
      share->latest = run_cells(share->part);
    } else if (!is_done()) {
      state_.store(idle(), std::memory_order_release);
      serve(is_done);
    }
    latest = std::max(latest, share->latest);
    or_give_up([&] { arena_->adopt(share->objects); });
    job.shares = std::exchange(share->next, free_shares_);
    free_shares_ = share;
  }
  narrow_window();
  return latest;
}

/// Jobs that have nothing left to give take no place in the window.
void Worker::narrow_window() {
  Job** oldest = jobs_.data();
  while (oldest < lane_->next_job && (*oldest)->next == (*oldest)->end) ++oldest;
  lane_->enough_jobs = std::min(oldest + kOfferWindow, jobs_.data() + kMostJobs);
}

void Worker::share_oldest_job() {
  const Word now = nanoseconds();
  Job* oldest = nullptr;
  for (Job* job : std::span(jobs_.data(), lane_->next_job)) {
    if (job->noticed_at == 0) job->noticed_at = now;
    if (oldest == nullptr && job->end - job->next > job->batch) oldest = job;
  }
  if (oldest == nullptr || now - oldest->noticed_at < kBeatNanoseconds / 2) return;
  for (int k = 1; k < crew_.size(); ++k) {
    Worker& taker = crew_.worker((number_ + k) % crew_.size());
    if (taker.is_idle() && give(*oldest, (oldest->end - oldest->next + 1) / 2, taker)) break;
  }
  narrow_window();
}

void Worker::grow_stack() {
  const Word step = std::min(std::max(charged_bytes_ / 8, kStackMargin),
                             stack_limit_ - kStackMargin - address_of(stack_));
  if (step == 0) give_up();
  or_give_up([&] { crew_.store->charge(step); });
  charged_bytes_ += step;
  stack_limit_ -= step;
}

void Worker::poll(Word clock) {
  while (address_of(__builtin_frame_address(0)) < stack_limit_) grow_stack();
  __atomic_store_n(&lane_->stack_limit, stack_limit_, __ATOMIC_SEQ_CST);
  // Whether a fault comes before the last round is the interpreter's to say.
  if (crew_.is_stopping() || clock > crew_.max_rounds) give_up();
  if (owes_report.load(std::memory_order_relaxed)) {
    const Tally counts = tally();
    if (counts.comm < 0) give_up();
    const std::lock_guard lock(mutex_);
    reported_ = counts;
    clock_.store(clock, std::memory_order_relaxed);
    owes_report = false;
  }
  share_oldest_job();
}

/// Its count of comms is negative if the counts are too large to be trusted.
Tally Worker::tally() const {
  const double most = 0x1p60 / crew_.size();
  Tally total;
  double magnitude = 0;
  for (std::size_t k = 0; k < crew_.sites.size(); ++k) {
    const Word hits = lane_->hits()[k];
    magnitude += std::abs(static_cast<double>(hits) * static_cast<double>(crew_.sites[k].comm));
    if (magnitude > most) return {.comm = -1};
    total.add(crew_.sites[k], hits);
  }
  return total;
}

Tally Worker::reported() const {
  const std::lock_guard lock(mutex_);
  return reported_;
}

Tally Worker::take_tally() {
  const Tally total = tally();
  std::fill_n(lane_->hits(), crew_.sites.size(), 0);
  const std::lock_guard lock(mutex_);
  reported_ = {};
  return total;
}

}  // namespace epi::device::cpu
