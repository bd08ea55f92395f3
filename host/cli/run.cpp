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
  const Options options = arguments.options();
  const Program program = arguments.program(options);
  return exit_code(show_trace(program, arguments.read_inputs(program.input_count()), options.run,
                              arguments.show_process));
}

Result show_trace(const Program& program, const std::vector<Value>& inputs,
                  const RunOptions& options, bool shows_process) {
  constexpr std::int64_t kMostReductions = 100'000;
  const Program::Compiled& compiled = program.compiled();
  compiled.check_inputs(inputs);
  calculus::Module module;
  compiled.build_term(inputs, module);

  const LineIndex lines(compiled.source());
  const bool colours = is_terminal(stdout);
  std::int64_t round = -1;
  std::int64_t shown = 0;
  const auto show = [&](const calculus::Reduction& reduction) {
    if (++shown > kMostReductions) {
      throw Error(Status::limit, {fmt::format("a trace shows at most {} reductions; use `epi run`",
                                              kMostReductions)});
    }
    if (std::exchange(round, reduction.round) != reduction.round)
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
  Watchdog watchdog(options);
  Result result = calculus::step(compiled.source(), module, watchdog, {{}, show});
  result.seconds = watchdog.seconds();
  refuse_if_unprintable(result);
  if (result.status == Status::ok) {
    for (const Value& output : result.outputs.value_or(std::vector<Value>{}))
      print(fmt::format("output {}\n", to_string(output)));
  }
  tell_outcome(result);
  return result;
}

}  // namespace epi::cli
