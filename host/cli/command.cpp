#include "host/cli/command.hpp"

#include <fmt/format.h>
#include <sys/time.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>

#include "host/limits/watchdog.hpp"
#include "host/values/formats.hpp"

namespace epi::cli {

namespace {

volatile std::sig_atomic_t interrupt_seen = 0;
volatile std::sig_atomic_t has_brief_grace = 1;
bool progress_shown = false;

extern "C" void give_up(int /*signal*/) { die_of_interrupt(); }

extern "C" void note_interrupt(int /*signal*/) {
  constexpr itimerval kGrace{{0, 0}, {0, 700'000}};
  if (interrupt_seen == 0 && has_brief_grace != 0) setitimer(ITIMER_REAL, &kGrace, nullptr);
  interrupt_seen = 1;
}

bool watch(const Progress& progress) {
  if (progress.seconds > 1) {
    show_progress(fmt::format("round {}, width {}, work {}, memory {}", with_commas(progress.round),
                              with_commas(progress.width), with_commas(progress.work),
                              format_bytes(progress.bytes)));
  }
  return !interrupted();
}

}  // namespace

Options Arguments::options() const {
  Options options;
  for (const auto& [name, value] : run_options) set_option(options, name, value);
  options.run.on_progress = watch;
  return options;
}

Program Arguments::program(const Options& options) const {
  if (file.has_value() == text.has_value()) {
    throw Error(file ? "give either a file or -e TEXT, not both"
                     : "give a program: a file, or -e TEXT");
  }
  protect_program();
  return file ? Program::from_file(*file, options.compile)
              : Program::from_text(text.value_or(""), options.compile, "-e");
}

std::vector<Value> Arguments::read_inputs(std::size_t wanted) const {
  if (inputs.empty() && wanted > 0) {
    if (is_terminal(stdin))
      tell(fmt::format("reading {} from standard input; end with Ctrl-D",
                       counted(static_cast<Word>(wanted), "input")));
    return read_values("standard input", read_standard_input());
  }
  std::vector<Value> values(inputs.size());
  std::ranges::transform(inputs, values.begin(),
                         [](const std::string& input) { return read_argument(input, {}, tell); });
  return values;
}

void Arguments::protect_program() const {
  for (const std::string& written : {output, plot}) {
    if (file && is_same_file(*file, written))
      throw Error(written + " is the program itself, and is left alone");
  }
}

Grid::Style Arguments::style() const {
  const std::array chosen{json, csv, markdown, latex};
  if (std::ranges::count(chosen, true) > 1)
    throw Error("choose one of --json, --csv, --markdown and --latex");
  return csv        ? Grid::Style::csv
         : markdown ? Grid::Style::markdown
         : latex    ? Grid::Style::latex
                    : Grid::Style::text;
}

void print(std::string_view text) {
  show_progress("");
  write_to(stdout, "standard output", text);
}

void tell(std::string_view line) {
  show_progress("");
  (void)std::fputs(fmt::format("{}\n", line).c_str(), stderr);
}

bool is_terminal(std::FILE* stream) { return isatty(fileno(stream)) != 0; }

void show_progress(std::string_view line) {
  if (line.empty() ? !progress_shown : !is_terminal(stderr)) return;
  progress_shown = !line.empty();
  (void)std::fputs(fmt::format("\r{}\033[K", line).c_str(), stderr);
}

void die_of_interrupt() {
  (void)std::signal(SIGINT, SIG_DFL);
  (void)std::raise(SIGINT);
  _exit(kInterruptedExit);
}

void catch_interrupts(Grace grace) {
  interrupt_seen = 0;
  has_brief_grace = grace == Grace::brief ? 1 : 0;
  (void)std::signal(SIGALRM, give_up);
  (void)std::signal(SIGINT, note_interrupt);
  (void)std::signal(SIGXFSZ, SIG_IGN);  // so that a file size limit is an error like a full disk
}

bool interrupted() { return interrupt_seen != 0; }

int exit_code(const Result& result) {
  return result.interrupted ? kInterruptedExit : static_cast<int>(result.status);
}

}  // namespace epi::cli
