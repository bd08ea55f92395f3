#include "tests/support/properties.hpp"

#include <algorithm>

#include "host/experiments/selftest.hpp"
#include "tests/support/cases.hpp"
#include "tests/support/random_programs.hpp"

namespace epi::tests {

TEST_SUITE_BEGIN("properties");

TEST_CASE("engine, stepper and evaluator agree on narrow programs") {
  check_random_butf(on_cpu(), 400, 0);
}
TEST_CASE("engine, stepper and evaluator agree on wide programs") {
  check_random_butf(on_cpu(), 120, 700);
}
TEST_CASE("engine and stepper agree on race-free processes") {
  check_race_free_processes(on_cpu(), 300);
}
TEST_CASE("racy processes get a legal run") { check_racy_processes(on_cpu(), 300); }
TEST_CASE("mutated translations get a legal run") { check_mutated_terms(on_cpu(), 200); }

TEST_CASE("with all seven marks, work is the number of BUTF steps") {
  const CompileOptions all{.important = {.size = true, .iota = true}};
  // iota, two applications that each add, map, size.
  CHECK(Program::from_text("size (map (\\x -> (\\y -> y + 1) x, iota 2))", all).run().work == 7);
  for (int seed = 0; seed < trials(150); ++seed) {
    Dice dice(seed);
    const auto coin = [&] { return dice.one_in(2); };
    const CompileOptions some{
        .important = {coin(), coin(), coin(), coin(), coin(), coin(), coin()}};
    const std::string text = random_butf(seed);
    INFO(text);
    for (const CompileOptions& marks : {all, some}) {
      const Program program = Program::from_text(text, marks);
      const Result steps = on_cpu().with("engine", "butf")(program);
      for (const Runner& runner : modes_of(on_cpu()))
        CHECK(difference_between(runner(program), steps) == "");
    }
  }
}

TEST_SUITE_END();

}  // namespace epi::tests
