// epi run, compile and trace.
#include <fmt/format.h>

#include <utility>

#include "host/calculus/stepper.hpp"
#include "host/cli/command.hpp"
#include "host/experiments/plot.hpp"
#include "host/run/compiled.hpp"
#include "host/values/formats.hpp"

namespace epi::cli {

namespace {

/// Gathers small pieces, so that a million outputs are not a million system calls.
void print_buffered(const std::function<void(const Sink&)>& write) {
  constexpr std::size_t kFlushAt = 1 << 16;
  std::string buffer;
  write([&](std::string_view piece) {
    buffer += piece;
    if (buffer.size() >= kFlushAt) print(std::exchange(buffer, {}));
  });
  print(buffer);
}

void tell_outcome(const Result& result) {
  if (result.status != Status::ok) tell(to_string(result.status, result.error));
  if (!result.backend.empty() && result.status != Status::stuck) tell(summary_of(result));
}

calculus::Observe trace_printer(const Program& program, bool has_rounds, bool shows_process) {
  constexpr std::int64_t kMostReductions = 100'000;
  return [=, lines = LineIndex(program.compiled().source()), colours = is_terminal(stdout),
          round = std::int64_t{-1},
          shown = std::int64_t{0}](const calculus::Reduction& reduction) mutable {
    if (++shown > kMostReductions) {
      throw Error(Status::limit, {fmt::format("a trace shows at most {} reductions; use `epi run`",
                                              kMostReductions)});
    }
    if (has_rounds && std::exchange(round, reduction.round) != reduction.round)
      print(round == 0 ? "before round 1\n" : fmt::format("round {}\n", round));
    const std::string line =
        fmt::format("  {} {:<11}  {:<36}  line {}", reduction.important ? "*" : " ", reduction.rule,
                    reduction.text, lines.line(reduction.site));
    print(reduction.important && colours ? fmt::format("\033[1m{}\033[0m\n", line) : line + "\n");
    if (!shows_process) return;
    const std::vector<std::string> soup = reduction.soup();
    print(soup.empty() ? "          0\n"
                       : fmt::format("          {}\n", fmt::join(soup, "\n        | ")));
  };
}

Result end_trace(Result result, bool has_rounds) {
  refuse_if_unprintable(result);
  if (result.status == Status::ok) {
    for (const Value& output : result.outputs.value_or(std::vector<Value>{}))
      print(fmt::format("output {}\n", to_string(output)));
  }
  if (has_rounds && result.status != Status::error) {
    tell_outcome(result);
  } else {
    tell(result.status == Status::ok ? fmt::format("work {}", result.work)
                                     : to_string(result.status, result.error));
  }
  return result;
}

}  // namespace

int run(const Arguments& arguments) {
  const Format format = format_for(arguments.output_format, arguments.output);
  const Options options = arguments.options();
  if (!arguments.plot.empty() && !options.run.profile)
    throw Error("--plot draws the widths, and so goes with --profile");
  const Program program = arguments.program(options);
  Result result = program.run(arguments.read_inputs(program.input_count()), options.run);
  refuse_if_unprintable(result);

  const auto values = [&](const Sink& sink) { write_values(result, format, sink); };
  if (result.status == Status::ok && !arguments.output.empty())
    replace_file(arguments.output, values);
  if (result.status == Status::ok && result.profile && !arguments.plot.empty())
    replace_file(arguments.plot,
                 [&](const Sink& sink) { sink(svg_of_widths(result.profile->widths)); });
  if (arguments.json) {
    print_buffered([&](const Sink& sink) { write_json(result, sink); });
    return exit_code(result);
  }
  if (result.status == Status::ok && arguments.output.empty()) print_buffered(values);
  tell_outcome(result);
  if (result.status == Status::ok && options.run.profile)
    tell(profile_report(result, program.text()));
  return exit_code(result);
}

int compile(const Arguments& arguments) {
  Options options = arguments.options();
  const Program program = arguments.program(options);
  const Listing listing = arguments.emit == "blocks"  ? Listing::blocks
                          : arguments.emit == "latex" ? Listing::latex
                          : arguments.emit == "cuda"  ? Listing::cuda
                          : arguments.emit == "cpp"   ? Listing::cpp
                                                      : Listing::epi;
  options.run.after_pass = arguments.after_pass;
  if (!arguments.after_pass.empty() && listing != Listing::blocks)
    throw Error("--after goes with --emit blocks");
  print(program.list(listing, arguments.read_inputs(program.input_count()), options.run));
  return 0;
}

int trace(const Arguments& arguments) {
  const theory::SearchOptions options = arguments.search();
  const theory::Subject subject = arguments.subject();
  if (!arguments.replay && options.schedule == theory::Schedule::rounds)
    return exit_code(
        show_trace(subject.program, subject.inputs, options.limits, arguments.show_process));
  const bool has_rounds = options.schedule == theory::Schedule::rounds;
  return exit_code(
      end_trace(theory::replay(subject, options, arguments.replay.value_or(""),
                               trace_printer(subject.program, has_rounds, arguments.show_process)),
                has_rounds));
}

Result show_trace(const Program& program, const std::vector<Value>& inputs,
                  const RunOptions& options, bool shows_process) {
  const Program::Compiled& compiled = program.compiled();
  compiled.check_inputs(inputs);
  calculus::Module module;
  compiled.build_term(inputs, module);
  Watchdog watchdog(options);
  Result result = calculus::step(compiled.source(), module, watchdog,
                                 trace_printer(program, true, shows_process));
  result.seconds = watchdog.seconds();
  return end_trace(result, true);
}

}  // namespace epi::cli
