// Slices and writes: what they copy, who sees them, and what their faults say.
#include <fmt/format.h>

#include "host/experiments/selftest.hpp"
#include "tests/support/checks.hpp"

namespace epi::tests {
namespace {

const Runner kPlain = on_cpu().with("profile", "false").with("jit", "never");

Usage usage_of(const std::string& body, Word n) {
  const Result result =
      kPlain.with("max-memory", "1G").with("timeout", "60")(butf("def main n = " + body), {n});
  INFO(body, ": ", result.error.message);
  REQUIRE(result.status == Status::ok);
  return result.usage.value_or(Usage{});
}

void check_message(const std::string& text, const std::string& message) {
  for (const Runner& runner : {on_cpu(), kPlain, on_cpu().with("engine", "butf")})
    CHECK(runner(butf(text)).error.message == message);
  CHECK(on_cpu().with("engine", "stepper")(butf(text)).status == Status::stuck);
  CHECK(on_cpu().with("no-flatten")(butf(text)).status == Status::stuck);
}

}  // namespace

TEST_CASE("every write is flattened, also when its term is printed and read again") {
  for (const std::string text :
       {"[1, 2, 3][1:2]", "[1, 2][1:]", "[1, 2][:]", "[1, 2] with [0] = [3]",
        "scatter ([1], [0], [2])", "reduce_by_index ([1], (+), 0, [0], [2.5])",
        "map (scatter, [([1], [0], [2])])", "sqrt (f64 2) ** -1e-3"}) {
    for (const Marks& marks : {Marks{}, Marks{false, false, false, false, false}}) {
      const Program source = Program::from_text(text, {.important = marks});
      const Result printed = process(source.list(Listing::epi)).run();
      CHECK_MESSAGE(printed.usage.value_or(Usage{}).flattened, text);
      CHECK(source.run().usage.value_or(Usage{}).flattened);
      CHECK(difference_between(printed, source.run()) == "");
    }
  }
}

TEST_CASE("a term that differs from a write in one place is not taken for one") {
  std::string term = butf("[1, 2, 3][1:2]").list(Listing::epi);
  const std::size_t plus = term.find(" + ");
  REQUIRE(plus != std::string::npos);
  const Result result = process(term.replace(plus, 3, " * ")).run();
  CHECK(to_string(result.value) == "[1]");
  CHECK_FALSE(result.usage.value_or(Usage{}).flattened);
}

TEST_CASE("whoever holds the old array sees the old cells") {
  for (const std::string holder :
       {"(xs, ys)", "([xs], ys)", "((\\_ -> xs) 0, ys)", "(xs[1:], ys)",
        "(map (\\_ -> xs, iota 2), ys)", "(if size ys then xs else ys, ys)"}) {
    for (const std::string write :
         {"xs with [1] = 9", "scatter (xs, [1], [9])", "scatter (xs, xs, xs[:])",
          "reduce_by_index (xs, \\(a, b) -> a + b + xs[1], 0, [1, 1], [9, 9])",
          "loop ys = xs for i < 3 do ys with [i] = xs[2 - i]"}) {
      const std::string text =
          fmt::format("let xs = map ((+ 1), iota 3) let ys = {} in {}", write, holder);
      CHECK_MESSAGE(
          difference_between(kPlain(butf(text)), on_cpu().with("engine", "butf")(butf(text))) == "",
          text);
    }
  }
}

TEST_CASE("an array that has a second reference is copied, however it got it") {
  for (const std::string text : {
           "let rec same (k, xs) = if k then same (k - 1, xs) else xs let xs = map ((+ 1), iota 3) "
           "let ys = same (2, xs) in (xs with [0] = 7, ys)",
           "let rec two (k, xs) = if k then two (k - 1, xs) else (xs, xs) "
           "let (a, b) = two (2, map ((+ 1), iota 3)) let c = a with [0] = 7 in (c, b)",
           "let rec f (k, a, b) = if k then f (k - 1, a with [k] = b[k + 1] * 2, b) else (a, b) "
           "let xs = map ((+ 1), iota 5) in f (3, xs, xs)",
           "let xs = map ((+ 1), iota 3) let rows = map (\\_ -> xs, iota 2) let ys = xs with [0] = "
           "7 in (ys, rows)",
           "let xs = map ((+ 1), iota 3) in map (\\i -> xs with [i] = 0, iota 3)",
           "loop (xs, all) = (map ((+ 1), iota 3), []) for i < 3 do (xs with [i] = 0, concat (all, "
           "[xs]))",
           "let xs = map (\\i -> [i], iota 2) let ys = map ((+ 1), iota 2) let zs = xs with [0] = "
           "ys "
           "in (zs, ys with [0] = 7)",
           "map (\\i -> ([i], (i, 2)), iota 2) with [0] = ([5, 6], (7, 8))",
           "loop xs = map (\\i -> if i then [i] else 0, iota 2) for i < 3 do xs with [i & 1] = xs",
       }) {
    CHECK_MESSAGE(
        difference_between(kPlain(butf(text)), on_cpu().with("engine", "butf")(butf(text))) == "",
        text);
  }
}

TEST_CASE("what an update puts into an older array outlives every collection" *
          doctest::test_suite("generated")) {
  // Copies would take hours. Each turn also leaves garbage, in a loop, a call and a tuple.
  const Program program = butf(R"(
    def push (t, k, x) = if x < 0 then push (t, k, -x) else t with [k] = (sum (iota (x & 7)), t[k])
    def fill (t, first, n) = loop t = t for i < n do push (t, (first + i) * 7919 % size t, -i)
    def boxed (t, n) = if n < 0 then boxed (t, -n) else (fill (t, 5, n), [n])
    def total l = fst (loop (s, l) = (0, l) while l do (s + fst l + 1, snd l))
    def main n = let t = loop t = replicate (n, 0) for r < 4 do fill (t, r, n)
                 let (t, _) = boxed (t, -n)
                 in sum (map (total, t)))");
  constexpr Word kCells = 400'000;
  constexpr Word kOfEightTurns = 8 + 0 + 0 + 1 + 3 + 6 + 10 + 15 + 21;
  for (const Runner& runner : {kPlain, generated(kPlain)})
    CHECK(runner.with("timeout", "100")(program, {kCells}).value ==
          Value(5 * kCells / 8 * kOfEightTurns));
}

TEST_CASE("updates of an array that nobody else sees make no second one" *
          doctest::test_suite("large")) {
  constexpr Word kCells = 2'000'000;
  for (const std::string turn :
       {"xs with [i] = i", "if i & 1 then xs with [i] = xs[i - 1] else xs",
        "scatter (xs, [i, 7], [1, 2])", "loop ys = xs for j < 3 do ys with [i + j] = j",
        "let rec set (k, ys) = if k then (set (k - 1, ys)) with [k] = i else ys in set (3, xs)"}) {
    const std::string body = fmt::format("(loop xs = replicate (n, 0) for i < 50 do {})[0]", turn);
    CHECK_MESSAGE(usage_of(body, kCells).peak_bytes < 15 * kCells, turn);
  }
}

TEST_CASE("a slice copies nothing, and a small one lets its array go" *
          doctest::test_suite("large")) {
  constexpr Word kCells = 2'000'000;
  CHECK(usage_of(
            "let xs = replicate (n, 1) in sum (map (\\s -> s[0], map (\\i -> xs[i:], iota 100)))",
            kCells)
            .peak_bytes < 15 * kCells);
  CHECK(usage_of("(loop xs = replicate (n, 1) while size xs > n - 100 do xs[1:])[0]", kCells)
            .peak_bytes < 15 * kCells);
  CHECK(usage_of("size (loop kept = [] for i < 20 do concat (kept, [(replicate (n, i))[3:5]]))",
                 kCells)
            .peak_bytes < 50 * kCells);
}

TEST_CASE("a bad slice, index or operand names the values and the sizes") {
  check_message("[1, 2][1:5]", "a slice up to 5 is out of range for an array of size 2");
  check_message("[1, 2][2:1]", "the slice 2:1 ends before it starts");
  check_message("[1, 2][-1:]", "the slice -1:2 starts below 0");
  check_message("[1, 2][0:1.0]", "an index must be an integer, but got the float 1.0");
  check_message("(1, 2)[0:1]", "a slice takes an array, but got a pair");
  check_message("[1, 2] with [2] = 0", "index 2 is out of range for an array of size 2");
  check_message("7 with [0] = 0", "`with` takes an array, but got the number 7");
  check_message("scatter ([1], [0, 0], [1])", "scatter got 2 indices, but 1 values");
  check_message("scatter ([1], [0.5], [1])", "an index must be an integer, but got the float 0.5");
  check_message("scatter ([1], [0])", "scatter takes a tuple of 3, but got a pair");
  check_message("reduce_by_index ([1], 2, 0, [], [])",
                "reduce_by_index takes a function second, but got the number 2");
  check_message("iota 2.0", "iota takes an integer, but got the float 2.0");
  check_message("1 << [1, 2.5][1]", "`<<` takes integers, but got the float 2.5");
  check_message("i64 (1 / 0.0)", "i64 got inf, which no integer holds");
  check_message("sqrt [1]", "`sqrt` takes a number, but got an array of size 1");
  check_message("assert (0, 1)", "in assert: the condition is false");
  check_message("maximum []", "in maximum: the array is empty");
}

TEST_CASE("an integer program has no code for floats") {
  const Program program = butf("def main xs = xs[0] + xs[1]");
  CHECK_FALSE(mentions(program.list(Listing::blocks, {value_of("[1, [2]]")}), "float"));
  CHECK(mentions(program.list(Listing::blocks, {value_of("[1, 2.5]")}), "float"));
}

}  // namespace epi::tests
