// How much memory a run holds, and how often it asks for more.
#include "device/cpu/cpu_backend.hpp"
#include "tests/support/cases.hpp"

namespace epi::tests {
namespace {

struct AllocationCounter : device::cpu::CpuBackend {
  explicit AllocationCounter(int& total) : CpuBackend(1), count(total) {}

  void* allocate(std::size_t bytes) override {
    ++count;
    return CpuBackend::allocate(bytes);
  }

  int& count;
};

std::int64_t peak_of(const Result& result) {
  REQUIRE(result.status == Status::ok);
  return result.usage.value_or(Usage{}).peak_bytes;
}

}  // namespace

TEST_CASE("garbage does not pile up" * doctest::test_suite("large")) {
  const Runner runner = on_cpu().with("profile", "false");
  const Program stencil = workload("stencil");
  CHECK(peak_of(runner(stencil, {40'000, 400})) <= 2 * peak_of(runner(stencil, {40'000, 40})));
  for (const char* text : {"def main n = (loop xs = [0] for i < n do [(i, \\x -> x + i)])[0]",
                           "def main n = (loop xs = [0, 1] for i < n do map ((+ i), xs))[0]"}) {
    for (const Runner& mode : {runner, runner.with("no-flatten")})
      CHECK(peak_of(mode(butf(text), {60'000})) < 24 << 20);
  }
}

TEST_CASE("a loop of long maps holds two arrays" * doctest::test_suite("large")) {
  constexpr std::int64_t kCells = 1 << 21;
  const Runner runner = on_cpu().with("profile", "false").with("threads", "2");
  CHECK(peak_of(runner(workload("stencil"), {kCells, 8})) < 3 * kCells * 8);
}

TEST_CASE("a loop reuses its buffers though its arrays shrink or grow") {
  const auto allocations = [](const std::string& change, std::int64_t steps) {
    int count = 0;
    Runner runner = on_cpu().with("profile", "false");
    runner.backend = [&] { return std::make_unique<AllocationCounter>(count); };
    const Program program =
        butf("def main n = size (loop xs = iota 100000 for t < n do map ((+ t), iota (size xs " +
             change + ")))");
    REQUIRE(runner(program, {steps}).status == Status::ok);
    return count;
  };
  for (const std::string change : {"+ 0", "- 7", "+ 7"})
    CHECK(allocations(change, 120) < allocations(change, 20) + 20);
}

TEST_CASE("a large array of numbers does not put off collections" * doctest::test_suite("large")) {
  constexpr std::int64_t kCells = 1 << 23;
  const Program program = butf(
      "def main n = let ys = map ((* 3), iota n) in (loop xs = iota 50000 for t < 400 do map ((+ "
      "ys[t]), xs))[0]");
  const Runner runner = on_cpu().with("profile", "false").with("threads", "2");
  CHECK(peak_of(runner(program, {kCells})) < kCells * 8 * 3 / 2);
}

TEST_CASE("a nested map does not hold all its long inner arrays at once" *
          doctest::test_suite("large")) {
  constexpr std::int64_t kAllCells = 60'000'000;
  const Runner runner = on_cpu().with("profile", "false").with("threads", "2");
  const Program program = butf(
      "def main m n = sum (map (\\i -> (map ((* i), iota (n + i % 2)))[n - 1] / (n - 1), iota m))");
  for (const std::int64_t cells : {20'000, 200'000}) {
    const std::int64_t rows = kAllCells / cells;
    const Result result = runner(program, {rows, cells});
    CHECK(result.value == Value(rows * (rows - 1) / 2));
    CHECK(peak_of(result) < kAllCells * 8 / 5);
  }
}

TEST_CASE("rows that wait for their ration change no figure and no fault") {
  // The strict executor's ration is a few cells.
  for (const char* element :
       {"j * i", "(i, j)", "[j]", "1 / (i * j - 77)", "[1, 2][i * j / 150]"}) {
    const Program program =
        butf("map (\\i -> map (\\j -> " + std::string(element) + ", iota (i % 23)), iota 40)");
    CHECK(difference_between(on_strict()(program), on_one_thread()(program)) == "");
  }
}

}  // namespace epi::tests
