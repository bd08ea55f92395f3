// epi table, sweep, batch and test.
#include <fmt/format.h>
#include <malloc.h>
#include <unistd.h>

#include <algorithm>

#include "device/gpu.hpp"
#include "host/cli/command.hpp"
#include "host/experiments/batch.hpp"
#include "host/experiments/paper_table.hpp"
#include "host/experiments/stated_results.hpp"
#include "host/experiments/sweep_report.hpp"
#include "host/values/formats.hpp"

namespace epi::cli {

namespace {

namespace fs = std::filesystem;

/// `--arg n`, `--arg m` and `--arg seed` say which inputs are swept. Otherwise n comes first, m
/// next, and the seed last.
std::vector<SweepPlan::Input> sweep_inputs(const Arguments& arguments, std::size_t count) {
  using Is = SweepPlan::Input::Is;
  std::vector<SweepPlan::Input> inputs;
  for (const std::string& input : arguments.inputs) {
    const Is is = input == "n"      ? Is::n
                  : input == "m"    ? Is::m
                  : input == "seed" ? Is::seed
                                    : Is::value;
    inputs.push_back({is, is == Is::value ? read_argument(input, {}, tell) : Value()});
  }
  const auto lacks = [&](Is is, const std::string& values, std::string_view option) {
    const bool is_placed = std::ranges::count(inputs, is, &SweepPlan::Input::is) > 0;
    if (is_placed && values.empty())
      throw Error(fmt::format("an --arg stands for what {0} sweeps, but there is no {0}", option));
    return !is_placed && !values.empty();
  };
  if (lacks(Is::m, arguments.second_sizes, "--m"))
    inputs.insert(inputs.begin() + (!inputs.empty() && inputs[0].is == Is::n ? 1 : 0), {Is::m});
  if (lacks(Is::n, arguments.sizes, "--n")) inputs.insert(inputs.begin(), {Is::n});
  const bool ends_in_seed = lacks(Is::seed, arguments.seeds, "--seeds");
  const std::size_t swept = inputs.size() + (ends_in_seed ? 1 : 0);
  if (arguments.inputs.empty() && count > swept) {
    for (const Value& value : arguments.read_inputs(count - swept))
      inputs.push_back({Is::value, value});
  }
  if (ends_in_seed) inputs.push_back({Is::seed});
  return inputs;
}

/// CUDA refuses every call after a failed kernel, so a fresh process goes on with the batch.
void restart_after(std::int64_t line, const Arguments& arguments) {
  tell(fmt::format("the GPU failed in the job on line {}; going on in a new process", line));
  std::vector<std::string> words = arguments.words;
  std::erase_if(words, [](const std::string& word) {
    return word == "--overwrite" || word == "--resume" || word.starts_with("--after-line=");
  });
  words.insert(words.end(), {"--resume", fmt::format("--after-line={}", line)});
  std::vector<char*> pointers(words.size() + 1);
  std::ranges::transform(words, pointers.begin(), [](std::string& word) { return word.data(); });
  execv("/proc/self/exe", pointers.data());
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
      if (has_extension(entry, ".butf") || has_extension(entry, ".epi")) files.push_back(entry);
    }
  }
  std::ranges::sort(files);
  return files;
}

}  // namespace

int table(const Arguments& arguments) {
  const Grid::Style style = arguments.style();
  const std::vector<Verdict> verdicts = paper_table(arguments.options());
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
  SweepPlan plan{.n = parse_sizes(arguments.sizes)};
  if (!arguments.second_sizes.empty()) plan.m = parse_sizes(arguments.second_sizes, "--m");
  if (!arguments.seeds.empty()) plan.seeds = parse_sizes(arguments.seeds, "--seeds");
  for (std::size_t cost = 0; cost < kCosts.size(); ++cost) {
    if (!arguments.claims.at(cost).empty())
      plan.claims.at(cost) = parse_bound(arguments.claims.at(cost));
  }
  const Options options = arguments.options();
  const Program program = arguments.program(options);
  plan.inputs = sweep_inputs(arguments, program.input_count());
  const Sweep outcome = epi::sweep(program, std::move(plan), options.run);

  if (!arguments.plot.empty() && !outcome.points.empty())
    replace_file(arguments.plot, [&](const Sink& sink) { sink(svg_of(outcome)); });
  if (arguments.json) {
    print(dump(json_of(outcome)) + "\n");
  } else if (!outcome.points.empty()) {
    print(grid_of(outcome).render(style));
    style == Grid::Style::text ? print("\n" + growths_of(outcome) + "\n")
                               : tell(growths_of(outcome));
  }
  if (const std::string verdicts = verdicts_of(outcome); !verdicts.empty()) tell(verdicts);
  if (outcome.failure && !arguments.json)
    tell(to_string(outcome.failure->status, outcome.failure->error));
  if (outcome.failure) return exit_code(*outcome.failure);
  const auto is_met = [](const std::optional<Judgement>& one) {
    return !one || one->verdict == Judgement::Is::holds;
  };
  return std::ranges::all_of(outcome.judgements, is_met) ? 0 : 1;
}

int batch(const Arguments& arguments) {
#ifdef M_MXFAST
  // Each job frees thousands of small blocks, which glibc's fast bins would only merge again.
  mallopt(M_MXFAST, 0);
#endif
  using enum ResultsFile::Existing;
  BatchPlan plan{arguments.file.value_or(""), arguments.output,
                 arguments.resume || arguments.retry ? resume
                 : arguments.overwrite               ? overwrite
                                                     : refuse,
                 arguments.retry};
  parse_shard(arguments.shard, plan);
  plan.after_line = arguments.after_line;
  plan.defaults = arguments.options();
  const bool can_restart = fs::is_regular_file(plan.jobs);
  const auto must_restart = [&](const BatchCount& so_far) {
    return can_restart && device::has_lasting_fault() && so_far.skipped + so_far.ran < so_far.total;
  };
  const BatchCount count = run_batch(plan, tell, [&](const BatchCount& so_far) {
    show_progress(fmt::format("job {} of {}, {} failed", so_far.skipped + so_far.ran, so_far.total,
                              so_far.failed));
    return !interrupted() && !must_restart(so_far);
  });
  if (!interrupted() && must_restart(count)) restart_after(count.last_line, arguments);
  tell(fmt::format("ran {} of {} jobs, of which {} failed; {} had a result already{}", count.ran,
                   count.total, count.failed, count.skipped,
                   count.failed_earlier > 0
                       ? fmt::format(", of which {} failed; {} failed in all", count.failed_earlier,
                                     count.failed + count.failed_earlier)
                       : ""));
  return 0;
}

int test(const Arguments& arguments) {
  const Options options = arguments.options();
  int passed = 0;
  int failed = 0;
  for (const fs::path& path : programs_under(arguments.paths)) {
    try {
      const std::vector<TestOutcome> outcomes =
          run_stated_results(path, read_file(path), options, tell);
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
