// Long runs, and programs and values that are deep or long.
#include "tests/support/cases.hpp"

namespace epi::tests {
namespace {

void check_everywhere(const std::string& text, const std::string& value) {
  const Program program = butf(text);
  const Runner runner = on_cpu().with("profile", "false");
  CHECK(to_string(runner(program).value) == value);
  CHECK(to_string(runner.with("no-flatten")(program).value) == value);
  CHECK(to_string(runner.with("engine", "butf")(program).value) == value);
  CHECK(to_string(runner(process(program.list(Listing::epi))).value) == value);
}

}  // namespace

TEST_SUITE_BEGIN("large");

TEST_CASE("all cases pass on both references") {
  for (const std::string engine : {"butf", "stepper"}) check_cases(on_cpu().with("engine", engine));
}

TEST_CASE("a limit on work ends an endless administrative loop") {
  for (const std::string engine : {"bulk", "stepper"}) {
    const Result result =
        on_cpu().with("engine", engine).with("max-work", "10")(process("!a().a<> | a<>"));
    CHECK(result.status == Status::limit);
    CHECK(mentions(result.error.message, "--max-work"));
  }
}

TEST_CASE("a literal of 100,000 elements") {
  check_everywhere("size [" + repeated("7, ", 100'000) + "]", "100000");
}
TEST_CASE("10,000 chained lets") {
  check_everywhere("let x = 0 " + repeated("let x = x + 1 ", 10'000) + "in x", "10000");
}
TEST_CASE("a sum of 10,000 terms") { check_everywhere("0" + repeated(" + 1", 10'000), "10000"); }

TEST_CASE("3,000 branches in a chain") {
  check_everywhere("let rec f x = " + repeated("if x == 1 then f 2 else ", 3000) +
                       "x in f (size (map (f, [1])))",
                   "2");
}

TEST_CASE("recursion 1,000,000 deep") {
  const Program program = butf("let rec f n = if n == 0 then 0 else 1 + f (n - 1) in f 1000000");
  CHECK(program.run().value == Value(1'000'000));
  CHECK(program.run({}, {.engine = Engine::butf}).value == Value(1'000'000));
}

TEST_CASE("a value nested 1,000,000 deep") {
  const std::string text = repeated("[", 1'000'000) + "0" + repeated("]", 1'000'000);
  CHECK((to_string(butf("loop x = 0 for i < 1000000 do [x]").run().value) == text));
  CHECK((to_string(butf("def main x = x").run({value_of(text)}).value) == text));
}

TEST_CASE("past the nesting limits comes an error") {
  CHECK(mentions(refusal([] { butf(repeated("(", 300'000) + "1" + repeated(")", 300'000)); }),
                 "nesting limit"));
  CHECK(mentions(refusal([] { process(repeated("(", 1'100'000) + "0"); }), "nesting limit"));
  CHECK(mentions(refusal([] { value_of(repeated("[", 1'100'000)); }), "nesting limit"));
}

TEST_SUITE_END();

}  // namespace epi::tests
