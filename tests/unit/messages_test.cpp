#include "tests/support/checks.hpp"

namespace epi::tests {
namespace {

std::string message_of(const std::string& text, Language language = Language::butf) {
  return refusal([&] {
    const Result result = Program::from_text(text, {language}, "p").run();
    if (result.status != Status::ok) throw Error(result.status, result.error);
  });
}

}  // namespace

TEST_CASE("an error shows file, line, column and the source line") {
  const std::string message = message_of("let x = 1\nin x + * 2");
  CHECK(message.starts_with("p:2:8: error:"));
  CHECK(mentions(message, "2 | in x + * 2"));
}

TEST_CASE("Futhark habits and misspellings get a hint") {
  const std::vector<std::pair<std::string, std::string>> hints{
      {"let f x = x in map f [1]", "map (f, [1])"},
      {"reduce (+) 0 [1]", "reduce ((+), 0, [1])"},
      {"def main (n: i64) = n", "type"},
      {"let f n = f n in f 1", "let rec f"},
      {"length [1]", "size"},
      {"let total = 1 in totl", "total"}};
  for (const auto& [text, hint] : hints) {
    const std::string message = message_of(text);
    CHECK_MESSAGE(mentions(message, hint), message);
  }
}

TEST_CASE("a fault inside the prelude points at the user's call") {
  const std::string message = message_of("let a = [1, 2]\nin zip (a, [1, 2, 3])");
  CHECK(message.starts_with("p:2:4:"));
  CHECK(mentions(message, "2 and 3"));
}

TEST_CASE("a stuck process lists what still waits") {
  const Result result = process("new a b.\n(a<1> | a<2>\n | b(x). o<x>)").run();
  CHECK(result.status == Status::stuck);
  REQUIRE(result.error.waiting.size() == 3);
  CHECK(result.error.waiting[2].channel == "b");
  CHECK(result.error.waiting[2].place.line == 3);
  CHECK(mentions(message_of("![1 = 1] o<1>", Language::epi), "p:1:"));
}

TEST_CASE("BUTF's names stay apart from the translation's") {
  const Program program =
      butf("let o = 1 let len = 2 let new = 3 let all = [o, len] in (all[1], new, size all)");
  CHECK(to_string(process(program.list(Listing::epi)).run().value) == "(2, 3, 2)");
}

TEST_CASE("the printed translation shows its three faults") {
  const auto printed = [](const std::string& text) {
    return Program::from_text(text, {.translation = Translation::printed});
  };
  CHECK(printed("map (\\x -> 10 / (x + 1), iota 3)").run().status == Status::stuck);
  CHECK(printed("let rec f n = if n == 1 then 1 else n * f (n - 1) in map (f, [1, 2, 3])")
            .run({}, {.max_rounds = 500})
            .status == Status::limit);
  const Program nested = printed("map (\\x -> x + 1, map (\\x -> x * 2, [1, 2, 3]))");
  int lossy = 0;
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    lossy +=
        to_string(nested.run({}, {.engine = Engine::stepper, .seed = seed}).value) != "[3, 5, 7]"
            ? 1
            : 0;
  }
  CHECK(lossy > 0);
}

TEST_CASE("a profile accounts for all work and the whole span") {
  const Program program = butf("def square x = x * x\ndef main = sum (map (square, iota 100))");
  for (const Runner& runner :
       {on_cpu(), on_cpu().with("no-fuse"), on_cpu().with("no-flatten"), on_strict()}) {
    const Result result = runner(program);
    const Profile profile = result.profile.value_or(Profile{});
    const auto steps = [](const std::vector<LineCost>& costs, int line = 0) {
      Word sum = 0;
      for (const LineCost& cost : costs) sum += line == 0 || cost.line == line ? cost.steps : 0;
      return sum;
    };
    CHECK(steps(profile.work_by_line) == result.work);
    CHECK(steps(profile.work_by_line, 1) == 100);
    CHECK(steps(profile.critical_path) == result.span);
  }
}

}  // namespace epi::tests
