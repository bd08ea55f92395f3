// Generated code on cores. The tests of its cache and its compiler are in Python.
#include <fmt/format.h>

#include "device/pool.hpp"
#include "host/experiments/selftest.hpp"
#include "tests/support/cases.hpp"
#include "tests/support/properties.hpp"

namespace epi::tests {
namespace {

Result check_like_interpreter(const Program& program, const std::vector<Value>& inputs) {
  const Result compiled = generated(on_cpu())(program, inputs);
  CHECK(difference_between(compiled, generated(on_cpu()).with("jit", "never")(program, inputs)) ==
        "");
  if (compiled.status == Status::ok) CHECK(compiled.compiled_work == compiled.work);
  return compiled;
}

}  // namespace

TEST_SUITE_BEGIN("generated");

TEST_CASE("a share of the cases pass in generated code") {
  check_cases(generated(on_cpu()), {.one_in = 4});
}

TEST_CASE("random programs agree in generated code") {
  check_generated_butf(on_cpu(), 20, 0);
  check_generated_butf(on_cpu(), 10, 700);
}

TEST_CASE("the workloads agree in generated code, on any number of threads") {
  const std::vector<std::pair<std::string, Word>> sizes{
      {"fib", 24},         {"quicksort", 20000}, {"editdist", 200},  {"list", 100000},
      {"matscan", 30000},  {"tree", 20000},      {"closures", 5000}, {"shuffle", 9999},
      {"histogram", 9999}, {"potential", 300}};
  for (const auto& [name, n] : sizes) {
    INFO(name);
    const Result result = check_like_interpreter(workload(name), {n});
    for (const std::string threads : {"1", "5"})
      CHECK(difference_between(generated(on_cpu()).with("threads", threads)(workload(name), {n}),
                               result) == "");
  }
}

TEST_CASE("stretches of cells end where their tests change, also where a side wraps") {
  const Program program = butf(
      "def main a b = let xs = map ((* 3), iota 100) in "
      "map (\\i -> if i + a < b then xs[i] else if 2 * i == b then 7 else xs[(i + 1) >> 1] + xs[99 "
      "- i], iota 100)");
  for (const Word a : {Word{0}, Word{-40}, kernels::kMaxWord - 50, kernels::kMinWord}) {
    for (const Word b : {Word{0}, Word{1}, Word{38}, Word{99}, Word{198}, kernels::kMinWord + 10})
      check_like_interpreter(program, {a, b});
  }
  const Program faulty = butf(
      "def main k = let xs = map ((* 3), iota 90) in map (\\i -> if i < k then xs[i] else 0, iota "
      "100)");
  CHECK(check_like_interpreter(faulty, {90}).status == Status::ok);
  CHECK(check_like_interpreter(faulty, {91}).status == Status::stuck);
}

TEST_CASE("generated code recurses five million deep") {
  const Program program =
      butf("def main n = let rec f k = if k then k ^ f (k - 1) * 3 else 0 in f n");
  CHECK(check_like_interpreter(program, {5'000'000}).status == Status::ok);
}

TEST_CASE("every limit stops generated code") {
  const Program program = butf(
      "def main kind = let rec deep k = 1 + deep (k + 1) let rec fork k = fork (k + 1) + fork k "
      "let rec grow xs = if xs then grow (xs, iota 9) else xs in "
      "if kind == 0 then (loop k = 0 while 1 do k + 1) else if kind == 1 then deep 0 "
      "else if kind == 2 then fork 0 else grow 1");
  const Runner runner = generated(on_cpu()).with("max-memory", "200M");
  for (const Word kind : {0, 1, 2, 3}) {
    for (const auto& [limit, value] :
         {std::pair("timeout", "0.1"), {"max-work", "1000000"}, {"max-rounds", "100000"}}) {
      INFO(kind, " ", std::string(limit));
      CHECK(runner.with(limit, value)(program, {kind}).status == Status::limit);
    }
    Runner interrupted = runner;
    interrupted.options.on_progress = [](const Progress& /*progress*/) { return false; };
    const Result result = interrupted(program, {kind});
    CHECK((result.interrupted || (kind > 0 && result.out_of_memory)));
  }
}

TEST_CASE("a branch that never ends does not hide a fault beside it") {
  const Program program = butf(
      "def main n = map (\\i -> if i < 9 then (loop k = 0 while 1 do k + 1) else n / 0, iota 10)");
  CHECK(generated(on_cpu()).with("timeout", "60")(program, {1}).status == Status::stuck);
}

TEST_SUITE_END();

TEST_CASE("no text of a program becomes code") {
  const std::string code =
      butf("let rec évil'_name x = if x then 1 + évil'_name (x - 1) else 0 in évil'_name 9")
          .list(Listing::cuda);
  const std::size_t line = code.rfind('\n', code.find("_name")) + 1;
  CHECK(code.substr(line).starts_with("// __vil__name : number -> number\n"));
  CHECK(code.find("_name") == code.rfind("_name"));
}

TEST_CASE("a pool joins the blocks that it gets back, and asks for no more") {
  constexpr Word kSlab = 1 << 20;
  Word slabs = 0;
  device::Pool pool([&](Word /*bytes*/) { return device::Pool::Block{2 * kSlab * ++slabs, kSlab}; },
                    [](device::Pool::Block /*slab*/) {});
  const std::array quarters{pool.take(kSlab / 4), pool.take(kSlab / 4), pool.take(kSlab / 4),
                            pool.take(kSlab / 4)};
  for (const int k : {0, 2, 3, 1}) pool.give(quarters.at(k));
  CHECK(pool.take(kSlab).address == 2 * kSlab);
  CHECK(slabs == 1);
  CHECK(pool.take(1).address == 4 * kSlab);
}

}  // namespace epi::tests
