#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <numeric>

#include "device/gpu.hpp"
#include "host/experiments/selftest.hpp"
#include "host/run/bulk.hpp"
#include "tests/strict/strict_backend.hpp"
#include "tests/support/cases.hpp"
#include "tests/support/properties.hpp"

namespace epi::tests {
namespace {

/// In a child process, since a fault ends the process, and so does a sanitizer's report.
bool is_caught(const std::function<void(StrictBackend&)>& misbehave) {
  const pid_t child = fork();
  if (child == 0) {
    close(STDOUT_FILENO);
    close(STDERR_FILENO);
    (void)std::signal(SIGSEGV, SIG_DFL);
    try {
      StrictBackend gpu;
      misbehave(gpu);
    } catch (const Violation&) {
      _exit(1);
    }
    _exit(0);
  }
  int status = 0;
  waitpid(child, &status, 0);
  return status != 0;
}

Word* device_words(StrictBackend& gpu, int count) {
  return static_cast<Word*>(gpu.allocate(count * sizeof(Word)));
}

/// Each lane writes a word, and reads its neighbour's.
void pass_along(StrictBackend& gpu, bool with_barrier) {
  Word* words = device_words(gpu, 8);
  gpu.run(1, [&](StrictLanes& lanes) {
    words[lanes.thread()] = lanes.thread();
    if (with_barrier) lanes.barrier();
    words[4 + lanes.thread()] = words[(lanes.thread() + 1) % 4];
  });
  std::vector<Word> read(4);
  gpu.download(read.data(), words + 4, 4 * sizeof(Word));
  if (read != std::vector<Word>{1, 2, 3, 0}) throw Violation("a lane read too early");
}

/// The CUDA back end's own budgets, on fewer lanes.
device::Geometry gpu_budgets(Word tile_width) { return device::gpu_geometry(4, tile_width); }

Runner with_gpu_budgets(Word tile_width) {
  return {"strict, a GPU's budgets", {}, [tile_width] {
            return std::make_unique<StrictBackend>(1, gpu_budgets(tile_width));
          }};
}

constexpr Word kCountedTile = 8;

Word barriers_of(const std::string& body, Word n) {
  StrictBackend gpu(1, gpu_budgets(kCountedTile));
  const RunOptions options;
  Watchdog watchdog(options);
  const Program program = butf("def main n = " + body);
  REQUIRE(run_bulk(program.compiled(), {n}, gpu, watchdog).status == Status::ok);
  return gpu.barriers();
}

/// Of the map of an expression in `i`, which may read the input `xs`.
Word barriers_per_tile(const std::string& element) {
  constexpr Word kTiles = 128;
  const std::string body = "let xs = [" + repeated("1, ", 2 * kTiles * kCountedTile + 1) +
                           "] in size (map (\\i -> " + element + ", iota n))";
  return (barriers_of(body, 2 * kTiles * kCountedTile) - barriers_of(body, kTiles * kCountedTile) +
          kTiles / 2) /
         kTiles;
}

Usage usage_of(const Result& result) {
  REQUIRE(result.status == Status::ok);
  return result.usage.value_or(Usage{});
}

}  // namespace

TEST_SUITE_BEGIN("strict");

TEST_CASE("the strict executor catches a missing barrier") {
  CHECK_FALSE(is_caught([](StrictBackend& gpu) { pass_along(gpu, true); }));
  CHECK(is_caught([](StrictBackend& gpu) { pass_along(gpu, false); }));
}

#ifdef __SANITIZE_THREAD__
TEST_CASE("the strict executor catches a race that changes no value") {
  CHECK(is_caught([](StrictBackend& gpu) {
    Word* word = device_words(gpu, 1);
    gpu.run(2, [word](StrictLanes& lanes) { lanes.once([word] { *word = 1; }); });
  }));
}
#endif

TEST_CASE("the cases pass on the strict executor") {
  check_cases(on_strict());
  for (const Runner& runner : modes_of(on_strict(1)))
    check_cases(runner, {.most_work = 1000, .one_in = 3});
}

TEST_CASE("random programs agree on the strict executor") {
  check_random_butf(on_strict(1), 40, 0);
  check_random_butf(on_strict(2), 20, 30);
  check_race_free_processes(on_strict(3), 40);
  check_racy_processes(on_strict(4), 40);
  check_mutated_terms(on_strict(5), 20);
}

TEST_CASE("large arrays and collections agree on the strict executor") {
  const Program program =
      butf("(loop xs = iota 33000 for k < 4 do map (\\x -> if x == k then [x] else x, xs))[3]");
  CHECK(difference_between(with_gpu_budgets(8)(program), on_one_thread()(program)) == "");
}

TEST_CASE("launches and copies grow with log n, not with n") {
  const Usage small = usage_of(with_gpu_budgets(16)(workload("hash"), {1 << 8}));
  const Usage large = usage_of(with_gpu_budgets(16)(workload("hash"), {1 << 15}));
  CHECK(large.launches <= small.launches + 7 * 8);
  CHECK(large.bytes_copied <= 4 * small.bytes_copied + (1 << 18));
}

TEST_CASE("a narrow stretch stays on the device") {
  const Usage usage = usage_of(with_gpu_budgets(2)(workload("countdown"), {100'000}));
  CHECK(usage.launches <= 1000);
  CHECK(usage.launches > 4);
}

TEST_CASE("regular indices, and branches that a tile takes together, need no barrier") {
  const Word plain = barriers_per_tile("i");
  CHECK(plain <= 6);
  CHECK(barriers_per_tile("if i < n then xs[i] + xs[i + 1] * xs[n - i] else xs[0] * n") == plain);
  CHECK(barriers_per_tile("loop s = 0 for k < 20 do s + xs[k] * xs[i]") <= plain + 2);
  CHECK(barriers_per_tile("xs[xs[i]]") > plain);
}

TEST_CASE("one thread runs loops, calls and returns without the rest of its block") {
  for (const std::string body : {"loop s = 0 for i < n do loop t = s for j < 3 do t + j",
                                 "let rec f k = if k then k + f (k - 1) else 0 in f n"}) {
    CHECK(barriers_of(body, 2000) - barriers_of(body, 1000) < 300);
  }
}

TEST_SUITE_END();

}  // namespace epi::tests
