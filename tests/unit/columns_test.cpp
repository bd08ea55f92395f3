// Arrays of tuples of numbers, which are stored by column.
#include <fmt/format.h>

#include "host/experiments/selftest.hpp"
#include "tests/support/checks.hpp"

namespace epi::tests {
namespace {

void check_like_evaluator(const std::string& text, const std::vector<Value>& inputs = {}) {
  INFO(text);
  const Program program = butf(text);
  const Result expected = on_cpu().with("engine", "butf")(program, inputs);
  const Runner plain = on_cpu().with("profile", "false");
  for (const Runner& runner : {on_cpu(), plain, plain.with("collect-always"), on_strict()})
    CHECK(difference_between(runner(program, inputs), expected) == "");
}

/// (i, i + 1, ...)
std::string tuple_from_i(int parts) {
  std::string text = "(";
  for (int k = 0; k < parts; ++k) text += fmt::format("i + {}, ", k);
  return text + ")";
}

}  // namespace

TEST_CASE("a map makes no object for a tuple of numbers, however it is nested") {
  for (const std::string& cell :
       {tuple_from_i(1), tuple_from_i(9), tuple_from_i(60), std::string("((i, 0.5), (i, (i, i)))")})
    CHECK_FALSE(
        mentions(butf("size (map (\\i -> " + cell + ", iota 5))").list(Listing::blocks), "record"));
}

TEST_CASE("columns give their tuples back, whether their shape is known or not") {
  for (const int parts : {1, 2, 3, 12, 13, 70}) {
    const std::string rows = "map (\\i -> " + tuple_from_i(parts) + ", iota 11)";
    check_like_evaluator(rows);
    check_like_evaluator("reverse (" + rows + ")");
    check_like_evaluator("map (reverse, [" + rows + ", iota 2, [[1]], [(1, 2), 3], [(4, 5)], []])");
  }
  check_like_evaluator("let rec f k = if k then f (k - 1) else (k, 7) in map (f, iota 9)");
  check_like_evaluator("[[(1, 2), (3, 4)], 5][0][1] 6");
}

TEST_CASE("inputs are stored as lowering expects them") {
  for (const std::string input :
       {"[(1, 2), (3, 4), (5, 6)]", "[(1, 2), (3, [4])]", "[(1, 2), (3, 4, 5)]", "[(1, 2), [3, 4]]",
        "[[1, 2], [3, 4]]", "[[(1, 2)], [(3, 4), (5, 6)]]", "[[(1, 2)], []]", "[(1,), (2,)]",
        "[(1.5, 2), (3, 4.5)]", "[(1.5, (2, [0.5]))]", "[[1.5], [2], 0.5]",
        "[[[[[[[(1, 2.5)]]]]]]]", "[(1, 2, 3, 4, 5, 6, 7, 8)]", "[(1, 2, 3, 4, 5, 6, 7, 8, 9)]"}) {
    check_like_evaluator("def main xs = (xs, reverse xs)", {value_of(input)});
  }
}

TEST_CASE("a large array of pairs takes two words for each") {
  constexpr Word kPairs = 1'000'000;
  const Result result = on_one_thread().with("profile", "false")(
      butf("def main n = (map (\\i -> (i, -i), iota n))[n - 1]"), {kPairs});
  CHECK(to_string(result.value) == "(999999, -999999)");
  CHECK(result.usage.value_or(Usage{}).peak_bytes < 3 * kPairs * kernels::kWordBytes);
}

}  // namespace epi::tests
