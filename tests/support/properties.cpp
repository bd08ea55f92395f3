#include "tests/support/properties.hpp"

#include "host/experiments/selftest.hpp"
#include "host/lower/form/inspect.hpp"
#include "host/translate/translate.hpp"
#include "tests/support/random_programs.hpp"

namespace epi::tests {
namespace {

Runner stepper(int seed) {
  return on_cpu().with("engine", "stepper").with("seed", std::to_string(seed));
}

/// Throws if the form breaks a rule after any pass.
void verify_passes(const Program& program, lower::Settings settings) {
  calculus::Module module;
  translate(*program.compiled().tree(), {}, nullptr, module);
  const lower::FlowProgram flow = lower::recognise(module);
  settings.floats = flow.has_floats;
  lower::Shapes shapes;
  lower::lower_to_blocks(
      module, flow, shapes, {}, settings,
      [](std::string_view /*pass*/, const lower::Form& form) { lower::verify(form); });
}

ButfStyle style_for(int seed, int lanes) {
  return {lanes, seed % 4 == 3, seed % 3 != 0, seed % 5 > 2};
}

void check_butf(const Runner& runner, int seed, ButfStyle style) {
  constexpr Word kMostStepped = 4000;
  const std::string text = random_butf(seed, style);
  INFO("seed ", seed, ": ", text);
  const Program program = butf(text);
  verify_passes(program, {.fuse = seed % 7 != 0, .profile = seed % 11 == 0});
  const Result expected = on_cpu().with("engine", "butf").with("max-work", "200000")(program);
  if (expected.status == Status::limit) return;
  REQUIRE((style.faulty || expected.status == Status::ok));

  const bool small = expected.work < kMostStepped;
  const Result stepped = small ? stepper(seed)(program) : expected;
  CHECK(stepped.status == expected.status);
  const Result first = on_one_thread()(program);
  CHECK(first.status == expected.status);
  CHECK(first.error.round == expected.error.round);
  if (expected.status == Status::ok) {
    CHECK(difference_between(first, expected) == "");
    CHECK(difference_between(first, stepped) == "");
  }
  for (const Runner& mode : modes_of(runner)) {
    INFO(mode.name);
    if (small || mode.options.flatten) CHECK(difference_between(mode(program), first) == "");
  }
  const Runner collecting =
      runner.with("collect-always").with("profile", seed % 3 ? "false" : "true");
  CHECK(difference_between(collecting(program), first) == "");
}

}  // namespace

void check_random_butf(const Runner& runner, int seeds, int lanes) {
  for (int seed = 0; seed < trials(seeds); ++seed)
    check_butf(runner, seed + 1'000'000 * lanes, style_for(seed, lanes));
}

void check_generated_butf(const Runner& runner, int seeds, int lanes) {
  Word work = 0;
  Word compiled_work = 0;
  for (int seed = 0; seed < trials(seeds); ++seed) {
    const std::string text = random_butf(seed + 1'000'000 * lanes, style_for(seed, lanes));
    INFO("seed ", seed, ": ", text);
    const Program program = butf(text);
    const Result expected = on_one_thread().with("max-work", "2000000")(program);
    if (expected.status == Status::limit) continue;
    const Result result = generated(runner)(program);
    CHECK(difference_between(result, expected) == "");
    if (result.status != Status::ok) continue;
    CHECK_FALSE_MESSAGE(mentions(result.backend_note, "interpreted"), result.backend_note);
    work += result.work;
    compiled_work += result.compiled_work;
  }
  CHECK(2 * compiled_work >= work);
}

void check_race_free_processes(const Runner& runner, int seeds) {
  for (int seed = 0; seed < trials(seeds); ++seed) {
    const std::string text = random_race_free_process(seed);
    INFO("seed ", seed, ": ", text);
    const Program program = process(text);
    const Result expected = stepper(seed)(program);
    CHECK(difference_between(runner(program), expected) == "");
    CHECK(difference_between(runner.with("collect-always")(program), expected) == "");
  }
}

void check_racy_processes(const Runner& runner, int seeds) {
  int with_races = 0;
  for (int seed = 0; seed < trials(seeds); ++seed) {
    const std::string text = random_racy_process(seed);
    with_races += check_legal(runner, text) > 1 ? 1 : 0;
  }
  CHECK(with_races >= trials(seeds) / 8);
}

std::size_t check_legal(const Runner& runner, const std::string& term) {
  INFO(term);
  const Program program = process(term);
  const Result result = runner.with("max-rounds", "100")(program);
  const theory::Exploration found = theory::explore({program}, {.max_states = 100'000});
  if (result.status == Status::limit) {
    CHECK((found.can_run_forever || found.limit));
    return found.outcomes.size();
  }
  REQUIRE_FALSE(found.limit);
  CHECK_MESSAGE(outcomes_of(found).contains(outcome_of(result)), outcome_of(result), " is none of ",
                found.outcomes.size());
  return found.outcomes.size();
}

void check_mutated_terms(const Runner& runner, int seeds) {
  const std::vector<std::string> sources{"(1 + 2) * 3", "map ((+ 1), [4, 5])", "(iota 2)[1]",
                                         "let (a, b) = (1, [2]) in b[a - 1]",
                                         "let f x = if x then size [x] else 2 in (f 0, f 1)"};
  int parsed = 0;
  for (int seed = 0; seed < trials(seeds); ++seed) {
    const std::string term = mutate(butf(sources[seed % sources.size()]).list(Listing::epi), seed);
    if (!refusal([&] { process(term); }).empty()) continue;
    ++parsed;
    check_legal(runner, term);
  }
  CHECK(parsed >= trials(seeds) / 2);
}

}  // namespace epi::tests
