// The command line's grammar and help.
#include <fmt/format.h>

#include <CLI/CLI.hpp>

#include "host/cli/command.hpp"
#include "host/run/dispatch.hpp"

namespace epi::cli {

namespace {

constexpr const char* kExamples = R"(Examples:
  epi run -e 'sum (map (\x -> x * x, iota 1000))'
  epi run samples/prefix_sums.butf --arg 1000000 --profile
  epi run -e 'def main xs = sort xs' --arg @keys.npy --output sorted.npy
  epi trace -e '(1 + 2) * 3'
  epi sweep samples/prefix_sums.butf --n 16..65536 --expect-span 'log n'

Exit codes: 0 ok, 1 stuck or a failed check, 2 error, 3 limit, 4 device.)";

class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", "epi " + version());
    app_.footer(kExamples);
    app_.require_subcommand(1);
    app_.get_formatter()->column_width(34);
    add_program_commands();
    add_experiment_commands();
    add("devices", "List the GPUs, or say why there are none", devices);
    add("selftest", "Compare a GPU with the CPU on built-in programs", selftest);
    add_options([](const OptionSpec& spec) {
      return spec.name == "device" || spec.name == "threads" || spec.name == "jit";
    });
  }

  int execute(int count, char** words) {
    try {
      app_.parse(count, words);
    } catch (const CLI::ParseError& error) {
      if (error.get_exit_code() == 0) return app_.exit(error);
      throw Error(Status::error, {error.what(), {}, "", "see: epi --help"});
    }
    return chosen_(arguments_);
  }

 private:
  using Command = int (*)(const Arguments&);

  void add(const char* name, const char* description, Command command) {
    current_ =
        app_.add_subcommand(name, description)->callback([this, command] { chosen_ = command; });
  }

  void add_program() {
    current_->add_option("file", arguments_.file,
                         "A BUTF program, or an Eπ program ending in .epi");
    current_->add_option("-e", arguments_.text, "The program itself");
    current_
        ->add_option_function<std::string>(
            "--arg", [this](const std::string& input) { arguments_.inputs.push_back(input); },
            "An input of main, or @FILE; without any, standard input is read")
        ->trigger_on_parse()
        ->type_name("VALUE");
  }

  template <class Wanted>
  void add_options(Wanted wanted) {
    for (const OptionSpec& spec : option_specs()) {
      if (!wanted(spec)) continue;
      const std::string name(spec.name);
      const auto set = [this, name](const std::string& value) {
        arguments_.run_options.emplace_back(name, value);
      };
      if (spec.value.empty()) {
        current_->add_flag_callback("--" + name, [set] { set("true"); }, std::string(spec.help));
      } else {
        current_->add_option_function<std::string>("--" + name, set, std::string(spec.help))
            ->type_name(std::string(spec.value))
            ->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
      }
    }
  }

  void add_all_options() {
    add_options([](const OptionSpec&) { return true; });
  }

  void add_styles() {
    current_->add_flag("--json", arguments_.json, "Print one JSON object");
    current_->add_flag("--csv", arguments_.csv, "Print CSV");
    current_->add_flag("--markdown", arguments_.markdown, "Print a Markdown table");
    current_->add_flag("--latex", arguments_.latex, "Print a LaTeX table");
  }

  void add_program_commands() {
    add("run", "Run a program, and report its value, work and span", run);
    add_program();
    current_->add_flag("--json", arguments_.json, "Print one JSON object, also on failure");
    current_->add_option("--output", arguments_.output, "Write the value to a file")
        ->type_name("FILE");
    current_
        ->add_option("--output-format", arguments_.output_format,
                     "By default npy for a .npy file, else text")
        ->type_name("text|futhark|futhark-binary|npy");
    add_all_options();

    add("compile", "Print a program's Eπ term", compile);
    add_program();
    current_
        ->add_option("--emit", arguments_.emit,
                     "The term as text or LaTeX, what it is lowered to, or its generated code")
        ->check(CLI::IsMember({"epi", "latex", "blocks", "cuda", "cpp"}));
    current_
        ->add_option("--after", arguments_.after_pass, "The pass after which to show the blocks")
        ->type_name(fmt::format("{}", fmt::join(lower::pass_names(), "|")));
    add_options([](const OptionSpec& spec) { return spec.stage != OptionSpec::For::running; });

    add("trace", "Show a small program's reductions, round by round", trace);
    add_program();
    current_->add_flag("--process", arguments_.show_process,
                       "Also show the whole process after each step");
    add_options([](const OptionSpec& spec) {
      return spec.stage == OptionSpec::For::compiling || spec.name == "seed" ||
             spec.name == "timeout" || spec.name.starts_with("max-");
    });
  }

  void add_experiment_commands() {
    add("table", "Compare measured work and span with the paper's table", table);
    add_styles();
    add_options([](const OptionSpec& spec) {
      return spec.name == "backend" || spec.name == "device" || spec.name == "threads";
    });

    add("sweep", "Run a program for growing n, and name the growth of its cost", sweep);
    add_program();
    current_->add_option("--n", arguments_.sizes, "16..1048576 (doubling) or 10,20,30")->required();
    current_->add_option("--expect-work", arguments_.expected_work,
                         "Exit 1 if work grows faster, such as 'n log n'");
    current_->add_option("--expect-span", arguments_.expected_span, "Exit 1 if span grows faster");
    add_styles();
    add_all_options();

    add("batch", "Run a file of jobs in one process; options are the jobs' defaults", batch);
    current_->add_option("jobs", arguments_.file, "One JSON object to a line")->required();
    current_->add_option("--out", arguments_.output, "One result to a line")
        ->required()
        ->type_name("FILE");
    CLI::Option* resume = current_->add_flag("--resume", arguments_.resume,
                                             "Run only the jobs that have no result yet");
    current_->add_flag("--overwrite", arguments_.overwrite, "Replace an existing file")
        ->excludes(resume);
    current_->add_option("--shard", arguments_.shard, "Run the K-th of N shares, for K from 1 to N")
        ->type_name("K/N");
    add_all_options();

    add("test", "Run programs that state their own results", test);
    current_->add_option("paths", arguments_.paths, "Files, or folders to search")->required();
    add_all_options();
  }

  CLI::App app_{
      "epi runs functional array programs as communicating processes, and measures their work and "
      "span.",
      "epi"};
  CLI::App* current_ = nullptr;
  Command chosen_ = nullptr;
  Arguments arguments_;
};

int report(const Result& failed, bool json) noexcept {
  try {
    if (json) write_json(failed, print);
    if (!json) tell(to_string(failed.status, failed.error));
  } catch (...) {
    (void)std::fputs("error: cannot write standard output\n", stderr);
  }
  return exit_code(failed);
}

}  // namespace

}  // namespace epi::cli

int main(int count, char** words) {
  using namespace epi;
  const bool json =
      std::any_of(words, words + count, [](std::string_view word) { return word == "--json"; });
  try {
    cli::catch_interrupts();
    const int code = cli::CommandLine().execute(count, words);
    return cli::interrupted() ? cli::kInterruptedExit : code;
  } catch (const Error& error) {
    const int code = cli::report(failure(error.status(), error.diagnostic()), json);
    return cli::interrupted() ? cli::kInterruptedExit : code;
  } catch (const std::bad_alloc&) {
    return cli::report(out_of_memory(), json);
  } catch (const std::exception& error) {
    return cli::report(failure(Status::error, {error.what()}), json);
  }
}
