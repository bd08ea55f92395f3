// What the subcommands share: their arguments, their output, and the terminal.
#pragma once

#include <array>

#include "host/experiments/grid.hpp"
#include "host/run/options.hpp"
#include "host/run/report.hpp"
#include "host/theory/theory.hpp"

namespace epi::cli {

/// The command line, as parsed. Each subcommand reads its own part.
struct Arguments {
  std::optional<std::string> file, text;
  std::vector<std::string> inputs;
  std::vector<std::string> paths;
  std::vector<std::pair<std::string, std::string>> run_options;
  bool json = false;
  bool csv = false, markdown = false, latex = false;

  std::string output, output_format;
  std::string emit = "epi";
  std::string after_pass;
  bool show_process = false;
  std::string sizes, second_sizes, seeds;
  std::array<std::string, 3> claims;  // of work, span and reductions
  std::string plot;
  std::vector<std::string> words;  // the whole command line
  std::int64_t after_line = 0;
  std::string shard;
  bool resume = false, overwrite = false, retry = false;

  struct Term {
    bool is_text;
    std::string word;
  };
  std::vector<Term> terms;
  std::vector<std::pair<std::string, std::string>> search_options;
  std::optional<std::string> dot, replay;

  /// With Ctrl-C and the progress line hooked in.
  [[nodiscard]] Options options() const;
  [[nodiscard]] Program program(const Options& options) const;
  [[nodiscard]] theory::SearchOptions search() const;
  /// The program with its inputs.
  [[nodiscard]] theory::Subject subject() const;
  /// From `--arg`, or else from standard input if any are wanted.
  [[nodiscard]] std::vector<Value> read_inputs(std::size_t wanted) const;
  [[nodiscard]] Grid::Style style() const;
  /// Throws Error if a file that the command writes is its program.
  void protect_program() const;
};

// Each returns the exit code, or throws Error.
int run(const Arguments& arguments);
int compile(const Arguments& arguments);
int trace(const Arguments& arguments);
int repl(const Arguments& arguments);
int explore(const Arguments& given);
int equiv(const Arguments& arguments);
int correspond(const Arguments& arguments);
int table(const Arguments& arguments);
int sweep(const Arguments& arguments);
int batch(const Arguments& arguments);
int test(const Arguments& arguments);
int devices(const Arguments& arguments);
int selftest(const Arguments& arguments);

Result show_trace(const Program& program, const std::vector<Value>& inputs,
                  const RunOptions& options, bool shows_process);

/// To standard output. Throws Error if that fails.
void print(std::string_view text);
/// One line to standard error.
void tell(std::string_view line);

bool is_terminal(std::FILE* stream);
/// Replaces the progress line, if standard error is a terminal. An empty one removes it.
void show_progress(std::string_view line);

enum class Grace : std::uint8_t { brief, endless };

/// Ctrl-C ends a run with its figures. If that takes longer than the grace, it ends the process.
/// This also forgets an earlier one.
void catch_interrupts(Grace grace = Grace::brief);
/// So that a shell, or a loop in one, sees why the command ended.
[[noreturn]] void die_of_interrupt();
bool interrupted();
constexpr int kInterruptedExit = 130;

int exit_code(const Result& result);

}  // namespace epi::cli
