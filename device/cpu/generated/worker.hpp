// One thread that runs generated code: its lane, its stack, and the jobs that it has on offer.
#pragma once

#include <pthread.h>

#include <array>
#include <atomic>
#include <condition_variable>
#include <csetjmp>
#include <deque>
#include <optional>

#include "device/cpu/generated/arena.hpp"

namespace epi::device::cpu {

class Crew;
class Worker;

/// A part of a job that another worker runs.
struct Share {
  generated::Job part;
  Share* next;
  Worker* taker;
  Word latest;
  Segments objects;
  std::atomic<bool> is_done;
};

class alignas(kernels::kCacheLineBytes) Worker {
 public:
  /// Throws GaveUp if the system has no thread or no stack for it.
  Worker(Crew& crew, int number);
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  ~Worker();

  /// Waits for the thread. The crew must be ending.
  void end();

  /// Whether it was idle, and now runs the share.
  bool offer(Share& share);
  /// Whether it had not begun the share, and now never will.
  bool withdraw(Share& share);
  [[nodiscard]] bool is_idle() const { return state_.load(std::memory_order_relaxed) == idle(); }
  /// Makes the lane poll.
  void alarm();
  void wake();

  /// The counts so far. Exact while the crew is not running.
  [[nodiscard]] kernels::Tally reported() const;
  [[nodiscard]] kernels::Tally take_tally();
  [[nodiscard]] Word latest_clock() const { return clock_.load(std::memory_order_relaxed); }
  std::atomic<bool> owes_report = false;

  generated::Lane& lane() { return *lane_; }
  void forget_objects();

 private:
  using Job = generated::Job;
  static constexpr int kMostJobs = 64;
  static const generated::Services kServices;

  static Share* idle() { return kernels::at<Share>(1); }
  static Worker& of(generated::Lane& lane) { return *static_cast<Worker*>(lane.owner); }

  void main();
  /// Runs what it is given until `done` holds.
  template <class Done>
  void serve(Done done);
  void nap(Word microseconds);
  void run_share(Share& share);
  Word run_job(Job& job);
  Word run_cells(Job& job);
  void share_at_once(Job& job);
  bool give(Job& job, Word cells, Worker& taker);
  Word join(Job& job);

  void poll(Word clock);
  void grow_stack();
  void share_oldest_job();
  void narrow_window();
  [[nodiscard]] kernels::Tally tally() const;
  /// Gives up if the action throws.
  template <class Action>
  auto or_give_up(Action action);
  [[noreturn]] void give_up();

  // What other threads touch.
  std::atomic<Share*> state_ = idle();  // null while busy
  std::atomic<bool> is_asleep_ = false;
  std::atomic<Word> next_beat_ = 0;
  std::atomic<Word> clock_ = 0;
  mutable std::mutex mutex_;
  std::condition_variable woken_;
  kernels::Tally reported_;

  alignas(kernels::kCacheLineBytes) Crew& crew_;
  int number_;
  int next_victim_;
  std::unique_ptr<generated::Lane, void (*)(void*)> lane_;
  std::optional<Arena> arena_;
  std::array<Job*, kMostJobs> jobs_{};
  std::deque<Share> shares_;
  Share* free_shares_ = nullptr;

  Word stack_bytes_;
  char* stack_;
  Word stack_limit_;  // down to here, the stack has been charged for
  Word charged_bytes_ = 0;
  std::jmp_buf exit_{};
  pthread_t thread_{};
};

}  // namespace epi::device::cpu
