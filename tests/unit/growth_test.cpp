// Verdicts on programs whose growth is known; tests/growth/corpus.txt lists them.
#include <fmt/format.h>

#include <cmath>
#include <fstream>

#include "host/experiments/sweep.hpp"
#include "host/support/files.hpp"
#include "tests/support/cases.hpp"

namespace epi::tests {
namespace {

using Is = SweepPlan::Input::Is;

Sweep swept(const Program& program, const std::string& sizes, const std::string& work = "1") {
  return sweep(program, {{{Is::n}}, parse_sizes(sizes), {}, {}, {parse_bound(work)}},
               {.backend = Backend::cpu, .threads = 1, .jit = Jit::never});
}

std::string names_of(const Program& program, const std::string& sizes) {
  const auto fits = swept(program, sizes).lines[0].fits;
  return to_string(growth_of(fits[0])) + "; " + to_string(growth_of(fits[1]));
}

std::string name_of(double (*cost)(double n, double log), double largest = 1 << 20) {
  Curve curve;
  for (int log = 4; std::exp2(log) <= largest; ++log)
    curve[std::exp2(log)] = cost(std::exp2(log), log);
  return to_string(growth_of(fit_growth(curve)));
}

struct Score {
  int true_claims = 0, passed = 0, refuted = 0;
  int false_claims = 0;
};

void try_claims(const Curve& curve, const Growth& truth, bool is_wide, Score& score) {
  const auto verdict = [&](const Growth& bound) { return judge_claim(curve, bound).verdict; };
  for (const Growth& bound :
       {truth, Growth{1, truth.power, truth.logs + 1}, Growth{1, truth.power + 1, 0}}) {
    score.true_claims += is_wide ? 1 : 0;
    score.passed += is_wide && verdict(bound) == Judgement::Is::holds ? 1 : 0;
    score.refuted += verdict(bound) == Judgement::Is::refuted ? 1 : 0;
    WARN_MESSAGE((verdict(bound) == Judgement::Is::holds ||
                  (!is_wide && verdict(bound) != Judgement::Is::refuted)),
                 to_string(bound), ": ", judge_claim(curve, bound).reason);
  }
  for (const Growth& bound :
       {Growth{1, truth.power, truth.logs - 1}, Growth{1, truth.power - 0.5, truth.logs}}) {
    if (bound < Growth{}) continue;
    ++score.false_claims;
    CHECK_MESSAGE(verdict(bound) != Judgement::Is::holds, to_string(bound), ": ",
                  judge_claim(curve, bound).reason);
  }
}

}  // namespace

TEST_CASE("no claim passes that is too low, and nearly all true ones do" *
          doctest::test_suite("large")) {
  const std::string helpers = read_file(EPI_TESTS_FOLDER "/growth/helpers.butf");
  std::ifstream corpus(EPI_TESTS_FOLDER "/growth/corpus.txt");
  Score score;
  int programs = 0;
  for (std::string cost, truth, largest, body;
       std::getline(corpus >> std::ws, cost, '|') && std::getline(corpus, truth, '|') &&
       std::getline(corpus, largest, '|') && std::getline(corpus, body);
       ++programs) {
    const Program program = butf(helpers + "def main n = " + body);
    const int top = std::stoi(largest);
    const int decimal = static_cast<int>(std::pow(10, std::floor(std::log10(top))));
    for (const std::string& sizes :
         {fmt::format("{}..{}", top / 64, top),
          fmt::format("{0}..{1}:{2},{1}", top / 70, top * 9 / 10, top / 7),
          fmt::format("1,10,{},{}", decimal / 10, decimal),
          fmt::format("{}..{}:{}", top / 8, top / 3, top / 25)}) {
      INFO(body, " for ", sizes);
      const Sweep outcome = swept(program, sizes);
      REQUIRE_FALSE(outcome.failure);
      const auto [least, most] = std::ranges::minmax(outcome.plan.n);
      try_claims(outcome.lines[0].curves.at(cost.starts_with("work") ? 0 : 1),
                 parse_bound(truth).along(true, false), most >= 64 * least, score);
    }
  }
  MESSAGE(programs, " programs; ", score.passed, " of ", score.true_claims,
          " true claims over wide ranges pass; ", score.refuted, " true claims are refuted; ",
          score.false_claims, " claims are too low");
  CHECK(programs >= 40);
  CHECK(score.passed >= 0.95 * score.true_claims);
  CHECK(score.refuted == 0);
}

TEST_CASE("the growth of the workloads is named" * doctest::test_suite("large")) {
  CHECK(names_of(workload("hash"), "16..65536") == "n; log n");
  CHECK(names_of(workload("hash"), "10,100,1000,10000,100000") == "n; log n");
  CHECK(names_of(workload("scan"), "16..4096") == "n; log n");
  CHECK(names_of(workload("bitonic"), "16..4096") == "n log^2 n; log^2 n");
  CHECK(names_of(workload("matmul"), "4..64") == "n^3; log n");
  CHECK(names_of(workload("countdown"), "10,20,30,40") == "n; n");
  CHECK(names_of(workload("fib"), "5,10,15,20,25") == "exponential; n");
  CHECK(
      names_of(butf("def k n = if n <= 1 then 1 else k (n/2) + k (n/2) + k (n/2) def main n = k n"),
               "16..4096") == "n^1.58; log n");
}

TEST_CASE("the prelude keeps its bounds, however the sizes are spaced" *
          doctest::test_suite("large")) {
  const std::vector<std::pair<std::string, std::string>> bounds{
      {"abs (max (n, fst (1, 2)))", "1; 1"},
      {"zip (reverse (iota n), rotate (3, concat (take (5, iota n), drop (5, iota n))))", "n; 1"},
      {"transpose (replicate (3, map2 ((+), iota n, tabulate (n, (+ 1)))))", "n; 1"},
      {"sum (iota n)", "n; log n"},
      {"scan ((+), 0, iota n)", "n; log n"},
      {"filter ((& 1), iota n)", "n; log n"},
      {"partition ((& 1), iota n)", "n; log n"},
      {"flatten (map (\\i -> iota (i % 4), iota n))", "n; log n"},
      {"(all ((& 1), iota n), any ((& 1), iota n), maximum (iota n))", "n; log n"},
      {"sort (iota n)", "n log^2 n; log^2 n"}};
  for (const auto& [expression, growth] : bounds) {
    for (const std::string sizes :
         {"16..1024", "16..2048", "256..32768", "1000..5000:1000", "100..1000:100"})
      CHECK_MESSAGE(names_of(butf("def main n = size [" + expression + "]"), sizes) == growth,
                    expression, " for ", sizes);
  }
}

TEST_CASE("random splits are never taken for an exponential" * doctest::test_suite("large")) {
  const std::string helpers = read_file(EPI_TESTS_FOLDER "/growth/helpers.butf");
  for (int seed = 0; seed < 20; ++seed) {
    const Program program = butf(fmt::format(
        "{}def main n = quicksort (tabulate (n, \\i -> hash (i + {} * n)))", helpers, seed));
    const auto fit = swept(program, "16..4096").lines[0].fits[1];
    CHECK_MESSAGE((!fit || fit->growth < Growth{.power = 0.01}), seed, ": ",
                  to_string(growth_of(fit)));
  }
}

TEST_CASE("a program that is cheap only on powers of two does not pass on them") {
  const Program program =
      butf("def main n = loop s = 0 for i < (if n & (n - 1) then n * log2 n else n) do s");
  CHECK(swept(program, "100..3200", "n").judgements[0].value_or(Judgement{}).verdict !=
        Judgement::Is::holds);
}

TEST_CASE(
    "a sweep copes with a program that is stuck, or never ends, on sizes of its own choosing") {
  for (const std::string other : {"1 / 0", "loop s = 0 while 1 do s"}) {
    const Sweep outcome = swept(butf("def main n = if n % 10 then " + other + " else sum (iota n)"),
                                "10..20480", "n");
    CHECK(outcome.judgements[0].value_or(Judgement{Judgement::Is::refuted}).verdict ==
          Judgement::Is::holds);
  }
}

TEST_CASE("an exponential is held to its base") {
  const Curve curve = swept(workload("fib"), "5..25:5").lines[0].curves[0];
  for (const std::string claim : {"2^n", "1.62^n", "exponential"})
    CHECK(judge_claim(curve, parse_bound(claim).along(true, false)).verdict ==
          Judgement::Is::holds);
  for (const std::string claim : {"1.5^n", "n^9"})
    CHECK(judge_claim(curve, parse_bound(claim).along(true, false)).verdict ==
          Judgement::Is::refuted);
}

TEST_CASE("lower-order terms do not hide the leading one") {
  CHECK(name_of([](double n, double log) { return n + 5000 * log + 1e5; }) == "n");
  CHECK(name_of([](double n, double log) { return n * log + 100 * n; }) == "n log n");
  CHECK(name_of([](double n, double) { return n * n + 300 * n; }) == "n^2");
  CHECK(name_of([](double, double log) { return log * log + 50 * log + 900; }) == "log^2 n");
  CHECK(name_of([](double n, double) { return std::sqrt(n) + 900; }) == "n^0.5");
  CHECK(name_of([](double n, double log) { return n * n * log; }) == "n^2 log n");
  CHECK(name_of([](double n, double) { return std::pow(n, 2.3); }) == "n^2.3");
  CHECK(name_of([](double n, double) { return n; }, 64) == "unknown");
}

TEST_CASE("claims and sizes are read as people write them") {
  for (const auto& [text, name] :
       std::vector<std::pair<std::string, std::string>>{{"O(n)", "n"},
                                                        {"n*log n", "n log n"},
                                                        {"nlog^2n", "n log^2 n"},
                                                        {"n log² n", "n log^2 n"},
                                                        {"sqrt n", "n^0.5"},
                                                        {"n^1.59", "n^1.59"},
                                                        {"Θ(n^(3/2) + n)", "n^1.5"},
                                                        {"O(1)", "1"},
                                                        {"3 N log2(N)^2", "n log^2 n"},
                                                        {"$O(n \\log n)$", "n log n"},
                                                        {"n√n", "n^1.5"},
                                                        {"2^n", "exponential"}}) {
    CHECK(to_string(parse_bound(text).along(true, false)) == name);
  }
  for (const std::string text : {"", "fast", "n log", "log log n", "log n^2", "(n", "n^x", "n!"})
    CHECK(mentions(refusal([&] { parse_bound(text); }), "is no growth"));
  CHECK(parse_sizes("1000..3500:1000, 2^4..2^6") == Sizes{1000, 2000, 3000, 16, 32, 64});
  CHECK(parse_sizes("0..2", "--seeds") == Sizes{0, 1, 2});
  CHECK(mentions(refusal([] { parse_sizes("1,000,2,000"); }), "thousands"));
}

}  // namespace epi::tests
