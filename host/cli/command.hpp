// What the subcommands share: their arguments, their output, and the terminal.
#pragma once

#include <map>

#include "host/experiments/grid.hpp"
#include "host/run/options.hpp"
#include "host/run/report.hpp"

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
  std::string sizes, expected_work, expected_span;
  std::string shard;
  bool resume = false, overwrite = false;

  /// With Ctrl-C and the progress line hooked in.
  [[nodiscard]] Options options() const;
  [[nodiscard]] Program program(const Options& options) const;
  /// From `--arg`, or else from standard input if any are wanted.
  [[nodiscard]] std::vector<Value> read_inputs(std::size_t wanted) const;
  [[nodiscard]] Grid::Style style() const;
};

// Each returns the exit code, or throws Error.
int run(const Arguments& arguments);
int compile(const Arguments& arguments);
int trace(const Arguments& arguments);
int table(const Arguments& arguments);
int sweep(const Arguments& arguments);
int batch(const Arguments& arguments);
int test(const Arguments& arguments);
int devices(const Arguments& arguments);
int selftest(const Arguments& arguments);

/// To standard output. Throws Error if that fails.
void print(std::string_view text);
/// One line to standard error.
void tell(std::string_view line);

bool is_terminal(std::FILE* stream);
/// Replaces the progress line, if standard error is a terminal. An empty one removes it.
void show_progress(std::string_view line);

/// While a run polls for it, Ctrl-C ends the run with its figures. At other times it ends the
/// process.
void catch_interrupts();
bool interrupted();
constexpr int kInterruptedExit = 130;

int exit_code(const Result& result);

}  // namespace epi::cli
