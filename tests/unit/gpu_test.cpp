// The CUDA back end, on a card or in the emulator.
#include "device/gpu.hpp"

#include <filesystem>

#include "host/experiments/selftest.hpp"
#include "tests/support/cases.hpp"
#include "tests/support/properties.hpp"

namespace epi::tests {
namespace {

/// A card that is there and does not open is a failure, and no reason to skip.
bool has_gpu() {
  try {
    device::open_gpu(device::installed_gpu_runtime(), 0);
    return true;
  } catch (const device::DeviceFailure& failure) {
    const bool is_built = device::installed_gpu_runtime().runtime_version() > 0;
    const bool is_there = std::getenv("PTX_EMULATOR_SMS") != nullptr ||
                          (is_built && std::filesystem::exists("/dev/nvidiactl"));
    REQUIRE_MESSAGE(!is_there, std::string(failure.what()));
    MESSAGE("skipped: ", std::string(failure.what()));
    return false;
  }
}

Runner on_gpu() { return on_cpu().with("backend", "cuda").with("jit", "never"); }

}  // namespace

TEST_SUITE_BEGIN("gpu");

TEST_CASE("the cases pass in the GPU's interpreter") {
  if (!has_gpu()) return;
  check_cases(on_gpu());
  for (const Runner& runner : modes_of(on_gpu()))
    check_cases(runner, {.most_work = 1000, .one_in = 5});
}

TEST_CASE("the properties hold in the GPU's interpreter") {
  if (!has_gpu()) return;
  check_random_butf(on_gpu(), 10, 0);
  check_random_butf(on_gpu(), 2, 300);
  check_race_free_processes(on_gpu(), 10);
  check_racy_processes(on_gpu(), 24);
  check_mutated_terms(on_gpu(), 10);
}

TEST_CASE("a share of the cases and of the properties hold in generated kernels") {
  if (!has_gpu()) return;
  check_cases(generated(on_gpu()), {.one_in = 12});
  check_generated_butf(on_gpu(), 4, 0);
  check_generated_butf(on_gpu(), 4, 1500);
}

TEST_CASE("the workloads run in generated kernels") {
  if (!has_gpu()) return;
  const std::vector<std::pair<std::string, Word>> sizes{{"scan", 8192},    {"collatz", 2000},
                                                        {"matmul", 12},    {"fib", 19},
                                                        {"permute", 4096}, {"histogram", 9000}};
  for (const auto& [name, n] : sizes) {
    INFO(name);
    const Result result = generated(on_gpu())(workload(name), {n});
    CHECK(difference_between(result, on_one_thread()(workload(name), {n})) == "");
    CHECK(2 * result.compiled_work > result.work);
  }
}

TEST_CASE("writes that collide resolve as the order of their indices says") {
  if (!has_gpu()) return;
  const Program program = butf(
      "def main n = let is = map (\\k -> k * k % 11 - 1, iota n) in "
      "(scatter (iota 9, is, iota n), reduce_by_index (iota 9, \\(a, b) -> 3 * a + b, 0, is, iota "
      "n))");
  for (const Word n : {20, 500, 3000}) {
    const Result expected = on_cpu().with("engine", "butf")(program, {n});
    for (const Runner& runner : {on_gpu().with("profile", "false"), generated(on_gpu())})
      CHECK(difference_between(runner(program, {n}), expected) == "");
  }
}

TEST_SUITE_END();

}  // namespace epi::tests
