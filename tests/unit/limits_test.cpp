#include "device/cpu/cpu_backend.hpp"
#include "tests/support/cases.hpp"

namespace epi::tests {
namespace {

std::vector<Runner> every_engine() {
  std::vector<Runner> runners = modes_of(on_cpu());
  runners.push_back(on_cpu().with("engine", "stepper"));
  runners.push_back(on_cpu().with("engine", "butf"));
  return runners;
}

void check_limit(const Runner& runner, const Program& program, const std::string& flag,
                 const std::string& value) {
  INFO(runner.name, " ", flag);
  const Result result = runner.with(flag, value)(program);
  CHECK(result.status == Status::limit);
  CHECK_MESSAGE(mentions(result.error.message, "--" + flag), result.error.message);
}

struct FailingBackend : device::cpu::CpuBackend {
  FailingBackend(int successes, int& held) : left(successes), live(held) {}

  void* allocate(std::size_t bytes) override {
    if (left-- == 0) return nullptr;
    ++live;
    return CpuBackend::allocate(bytes);
  }

  void release(void* memory, std::size_t bytes) noexcept override {
    --live;
    CpuBackend::release(memory, bytes);
  }

  int left;
  int& live;
};

}  // namespace

TEST_CASE("every limit ends a runaway program on every engine") {
  const Program endless = butf("let rec f n = f (n + 1) in f 0");
  const Program growing =
      butf("let rec f (n, xs) = if n then f (n + 1, (xs, xs)) else xs in f (1, 1)");
  for (const Runner& runner : every_engine()) {
    check_limit(runner, endless, "max-rounds", "5000");
    check_limit(runner, endless, "max-work", "5000");
    check_limit(runner, endless, "timeout", "0.05");
    check_limit(runner, growing, "max-memory", "20M");
  }
}

TEST_CASE("an endless administrative loop meets its limits too") {
  for (const Runner& runner : {on_cpu(), on_cpu().with("engine", "stepper")}) {
    check_limit(runner, process("!a().a<> | a<>"), "timeout", "0.05");
    check_limit(runner, process("!a().(a<> | a<>) | a<>"), "max-memory", "20M");
  }
}

TEST_CASE("a limit that is just met is no failure") {
  const Program program = butf("sum (map ((* 3), iota 50))");
  const Result whole = on_cpu()(program);
  for (const Runner& runner : every_engine()) {
    for (const auto& [flag, figure] :
         {std::pair{"max-work", whole.work}, {"max-rounds", whole.span}}) {
      CHECK(runner.with(flag, std::to_string(figure))(program).status == Status::ok);
      check_limit(runner, program, flag, std::to_string(figure - 1));
    }
  }
}

TEST_CASE("an array past any memory is refused before it is touched" *
          doctest::test_suite("large")) {
  for (const Runner& runner : modes_of(on_cpu())) {
    CHECK(runner.with("max-memory", "200M")(butf("map ((+ 1), iota 1000000000000)")).status ==
          Status::limit);
  }
  CHECK(on_cpu()(butf("iota 1000000000000")).status == Status::limit);
  CHECK(on_cpu()(butf("size (iota 1000000000000)")).value == Value(1000000000000));
}

TEST_CASE("any one allocation may fail") {
  const Program program = butf(
      "def main xs n = (sum (map (\\x -> size (replicate (x, [x])), xs)), size (map ((+ 1), iota "
      "n)))");
  for (Runner runner : modes_of(on_cpu())) {
    const Word n = runner.options.flatten ? 33000 : 100;
    for (int k = 0;; ++k) {
      int live = 0;
      runner.backend = [&] { return std::make_unique<FailingBackend>(k, live); };
      const Result result = runner(program, {value_of("[3, 200]"), n});
      CHECK(live == 0);
      if (result.status == Status::limit) continue;
      CHECK(k > 10);
      CHECK(result.value == Value::tuple({203, n}));
      break;
    }
  }
}

TEST_CASE("large arrays of different sizes do not starve each other") {
  const Program program = butf(
      "let rec f n = if n < 33000 then 0 else size (map ((+ 1), iota n)) + f (n * 2 / 3) + f (n * "
      "3 / 4) in f 150000");
  for (const std::string threads : {"1", "3"})
    CHECK(on_cpu().with("threads", threads).with("timeout", "60")(program).status == Status::ok);
}

TEST_CASE("however tight the memory, a run ends" * doctest::test_suite("large")) {
  const Program program =
      butf("sum (map (\\i -> sum (map (\\x -> size [x], iota (i * 300))), iota 20))");
  for (int kibibytes = 200; kibibytes < 6000; kibibytes += kibibytes / 16) {
    const Result result = on_cpu()
                              .with("profile", "false")
                              .with("timeout", "60")
                              .with("max-memory", std::to_string(kibibytes) + "K")(program);
    CHECK((result.value == Value(57000) || mentions(result.error.message, "--max-memory")));
  }
}

TEST_CASE("waves do not grow with n") {
  const auto waves = [](const std::string& text) {
    return on_cpu()(butf(text)).usage.value_or(Usage{}).waves;
  };
  CHECK(waves("size (iota 100000000)") == 1);
  CHECK(waves("size (map ((+ 1), iota 4000000))") <= 8);
  CHECK(waves("let x = 1 in size [" + repeated("x + 1, ", 5000) + "]") <= 3);
}

TEST_CASE("the first of several faults is the same everywhere") {
  const Program program =
      butf("map (\\i -> if i % 1000 == 700 then 1 / 0 + i else [1, 2][i / 900], iota 3000)");
  const Result first = on_one_thread()(program);
  CHECK(first.status == Status::stuck);
  for (const Runner& runner : modes_of(on_cpu()))
    CHECK(runner.with("threads", "4")(program).error.message == first.error.message);
  CHECK(on_strict()(program).error.message == first.error.message);
}

TEST_CASE("a late fault does not hide an earlier one in the next operand") {
  for (const Runner& runner : modes_of(on_cpu())) {
    const Result result = runner(butf("(1 / (1 - 1 + 0), [7][2])"));
    CHECK(mentions(result.error.message, "index 2"));
    CHECK(result.error.round == 1);
  }
}

TEST_CASE("a fault beside an endless branch is reported") {
  for (const Runner& runner : every_engine()) {
    INFO(runner.name);
    const Result result = runner.with(
        "timeout", "20")(butf("let rec f n = f n in (f 0, 1 / (loop x = 9 for i < 3000 do 0))"));
    CHECK(result.status == Status::stuck);
  }
}

}  // namespace epi::tests
