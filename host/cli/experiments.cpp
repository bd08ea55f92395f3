// epi table, sweep, batch and test.
#include <fmt/format.h>

#include <algorithm>

#include "host/cli/command.hpp"
#include "host/experiments/batch.hpp"
#include "host/experiments/paper_table.hpp"
#include "host/experiments/stated_results.hpp"
#include "host/experiments/sweep.hpp"

namespace epi::cli {

namespace {

namespace fs = std::filesystem;

std::optional<Growth> expectation(const std::string& text) {
  return text.empty() ? std::nullopt : std::optional(parse_growth(text));
}

/// A growth that cannot be named does not meet a claim.
bool meets(std::string_view what, Growth measured, std::optional<Growth> expected) {
  if (!expected || measured <= *expected) return true;
  tell(measured == Growth::unknown
           ? fmt::format("the growth of {} is unknown, so {} is not shown; try more or larger n",
                         what, to_string(*expected))
           : fmt::format("{} grows as {}, which is faster than {}", what, to_string(measured),
                         to_string(*expected)));
  return false;
}

void parse_shard(const std::string& text, BatchPlan& plan) {
  if (text.empty()) return;
  const std::size_t slash = text.find('/');
  if (slash != std::string::npos) {
    plan.shard = parse_count(text.substr(0, slash));
    plan.shards = parse_count(text.substr(slash + 1));
  }
  if (slash == std::string::npos || plan.shard < 1 || plan.shard > plan.shards) {
    throw Error(fmt::format("--shard: expected K/N with K from 1 to N, but got `{}`", text));
  }
}

std::vector<fs::path> programs_under(const std::vector<std::string>& paths) {
  std::vector<fs::path> files;
  for (const std::string& path : paths) {
    if (!fs::exists(path))
      throw Error(fmt::format("cannot read {}: No such file or directory", path));
    if (!fs::is_directory(path)) {
      files.emplace_back(path);
      continue;
    }
    for (const fs::path& entry : fs::recursive_directory_iterator(path)) {
      if (entry.extension() == ".butf" || entry.extension() == ".epi") files.push_back(entry);
    }
  }
  std::ranges::sort(files);
  return files;
}

}  // namespace

int table(const Arguments& arguments) {
  const Grid::Style style = arguments.style();
  const std::vector<Verdict> verdicts = judge(paper_claims(), arguments.options().run);
  print(arguments.json
            ? dump(json_of(verdicts)) + "\n"
            : (arguments.csv ? samples_grid(verdicts) : summary_grid(verdicts)).render(style));
  if (!arguments.json && (style == Grid::Style::text || style == Grid::Style::markdown)) {
    print("\nThe figures are those of each row's largest run; --csv and --json list all runs.\n\n");
    for (const Verdict& verdict : verdicts) {
      if (!verdict.claim.note.empty())
        print(fmt::format("- {}: {}\n", verdict.claim.construct, verdict.claim.note));
    }
  }
  return std::ranges::all_of(verdicts, &Verdict::holds) ? 0 : 1;
}

int sweep(const Arguments& arguments) {
  const Grid::Style style = arguments.style();
  const std::optional<Growth> work = expectation(arguments.expected_work);
  const std::optional<Growth> span = expectation(arguments.expected_span);
  const Options options = arguments.options();
  const Program program = arguments.program(options);
  const std::vector<std::int64_t> sizes = parse_sizes(arguments.sizes);
  const Sweep outcome = epi::sweep(
      program, sizes, arguments.read_inputs(std::max<std::size_t>(program.input_count(), 1) - 1),
      options.run);

  if (arguments.json) {
    print(dump(outcome.json()) + "\n");
  } else {
    if (!outcome.points.empty()) print(outcome.grid().render(style));
    const std::string growth = fmt::format("work grows as: {}\nspan grows as: {}",
                                           to_string(outcome.work), to_string(outcome.span));
    if (!outcome.points.empty())
      style == Grid::Style::text ? print("\n" + growth + "\n") : tell(growth);
    if (outcome.failure)
      tell(to_string(outcome.failure->result.status, outcome.failure->result.error));
  }
  if (outcome.failure) return exit_code(outcome.failure->result);
  const bool work_met = meets("work", outcome.work, work);
  return meets("span", outcome.span, span) && work_met ? 0 : 1;
}

int batch(const Arguments& arguments) {
  using enum BatchPlan::Existing;
  BatchPlan plan{arguments.file.value_or(""), arguments.output,
                 arguments.resume      ? resume
                 : arguments.overwrite ? overwrite
                                       : refuse};
  parse_shard(arguments.shard, plan);
  plan.defaults = arguments.options();
  const BatchCount count = run_batch(plan, [](const BatchCount& so_far) {
    show_progress(fmt::format("job {} of {}, {} failed", so_far.skipped + so_far.ran, so_far.total,
                              so_far.failed));
    return !interrupted();
  });
  tell(fmt::format("ran {} of {} jobs, of which {} failed; {} had a result already", count.ran,
                   count.total, count.failed, count.skipped));
  return 0;
}

int test(const Arguments& arguments) {
  const Options options = arguments.options();
  int passed = 0;
  int failed = 0;
  for (const fs::path& path : programs_under(arguments.paths)) {
    try {
      const std::vector<TestOutcome> outcomes = run_stated_results(path, read_file(path), options);
      if (outcomes.empty())
        tell(fmt::format("{}: states no results, and is skipped", path.string()));
      for (const auto& [line, problem] : outcomes) {
        ++(problem.empty() ? passed : failed);
        if (!problem.empty()) print(fmt::format("{}:{}: {}\n", path.string(), line, problem));
      }
    } catch (const Error& error) {
      ++failed;
      print(fmt::format("{}\n", error.what()));
    }
    if (interrupted()) break;
  }
  if (passed + failed == 0) throw Error("no program here states its results in a `-- ==` block");
  print(fmt::format("{} passed, {} failed\n", passed, failed));
  return failed == 0 ? 0 : 1;
}

}  // namespace epi::cli
