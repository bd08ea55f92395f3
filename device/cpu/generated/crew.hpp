// The threads that run one run's generated code. The caller's own thread only watches them, and
// so stays free to mind the limits and to report progress.
#pragma once

#include "device/cpu/generated/worker.hpp"
#include "device/generated/build.hpp"

namespace epi::device::cpu {

class Crew {
 public:
  /// Throws GaveUp.
  Crew(Session& run, const CodeText& code, int threads);
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;
  ~Crew();

  /// Returns the job's counts. Throws GaveUp or what the session throws, and is then of no more
  /// use.
  kernels::Tally run(const generated::Job& job, const Word* givens);
  void drop_objects();

  // For the workers.

  [[nodiscard]] int size() const { return static_cast<int>(workers_.size()); }
  Worker& worker(int number) { return *workers_[number]; }
  [[nodiscard]] bool is_stopping() const { return is_stopping_.load(); }
  [[nodiscard]] bool is_ending() const { return is_ending_.load(std::memory_order_relaxed); }
  void await_start();
  void note_done();
  void stop_and_wait();

  Session& session;
  const std::vector<kernels::Tally>& sites;
  const bool stores_references;
  const Word max_rounds;
  const Word stack_bytes;
  std::unique_ptr<Store> store;
  Share root{};

 private:
  void watch();
  /// Returns once no worker runs generated code.
  void stop();
  Standing standing();

  std::mutex mutex_;
  std::condition_variable changed_;
  bool has_started_ = false;
  int stopped_ = 0;
  std::atomic<bool> is_stopping_ = false;
  std::atomic<bool> is_ending_ = false;
  std::vector<std::unique_ptr<Worker>> workers_;
};

}  // namespace epi::device::cpu
