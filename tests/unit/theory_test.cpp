#include "host/theory/theory.hpp"

#include <fmt/format.h>

#include "host/theory/report.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/random_programs.hpp"

namespace epi::tests {
namespace {

using theory::Schedule;
using Outcomes = std::set<std::string>;

theory::Subject term(const std::string& text) { return {theory::compile_either(text, {}, "-e")}; }

theory::Exploration explored(const std::string& text, Schedule schedule = Schedule::rounds) {
  return explore(term(text), {schedule});
}

std::string verdict(const std::string& left, const std::string& right,
                    const std::string& context = "") {
  std::vector<Source> contexts;
  if (!context.empty()) contexts.emplace_back("context", context);
  const auto of = [&](const std::string& a, const std::string& b) -> std::string {
    return json_of(equiv(term(a), term(b), contexts, {.max_states = 20'000}))["verdict"];
  };
  CHECK(of(right, left) == of(left, right));
  return of(left, right);
}

theory::Correspondence corresponding(const std::string& text, bool marks_all = true) {
  const CompileOptions options{.important = {.size = marks_all, .iota = marks_all}};
  return theory::correspond({Program::from_text(text, options)}, {.max_states = 3000});
}

void check_replays(const theory::Subject& subject, const theory::Exploration& found) {
  for (const theory::Outcome& outcome : found.outcomes) {
    REQUIRE(outcome.trace);
    const theory::Trace trace = outcome.trace.value_or(theory::Trace{});
    std::size_t shown = 0;
    const Result run = replay(subject, {found.schedule}, trace.replay, [&](const auto& reduction) {
      CHECK(reduction.text == trace.reductions.at(shown++).text);
    });
    CHECK(shown == trace.reductions.size());
    CHECK(outcome_of(run) == outcome_of({.status = outcome.status,
                                         .outputs = outcome.outputs,
                                         .work = outcome.work,
                                         .span = outcome.span}));
  }
}

/// Short processes that may also loop, fault, pass names and talk on free names.
std::string wilder_process(std::uint64_t seed) {
  Dice dice(seed);
  const std::vector<std::string> parts{"new c. (c<0> | !c(n). c<1 - n>)",
                                       "a(x). o<6 / (x - 2)>",
                                       "new c. (d<c> | c(x). o<x>)",
                                       "d(c). c<7>",
                                       "*d(c). c:<8>",
                                       "[1 < 2] a(y). b<y>",
                                       "*b:<9>",
                                       "a<2> | a<2>",
                                       "0"};
  const std::string first = dice.pick(parts);
  return fmt::format("{}({} | {} | {})", seed % 4 == 1 ? "new a b d. " : "",
                     random_racy_process(seed), first, dice.pick(parts));
}

}  // namespace

TEST_SUITE_BEGIN("theory");

TEST_CASE("each distinct outcome is listed once") {
  CHECK(outcomes_of(explored("new a. (a<1> | a<2> | a(x). o<x>)")) ==
        Outcomes{"1; work 0, span 0", "2; work 0, span 0"});
  CHECK(explored("o<1> | o<2> | o<3>").outcomes.size() == 1);
  CHECK(outcomes_of(explored("new a. (a<0> | a<1> | a(x). o<1 / x>)")) ==
        Outcomes{"stuck", "1; work 0, span 0"});
  CHECK(outcomes_of(explored("new h. (!h@tup<1> | !h@tup<2> | o<h>)")).size() == 2);
}

TEST_CASE("in rounds, administrative steps come first; in the free relation they need not") {
  const std::string race = "new a. (a<1> | a(x). o<x> | *a(x). o<10 * x>)";
  CHECK(outcomes_of(explored(race)) == Outcomes{"1; work 0, span 0"});
  CHECK(outcomes_of(explored(race, Schedule::free)) ==
        Outcomes{"1; work 0, span 0", "10; work 1, span 0"});
}

TEST_CASE("a loop with few states is explored whole, whatever names and servers it makes") {
  for (const std::string loop :
       {"new c. (c<> | !c(). c<>)", "new c. (c<> | !*c(). new d. (d<> | d(). c<>))",
        "new c. (c<> | !c(). new s. (!s(x). o<x> | c<>))", "let rec f x = f (1 - x) in f 0"}) {
    INFO(loop);
    const theory::Exploration found = explored(loop);
    CHECK_FALSE(found.limit);
    CHECK(found.can_run_forever);
    CHECK(found.outcomes.empty());
    const Result run = replay(term(loop), {}, found.loop.value_or(theory::Trace{}).replay,
                              [](const calculus::Reduction&) {});
    CHECK(mentions(run.error.message, "for ever"));
  }
  CHECK_FALSE(explored("new c. (c<3> | !c(n). [n > 0] c<n - 1>, o<n>)").can_run_forever);
}

TEST_CASE("a loop does not hide a fault beside it") {
  CHECK(outcomes_of(explored("new c. (c<> | !c(). c<>) | o<1 / 0>")) == Outcomes{"stuck"});
}

TEST_CASE("a translated program has one outcome, and as printed it may lose cells") {
  for (const Schedule schedule : {Schedule::rounds, Schedule::free})
    CHECK(explored("reduce ((+), 0, iota 8)", schedule).outcomes.size() == 1);
  const theory::Subject printed{Program::from_text("map ((+ 1), map ((* 2), [1, 2]))",
                                                   {.translation = Translation::printed})};
  const theory::Exploration found = explore(printed, {});
  CHECK(found.outcomes.size() > 1);
  CHECK(mentions(text_of(found), "[3, <missing>]"));
  check_replays(printed, found);
}

TEST_CASE("a search that meets a limit keeps what it has found") {
  const theory::Subject counter = term("new c. (c<0> | !c(n). c<n + 1> | c(x). o<x>)");
  const theory::Exploration found = explore(counter, {.max_states = 50});
  CHECK(mentions(found.limit.value_or(Diagnostic{}).message, "--max-states"));
  CHECK(found.states == 50);
  CHECK(found.outcomes.size() > 5);
  check_replays(counter, found);
  CHECK(mentions(explore(counter, {.limits = {.timeout = 0}}).limit.value_or(Diagnostic{}).message,
                 "--timeout"));
}

TEST_CASE("a limit is met also where each step is costly") {
  const theory::Subject long_term{process(repeated("a<1>. ", 20'000) + "0 | !a(x)")};
  const theory::Exploration found = explore(long_term, {.limits = {.max_memory = 20 << 20}});
  CHECK(mentions(found.limit.value_or(Diagnostic{}).message, "--max-memory"));
  CHECK(found.states < 500);
}

TEST_CASE("leaving out orders loses no outcome, and every trace replays") {
  std::int64_t reduced_states = 0;
  std::int64_t all_states = 0;
  for (int seed = 0; seed < trials(500); ++seed) {
    const std::string text = seed % 2 == 0 ? random_racy_process(seed) : wilder_process(seed);
    INFO("seed ", seed, ": ", text);
    for (const Schedule schedule : {Schedule::rounds, Schedule::free}) {
      const theory::Subject subject{process(text)};
      const theory::Exploration all = explore(subject, {schedule, false, 20'000});
      if (all.limit) continue;
      const theory::Exploration reduced = explore(subject, {schedule});
      CHECK(outcomes_of(reduced) == outcomes_of(all));
      CHECK(reduced.can_run_forever == all.can_run_forever);
      check_replays(subject, reduced);
      reduced_states += reduced.states;
      all_states += all.states;
    }
  }
  CHECK(reduced_states < all_states);
}

TEST_CASE("every run of the stepper is among the outcomes") {
  for (int seed = 0; seed < trials(100); ++seed) {
    const Program program = process(random_racy_process(seed));
    INFO(program.text());
    const Outcomes allowed = outcomes_of(theory::explore({program}, {}));
    for (std::uint64_t run = 0; run < 20; ++run)
      CHECK(
          allowed.contains(outcome_of(program.run({}, {.engine = Engine::stepper, .seed = run}))));
  }
}

TEST_CASE("administrative steps are not seen, and important ones are counted") {
  CHECK(verdict("o<1>", "new a. (a<1> | a(x). o<x>)") == "bisimilar");
  CHECK(verdict("o<1>", "o<1> | new c. (c<> | !c(). c<>)") == "bisimilar");
  CHECK(verdict("1 + 2", "5 - 2") == "bisimilar");
  CHECK(verdict("1 + 2", "3") == "different");
  CHECK(verdict("1 + 2", "1 + 1 + 1") == "different");
  CHECK(verdict("*[0 = 0] o<1> | p<>", "*[0 = 0] (o<1> | p<>)") == "different");
}

TEST_CASE("the observer sees receives, numbers, arrays and tuples") {
  CHECK(verdict("a(x)", "b(x)") == "different");
  CHECK(verdict("o<1>", "o<2>") == "different");
  CHECK(verdict("o<1>", "o<1> | o<1>") == "different");
  CHECK(verdict("iota 3", "[0, 1, 2]") == "bisimilar");
  CHECK(verdict("[1, (2, 3)]", "[1, (2, 4)]") == "different");
  CHECK(verdict("[1, 2]", "(1, 2)") == "different");
  CHECK(verdict("(\\x -> [x, x]) [1]", "(\\x -> [x, [1]]) [1]") == "bisimilar");
}

TEST_CASE("the time of a choice matters, and no step follows the important one that answers") {
  const std::string choice = "new a. (a<> | a(). {0}o<1> | a(). {0}o<2>)";
  const std::string early = fmt::format(fmt::runtime(choice), "*[0 = 0] ");
  const std::string late = "*[0 = 0] " + fmt::format(fmt::runtime(choice), "");
  CHECK(verdict(early, late) == "different");
  // These two are weakly bisimilar in Milner's sense.
  CHECK(verdict(late, "new b. (b<> | b(). " + late + " | *b(). o<1>)") == "different");
}

TEST_CASE("a context tells functions apart") {
  const std::string client = "-- [] is the hole\nnew o r. ([] | o(f). f<3, r> | r(x). out<x>)";
  CHECK(verdict("\\x -> x + x", "\\x -> x * x") == "bisimilar");
  CHECK(verdict("\\x -> x + x", "\\x -> x * x", client) == "different");
  CHECK(verdict("\\x -> x + x", "\\x -> 2 * x", client) == "bisimilar");
  CHECK(verdict("a(x). o<x>", "a(x). o<1>", "a<2>") == "different");
  CHECK(mentions(refusal([] { verdict("1", "1", "a<> |\n[] | (b<"); }), "context:2:9"));
}

TEST_CASE("endlessly many states leave it undecided") {
  CHECK(verdict("new c. (c<0> | !*c(n). c<n + 1>)", "new c. (c<0> | !*c(n). c<n>)") == "undecided");
}

TEST_CASE("a term is bisimilar to itself, and terms with other outputs are not") {
  for (int seed = 0; seed < trials(150); ++seed) {
    const std::string left = "new a b. (" + random_racy_process(seed) + ")";
    const std::string right = "new a b. (" + random_racy_process(seed + 1000) + ")";
    INFO(left, " and ", right);
    CHECK(verdict(left, "new z. (z<> | z(). " + left + ")") == "bisimilar");
    if (outcomes_of(explored(left, Schedule::free)) != outcomes_of(explored(right, Schedule::free)))
      CHECK(verdict(left, right) == "different");
  }
}

TEST_CASE("the correspondence names the first step without a match") {
  using Of = theory::Mismatch::Of;
  const auto failure = [](const theory::Correspondence& found) {
    return found.mismatch ? std::optional(std::pair(found.mismatch->of, found.steps.size()))
                          : std::nullopt;
  };
  CHECK(failure(corresponding("size (iota 3)", false)) == std::pair(Of::butf_step, std::size_t{0}));
  CHECK(failure(corresponding("size (iota 3)")) == std::nullopt);
  CHECK(failure(corresponding("[1, 2][5]")) == std::pair(Of::important_reduction, std::size_t{0}));
  CHECK(failure(corresponding("(\\(a, b) -> a) 1")) ==
        std::pair(Of::important_reduction, std::size_t{0}));
  CHECK(failure(corresponding("map (\\x -> 1 / x, [0])")) ==
        std::pair(Of::butf_step, std::size_t{0}));
  CHECK(corresponding("1 / (1 - 1)").end == theory::Correspondence::End::stuck);
  CHECK(corresponding("let rec f x = f x in f 1").end == theory::Correspondence::End::loop);
  CHECK(mentions(refusal([] { corresponding("scatter ([1], [0], [2])"); }), "no small steps"));
}

TEST_CASE("with all marks, the correspondence holds on random small programs") {
  int decided = 0;
  for (int seed = 0; seed < trials(300); ++seed) {
    const std::string text = random_butf(seed, {.floats = seed % 4 == 0, .depth = 2});
    INFO("seed ", seed, ": ", text);
    const Result run = Program::from_text(text, {.important = {.size = true, .iota = true}}).run();
    if (run.work > 25 || mentions(text, "filter")) continue;
    const theory::Correspondence found = corresponding(text);
    if (found.limit) continue;
    decided += run.work > 1 ? 1 : 0;
    CHECK_FALSE_MESSAGE(found.mismatch, text_of(found));
    CHECK(std::ssize(found.steps) == run.work);
  }
  CHECK(decided >= trials(300) / 4);
}

TEST_SUITE_END();

}  // namespace epi::tests
