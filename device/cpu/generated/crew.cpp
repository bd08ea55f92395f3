#include "device/cpu/generated/crew.hpp"

#include <sys/resource.h>

#include <chrono>

namespace epi::device::cpu {

using namespace kernels;

namespace {

/// Only the part of a stack that is used takes memory, but all of it counts against a ulimit.
Word stack_bytes_for(const Session& session, int threads) {
  constexpr Word kLargest = Word{1} << 31;
  constexpr Word kPage = Word{1} << 16;
  bool is_limited = false;
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit{};
    is_limited =
        is_limited || (getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY);
  }
  return std::min(kLargest, session.spare_bytes() / (is_limited ? 8 * threads : 1)) / kPage * kPage;
}

}  // namespace

Crew::Crew(Session& run, const CodeText& code, int threads)
    : session(run),
      sites(code.sites),
      stores_references(code.stores_references),
      max_rounds(run.settings().max_rounds),
      stack_bytes(stack_bytes_for(run, threads)),
      store(std::make_unique<Store>(run)) {
  workers_.reserve(threads);
  try {
    while (size() < threads) workers_.push_back(std::make_unique<Worker>(*this, size()));
  } catch (...) {
    if (workers_.empty()) throw;  // fewer threads than were asked for will do
  }
  const std::lock_guard lock(mutex_);
  has_started_ = true;
  changed_.notify_all();
}

/// Workers look at each other, so all must have ended before the first is destroyed.
Crew::~Crew() {
  is_ending_ = true;
  for (const auto& worker : workers_) worker->end();
}

void Crew::await_start() {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [this] { return has_started_; });
}

void Crew::note_done() {
  const std::lock_guard lock(mutex_);
  changed_.notify_all();
}

void Crew::stop_and_wait() {
  is_stopping_ = true;
  for (const auto& worker : workers_) {
    worker->alarm();
    worker->wake();
  }
  std::unique_lock lock(mutex_);
  ++stopped_;
  changed_.notify_all();
  changed_.wait(lock, [this] { return stopped_ == size(); });
}

void Crew::stop() {
  is_stopping_ = true;
  for (const auto& worker : workers_) worker->alarm();
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [this] { return stopped_ == size(); });
}

Standing Crew::standing() {
  Standing now = store->standing();
  now.width = 0;
  for (const auto& worker : workers_) {
    now.tally.add(worker->reported());
    now.round = std::max(now.round, worker->latest_clock());
    now.width += worker->is_idle() ? 0 : 1;
  }
  return now;
}

void Crew::watch() {
  const bool has_limits = max_rounds < kMaxWord || session.settings().max_work < kMaxWord;
  const std::chrono::milliseconds tick(has_limits ? 1 : 10);
  for (;;) {
    {
      std::unique_lock lock(mutex_);
      if (changed_.wait_for(lock, tick, [this] { return root.is_done || is_stopping_; })) return;
    }
    session.wait_at(standing());
    for (const auto& worker : workers_) {
      worker->owes_report = true;
      worker->alarm();
    }
  }
}

Tally Crew::run(const generated::Job& job, const Word* givens) {
  for (const auto& worker : workers_) worker->lane().givens = givens;
  root.part = job;
  root.is_done = false;
  worker(0).offer(root);
  try {
    watch();
    if (!root.is_done) throw GaveUp{};
  } catch (...) {
    stop();
    const Standing last = standing();
    session.note_compiled_work(last.tally.work - session.standing().tally.work);
    session.note_wave(last.tally, last.round, last.width);
    throw;
  }
  Tally total;
  for (const auto& worker : workers_) {
    const Tally own = worker->take_tally();
    if (own.comm < 0) throw GaveUp{};
    total.add(own);
  }
  return total;
}

void Crew::drop_objects() {
  store.reset();  // first, so that its memory is free again
  store = std::make_unique<Store>(session);
  for (const auto& worker : workers_) worker->forget_objects();
}

}  // namespace epi::device::cpu
