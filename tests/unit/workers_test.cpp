// What workers share, and when a second one starts.
#include <array>

#include "device/cpu/cpu_backend.hpp"
#include "host/run/bulk.hpp"
#include "kernels/blocks/joins.hpp"
#include "tests/support/cases.hpp"

namespace epi::tests {
namespace {

/// Two workers of one wave, in which every frame is an old one.
class TwoWorkers {
 public:
  TwoWorkers() {
    wave_.code.blocks = &resumed_;
    wave_.status = &status_;
    wave_.workers = states_.data();
    wave_.queues = queues_.data();
    wave_.entries = entries_.data();
    wave_.queues_per_worker = wave_.entries_per_worker = 1;
    wave_.cells_made = &cells_made_;
    wave_.horizon = wave_.fresh_from = wave_.ration = kernels::kMaxWord;
    for (const int k : {0, 1}) states_.at(k).chunk.top = kernels::address_of(heaps_.at(k).data());
  }

  /// Whether the frame is complete.
  bool reply(int worker, kernels::Frame& frame, Word count, Word clock) {
    kernels::WorkQueue queue(wave_, worker, {});
    return joins(queue).arrive_or_keep({kernels::address_of(&frame), count, clock});
  }

  bool settle(int worker) {
    kernels::WorkQueue queue(wave_, worker, {});
    return joins(queue).settle();
  }

  [[nodiscard]] Word waiting(int worker) const { return queues_.at(worker).lanes; }

 private:
  kernels::Joins joins(kernels::WorkQueue& queue) const { return {wave_, queue, {}, {true}}; }

  std::array<kernels::WorkerState, 2> states_{};
  kernels::Block resumed_{.numbers = 1, .references = 1};
  Word cells_made_ = 0;
  kernels::WaveStatus status_{};
  std::array<kernels::BlockQueue, 2> queues_{};
  std::array<kernels::Entry, 2> entries_{};
  std::array<std::array<Word, 8>, 2> heaps_{};
  kernels::WaveState wave_{};
};

class CountingBackend : public device::cpu::CpuBackend {
 public:
  using CpuBackend::CpuBackend;

  void launch(const kernels::Kernel& kernel, Word workers) override {
    most_workers = std::max(most_workers, workers);
    if (const auto* blocks = std::get_if<kernels::RunBlocks>(&kernel)) note_deal(blocks->wave);
    CpuBackend::launch(kernel, workers);
  }

  Word most_workers = 0;
  /// For each wave that deals entries, their first lanes.
  std::vector<std::vector<Word>> deals;

 private:
  void note_deal(const kernels::WaveState& wave) {
    if (wave.dealt_count == 0) return;
    std::vector<Word>& firsts = deals.emplace_back();
    for (Word k = 0; k < wave.dealt_count; ++k)
      firsts.push_back(wave.ready[wave.ready_count + k].from);
  }
};

void run_on(CountingBackend& backend, const Program& program, Word n) {
  const RunOptions options;
  Watchdog watchdog(options);
  REQUIRE(run_bulk(program.compiled(), {n}, backend, watchdog).status == Status::ok);
}

Word workers_used(const std::string& name, Word n) {
  CountingBackend backend(4);
  run_on(backend, workload(name), n);
  return backend.most_workers;
}

}  // namespace

TEST_CASE("workers write to a shared frame once each, and the last resumes it") {
  TwoWorkers workers;
  kernels::Frame frame{.pending = 10};
  CHECK_FALSE(workers.reply(0, frame, 3, 7));
  CHECK_FALSE(workers.reply(1, frame, 4, 9));
  CHECK_FALSE(workers.reply(0, frame, 3, 5));
  CHECK(frame.pending == 10);
  CHECK_FALSE(workers.settle(1));
  CHECK(workers.settle(0));
  CHECK(frame.clock == 9);
  CHECK(workers.waiting(0) == 1);
  CHECK(workers.waiting(1) == 0);
}

TEST_CASE("replies are not kept back if they are the last, or once another frame gets some") {
  TwoWorkers workers;
  kernels::Frame first{.pending = 5};
  kernels::Frame second{.pending = 2};
  CHECK_FALSE(workers.reply(0, first, 2, 1));
  CHECK_FALSE(workers.reply(0, second, 1, 1));
  CHECK(first.pending == 3);
  CHECK(workers.reply(0, second, 1, 1));
  CHECK_FALSE(workers.settle(0));
}

TEST_CASE("a program without parallelism never starts a second thread, and a wide one starts all") {
  CHECK(workers_used("countdown", 1'000'000) == 1);
  CHECK(workers_used("collatz", 20'000) == 4);
}

TEST_CASE("each map of a loop deals the same cells to the same workers") {
  CountingBackend backend(4);
  run_on(backend, butf("def main n = (loop xs = iota n for _ < 20 do map ((+ 1), xs))[0]"),
         1 << 17);
  // A few waves end early, while the heap grows, and deal what they left.
  CHECK(std::ranges::any_of(backend.deals, [&](const std::vector<Word>& deal) {
    return deal.size() >= 16 && std::ranges::count(backend.deals, deal) >= 15;
  }));
}

}  // namespace epi::tests
