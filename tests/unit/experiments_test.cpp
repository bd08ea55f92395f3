#include <cmath>

#include "host/experiments/paper_table.hpp"
#include "host/experiments/sweep.hpp"
#include "tests/support/cases.hpp"

namespace epi::tests {
namespace {

std::string growth_of(const Program& program, const std::string& sizes) {
  const Sweep outcome = sweep(program, parse_sizes(sizes), {}, {.backend = Backend::cpu});
  return to_string(outcome.work) + "; " + to_string(outcome.span);
}

std::string growth_of(double (*cost)(double n, double log), double largest = 1 << 20) {
  std::vector<Measurement> points;
  for (int log = 4; std::exp2(log) <= largest; ++log)
    points.push_back({std::exp2(log), cost(std::exp2(log), log)});
  return to_string(classify(points));
}

}  // namespace

TEST_CASE("the growth of the workloads is named" * doctest::test_suite("large")) {
  CHECK(growth_of(workload("hash"), "16..65536") == "n; log n");
  CHECK(growth_of(workload("hash"), "10,100,1000,10000,100000") == "n; log n");
  CHECK(growth_of(workload("scan"), "16..4096") == "n; log n");
  CHECK(growth_of(workload("bitonic"), "16..4096") == "n log^2 n; log^2 n");
  CHECK(growth_of(workload("matmul"), "4..64") == "n^3; log n");
  CHECK(growth_of(workload("countdown"), "10,20,30,40") == "n; n");
  CHECK(growth_of(workload("fib"), "5,10,15,20,25") == "exponential; n");
}

TEST_CASE("the prelude keeps its bounds, wherever the sweep ends" * doctest::test_suite("large")) {
  const std::vector<std::pair<std::string, std::string>> bounds{
      {"abs (max (n, fst (1, 2)))", "1; 1"},
      {"zip (reverse (iota n), rotate (3, concat (take (5, iota n), drop (5, iota n))))", "n; 1"},
      {"transpose (replicate (3, map2 ((+), iota n, tabulate (n, (+ 1)))))", "n; 1"},
      {"sum (iota n)", "n; log n"},
      {"scan ((+), 0, iota n)", "n; log n"},
      {"filter ((& 1), iota n)", "n; log n"},
      {"flatten (map (\\i -> iota (i % 4), iota n))", "n; log n"},
      {"partition ((& 1), iota n)", "n; log n"},
      {"(all ((& 1), iota n), any ((& 1), iota n), maximum (iota n))", "n; log n"},
      {"sort (iota n)", "n log^2 n; log^2 n"}};
  for (const auto& [expression, growth] : bounds) {
    for (const std::string sizes :
         {"16..1024", "16..2048", "16..8192", "16..16384", "256..32768"}) {
      const std::string measured = growth_of(butf("def main n = size [" + expression + "]"), sizes);
      CHECK_MESSAGE(measured == growth, expression, " for ", sizes);
    }
  }
}

TEST_CASE("lower-order terms do not hide the leading one") {
  CHECK(growth_of([](double n, double log) { return n + 5000 * log + 1e5; }) == "n");
  CHECK(growth_of([](double n, double log) { return n * log + 100 * n; }) == "n log n");
  CHECK(growth_of([](double n, double) { return n * n + 300 * n; }) == "n^2");
  CHECK(growth_of([](double, double log) { return log * log + 50 * log + 900; }) == "log^2 n");
}

TEST_CASE("what fits no class, or has too few points, is unknown") {
  CHECK(growth_of([](double n, double) { return std::sqrt(n); }) == "unknown");
  CHECK(growth_of([](double n, double) { return n * std::sqrt(n); }) == "unknown");
  CHECK(growth_of([](double n, double log) { return n * n * log; }) == "unknown");
  CHECK(growth_of([](double n, double) { return n * n * n * n; }) == "unknown");
  CHECK(growth_of([](double n, double) { return n; }, 64) == "unknown");
}

TEST_CASE("the paper's table holds, and a false bound does not") {
  std::vector<Claim> claims = paper_claims(4096);
  CHECK(claims.size() == 16);
  for (const Verdict& verdict : judge(claims, {}))
    CHECK_MESSAGE(verdict.holds, verdict.claim.construct);

  for (Claim& claim : claims)
    claim.bound = [](const std::vector<Cost>&, std::int64_t) { return Cost{1, 1}; };
  for (const Verdict& verdict : judge(claims, {})) {
    CHECK_MESSAGE(verdict.holds == (verdict.claim.paper_work == "0"), verdict.claim.construct);
  }
}

TEST_CASE("text stays text in every style of table") {
  const Grid grid{{{"name", "n"}, {"=a_b \"5%\", c|d", "-3"}}};
  CHECK(grid.render(Grid::Style::csv) == "name,n\n\"'=a_b \"\"5%\"\", c|d\",-3\n");
  CHECK(mentions(grid.render(Grid::Style::latex), "a\\_b"));
  CHECK(mentions(grid.render(Grid::Style::latex), "5\\%"));
  CHECK(mentions(grid.render(Grid::Style::markdown), "c\\|d"));
}

}  // namespace epi::tests
