// Each pass of lowering, by what it leaves in the blocks; and the side conditions.
#include <numeric>

#include "host/lower/form/inspect.hpp"
#include "host/lower/pack/passes.hpp"
#include "tests/support/properties.hpp"

namespace epi::tests {
namespace {

std::string blocks_of(const std::string& body, const std::string& input = "5") {
  return butf("def main n = " + body).list(Listing::blocks, {value_of(input)});
}

std::string packed(const std::string& body) {
  return butf("def main n = " + body).list(Listing::blocks, {5}, {.after_pass = "pack"});
}

int occurrences(const std::string& text, const std::string& part) {
  int count = 0;
  for (auto at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
  return count;
}

}  // namespace

TEST_CASE("known calls, tuples and ranges leave nothing behind") {
  const std::string body = "let f (a, b) = \\x -> a * x + b in f (n, size (iota n)) (iota n)[2]";
  CHECK(occurrences(blocks_of(body), "\nroutine ") == 1);
  CHECK_FALSE(mentions(blocks_of(body), "record"));
  CHECK_FALSE(mentions(blocks_of(body), "load"));
}

TEST_CASE("a function gets one copy for each shape of its argument") {
  const std::string blocks =
      blocks_of("let rec f (k, x) = if k then f (k - 1, x) else x in (f (n, 1), f (n, [1]))");
  CHECK(mentions(blocks, "f : (number, number) -> number"));
  CHECK(mentions(blocks, "f : (number, [number]) -> [number]"));
}

TEST_CASE("a tail call of the same function is a loop without a frame") {
  CHECK(mentions(packed("loop s = 0 for i < n do s + i"), "loop ("));
  CHECK(occurrences(packed("loop s = 0 for i < n do s + i"), "= frame") ==
        occurrences(packed("n"), "= frame") + 1);
}

TEST_CASE("a loop steps its counters in place, after their last use") {
  const std::string blocks =
      packed("let rec f (k, s) = if k then f (k - 1, s ^ k * k) else s in f (n, 0)");
  REQUIRE(mentions(blocks, "r2 = r2 - 1"));
  CHECK(blocks.find("r2 * r2") < blocks.find("r2 = r2 - 1"));
  CHECK(mentions(blocks, "loop (r0, r1, r2, "));
}

TEST_CASE("moves give every parameter its source, with one spare copy for each cycle") {
  using kernels::kFirstParameter;
  constexpr int kParameters = 5;
  constexpr int kSources = kParameters + 1;
  int wrong = 0;
  for (int choice = 0; choice < kSources * kSources * kSources * kSources * kSources; ++choice) {
    std::vector<kernels::Reg> sources;
    for (int rest = choice; std::ssize(sources) < kParameters; rest /= kSources)
      sources.push_back(kFirstParameter + rest % kSources);
    std::vector<kernels::Reg> held(kFirstParameter + kSources);
    std::iota(held.begin(), held.end(), 0);
    for (const auto [to, from] : lower::moves_into_parameters(sources)) held[to] = held[from];
    wrong += std::equal(sources.begin(), sources.end(), held.begin() + kFirstParameter) ? 0 : 1;
  }
  CHECK(wrong == 0);
  CHECK(lower::moves_into_parameters({kFirstParameter, kFirstParameter + 1}).empty());
  CHECK(lower::moves_into_parameters({kFirstParameter + 1, kFirstParameter}).size() == 3);
}

TEST_CASE("every frame is released by the block that it resumes") {
  const std::string blocks =
      packed("let rec f k = if k < 2 then k else f (k - 1) + f (k - 2) in f n");
  CHECK(occurrences(blocks, "= frame") > 0);
  CHECK(occurrences(blocks, "= frame") == occurrences(blocks, "release"));
}

TEST_CASE("constants fold, powers of two shift, and equal operations are made once") {
  CHECK(mentions(blocks_of("n + 3 * 7"), "input0 + 21"));
  CHECK(mentions(blocks_of("n / 8"), "input0 >> 3"));
  CHECK(mentions(blocks_of("n % 8"), "input0 & 7"));
  CHECK(occurrences(blocks_of("(n ^ 9) + (n ^ 9)"), "^ 9") == 1);
  CHECK(occurrences(blocks_of("n[1] + n[1]", "[1, 2]"), "check") == 1);
  CHECK_FALSE(mentions(blocks_of("let unused = n ^ 9 in n"), "^ 9"));
}

TEST_CASE("a tiny branch is a choice, and a larger one can be skipped") {
  CHECK_FALSE(mentions(blocks_of("if n then n ^ 2 else n ^ 3"), "else"));
  CHECK(mentions(blocks_of("if n then 7 / n else 0"), "else"));
}

TEST_CASE("a join compares clocks only where either may be the later") {
  CHECK_FALSE(mentions(blocks_of("(if n then n * n * n else 0) + (n + 1)"), "max"));
  CHECK(mentions(blocks_of("(if n then n * n * n else 0) + (if n > 1 then 0 else n * n * n)"),
                 "max"));
}

TEST_CASE("an exit inside a skipped branch is not taken") {
  const Program program = butf(
      "let rec f k = if k > 0 then (if k & 1 then f (k - 1) else (if k & 2 then 2 else k * k * k)) "
      "+ f (k - 2) else 1 "
      "in (f 0, f 5, f 6)");
  const Result expected = on_cpu().with("engine", "butf")(program);
  CHECK(on_cpu()(program).work == expected.work);
  CHECK(on_strict()(program).value == expected.value);
}

TEST_CASE("the verifier refuses a value that is read before it is set") {
  lower::Form form;
  const lower::Operand clock = form.fresh(lower::Type::number);
  const lower::Operand sum = form.fresh(lower::Type::number);
  lower::Body& body = form.bodies.emplace_back();
  form.routines.push_back({.start = {clock}, .body = &body});
  body.statements.emplace_back(lower::Compute{sum, Operator::add, clock, clock});
  CHECK_NOTHROW(lower::verify(form));
  body.statements.emplace_front(lower::Wait{sum});
  CHECK_THROWS_AS(lower::verify(form), std::logic_error);
}

TEST_CASE("a reply in another form is converted on its way") {
  CHECK(to_string(butf("def main n = loop x = 0 for i < n do [i]").run({3}).value) == "[2]");
}

TEST_CASE("a term that only looks translated gets a legal run on the channel table") {
  const std::vector<std::string> terms{
      "new r. (r<1> | r(v). o<v> | r(w). o<w + 1>)",
      "new h. (Cell(h, 0, 5) | !h@len<1> | h@all(r). o<9> | new v. (h@all:<v> | v(i, x). o<x>))",
      "new h. (Cell(h, 0, 5) | Cell(h, 0, 6) | !h@len<1> | h@0(_, v). o<v>)",
      "new r d h. (Repeat(2, r, d) | !r(i, v). Cell(h, i, v) | d(). (!h@len<2> | o<h>) | o<r>)",
      "new f. (!f(x, r). r<x> | !f(x, r). r<0> | !f@fun<> | f<3, o>)"};
  for (const std::string& term : terms) {
    CHECK(mentions(process(term).list(Listing::blocks), "channel table"));
    check_legal(on_cpu(), term);
  }
}

TEST_CASE("a printed translation is flattened like its source") {
  const Result result = process(butf("sum (map ((* 2), iota 9))").list(Listing::epi)).run();
  CHECK(result.usage.value_or(Usage{}).flattened);
}

}  // namespace epi::tests
