#include "tests/support/cases.hpp"

#include "device/cpu/cpu_backend.hpp"

namespace epi::tests {

TEST_SUITE_BEGIN("cases");

TEST_CASE("the cases pass in every mode of the bulk engine") {
  for (const Runner& runner : modes_of(on_cpu())) {
    check_cases(runner);
    check_cases(runner.with("threads", "1"));
    check_small_cases(runner.with("collect-always"));
  }
  check_cases(on_cpu().with("collect-always"));
}

TEST_CASE("the cases pass with every vector unit that this processor has") {
  using device::cpu::VectorUnit;
  for (const VectorUnit unit : {VectorUnit::baseline, VectorUnit::avx2}) {
    if (unit > device::cpu::widest_vector_unit()) continue;
    check_cases({std::string(name_of(unit)), {}, [unit] {
                   return std::make_unique<device::cpu::CpuBackend>(3, unit);
                 }});
  }
}

TEST_CASE("the printed term gives the same figures") {
  check_cases(on_cpu(), {Route::through_printed_term});
}

TEST_CASE("the small cases pass on both references") {
  for (const std::string engine : {"butf", "stepper"})
    check_small_cases(on_cpu().with("engine", engine).with("seed", "7"));
}

TEST_SUITE_END();

}  // namespace epi::tests
