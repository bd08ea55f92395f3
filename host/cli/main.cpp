// The command line's grammar and help.
#include <fmt/format.h>

#include <CLI/CLI.hpp>

#include "host/cli/command.hpp"
#include "host/run/dispatch.hpp"

namespace epi::cli {

namespace {

constexpr const char* kExamples = R"(Examples:
  epi run -e 'sum (map (\x -> x * x, iota 1000))'
  epi repl
  epi sweep samples/prefix_sums.butf --n 16..65536 --expect-span 'log n'
  epi run --help

Exit codes: 0 ok, 1 stuck or a failed check, 2 error, 3 limit, 4 device.)";

constexpr const char* kTestingGroup = "For testing epi itself";

bool is_for_testing(std::string_view option) {
  return option == "no-fuse" || option == "no-flatten" || option == "engine" ||
         option == "collect-always";
}

class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", "epi " + version());
    app_.footer(kExamples);
    app_.require_subcommand(1);
    app_.get_formatter()->column_width(34);
    add_program_commands();
    add_experiment_commands();
    add_theory_commands();
    add("devices", "List the GPUs, or say why there are none", devices, {"devices"}, [] {});
    add("selftest", "Compare a GPU with the CPU on built-in programs", selftest,
        {"selftest --device 1"}, [this] {
          add_options([](const OptionSpec& spec) {
            return spec.name == "device" || spec.name == "threads" || spec.name == "jit";
          });
        });
  }

  int execute(int count, char** words) {
    arguments_.words.assign(words, words + count);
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

  /// Only the chosen command gets its options: making them all takes longer than a small run.
  void add(const char* name, const char* description, Command command,
           std::initializer_list<const char*> examples,
           const std::function<void()>& add_its_options) {
    CLI::App* subcommand = app_.add_subcommand(name, description);
    subcommand->footer(fmt::format("Examples:\n  epi {}", fmt::join(examples, "\n  epi ")));
    subcommand->preparse_callback([=, this](std::size_t /*words*/) {
      current_ = subcommand;
      chosen_ = command;
      add_its_options();
    });
  }

  void add_program() {
    current_->add_option("file", arguments_.file,
                         "A BUTF program, or an Eπ program ending in .epi");
    current_->add_option("-e", arguments_.text, "The program itself");
    add_inputs();
  }

  void add_inputs() {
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
      CLI::Option* option =
          spec.value.empty()
              ? current_->add_flag_callback(
                    "--" + name, [set] { set("true"); }, std::string(spec.help))
              : current_->add_option_function<std::string>("--" + name, set, std::string(spec.help))
                    ->type_name(std::string(spec.value))
                    ->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
      if (is_for_testing(name) || (name == "seed" && current_->get_name() != "trace"))
        option->group(kTestingGroup);
    }
  }

  void add_all_options() {
    add_options([](const OptionSpec&) { return true; });
  }

  void add_plot(const char* help) {
    current_->add_option("--plot", arguments_.plot, help)->type_name("FILE.svg");
  }

  void add_styles() {
    current_->add_flag("--json", arguments_.json, "Print one JSON object");
    current_->add_flag("--csv", arguments_.csv, "Print CSV");
    current_->add_flag("--markdown", arguments_.markdown, "Print a Markdown table");
    current_->add_flag("--latex", arguments_.latex, "Print a LaTeX table");
  }

  void add_program_commands() {
    add("run", "Run a program, and report its value, work and span", run,
        {R"(run -e 'sum (map (\x -> x * x, iota 1000))')",
         "run samples/prefix_sums.butf --arg 1000000 --profile --plot widths.svg",
         "run -e 'def main xs = sort xs' --arg @keys.csv --output sorted.npy"},
        [this] {
          add_program();
          current_->add_flag("--json", arguments_.json, "Print one JSON object, also on failure");
          current_->add_option("--output", arguments_.output, "Write the value to a file")
              ->type_name("FILE");
          current_
              ->add_option("--output-format", arguments_.output_format,
                           "By default as the file's extension says, else text")
              ->type_name("text|json|csv|tsv|futhark|futhark-binary|npy");
          add_plot("With --profile, draw the widths");
          add_all_options();
        });

    add("compile", "Print a program's Eπ term", compile,
        {"compile -e '1 + 2'", "compile samples/prefix_sums.butf --arg 8 --emit cuda"}, [this] {
          add_program();
          current_
              ->add_option(
                  "--emit", arguments_.emit,
                  "The term as text or LaTeX, what it is lowered to, or its generated code")
              ->check(CLI::IsMember({"epi", "latex", "blocks", "cuda", "cpp"}));
          current_
              ->add_option("--after", arguments_.after_pass,
                           "The pass after which to show the blocks")
              ->type_name(fmt::format("{}", fmt::join(lower::pass_names(), "|")))
              ->group(kTestingGroup);
          add_options(
              [](const OptionSpec& spec) { return spec.stage != OptionSpec::For::running; });
        });

    add("trace", "Show a small program's reductions, round by round", trace,
        {"trace -e '(1 + 2) * 3'", "trace samples/lock.epi --seed 3"}, [this] {
          add_program();
          current_->add_flag("--process", arguments_.show_process,
                             "Also show the whole process after each step");
          current_
              ->add_option("--replay", arguments_.replay, "Make a run that `epi explore` has found")
              ->type_name("CHOICES");
          add_schedule();
          add_options([](const OptionSpec& spec) {
            return spec.stage == OptionSpec::For::compiling || spec.name == "seed" ||
                   spec.name == "timeout" || spec.name.starts_with("max-");
          });
        });

    add("repl", "Try expressions and definitions, one after another", repl,
        {"repl", "repl samples/quicksort.butf --timeout 10"}, [this] {
          current_->add_option("file", arguments_.file, "A program whose definitions to load");
          add_options([](const OptionSpec& spec) { return spec.name != "lang"; });
        });
  }

  void add_experiment_commands() {
    add("table", "Compare measured work and span with the paper's table", table,
        {"table", "table --latex", "table --important all"}, [this] {
          add_styles();
          add_options([](const OptionSpec& spec) {
            return spec.name == "backend" || spec.name == "device" || spec.name == "threads" ||
                   spec.name == "translation" || spec.name == "important";
          });
        });

    add("sweep", "Run a program for growing n, and name the growth of its cost", sweep,
        {"sweep samples/prefix_sums.butf --n 16..65536 --expect-span 'log n' --plot cost.svg",
         "sweep -e 'def main k n = size (replicate (k * n, 0))' --arg 3 --arg n --n "
         "1000..9000:1000 --expect-reductions n",
         "sweep -e 'def main n m = tabulate (n, \\_ -> sum (iota m))' --n 4..256 --m 4..256 "
         "--expect-work 'n m'"},
        [this] {
          add_program();
          current_
              ->add_option(
                  "--n", arguments_.sizes,
                  "16..1024 or 2^4..2^10 (doubling), 10..50:10, or 10,20,30; for the first "
                  "input, or `--arg n`")
              ->required();
          current_->add_option("--m", arguments_.second_sizes,
                               "Sizes for a second input, or `--arg m`, as a grid");
          current_->add_option(
              "--seeds", arguments_.seeds,
              "1..20 or a list, for the last input or `--arg seed`; gives mean and spread");
          current_->add_option(
              "--expect-work", arguments_.claims[0],
              "Exit 1 unless work is shown to stay within this, such as 'n log n'");
          current_->add_option("--expect-span", arguments_.claims[1], "The same for span");
          current_->add_option("--expect-reductions", arguments_.claims[2],
                               "The same for all reductions");
          add_plot("Draw the costs, their fits and the claims");
          add_styles();
          add_all_options();
        });

    add("batch", "Run a file of jobs in one process; options are the jobs' defaults", batch,
        {"batch jobs.jsonl --out results.csv --timeout 60",
         "batch jobs.csv --shard 2/8 --out results-2.jsonl --resume"},
        [this] {
          current_->add_option("jobs", arguments_.file, "JSON lines, a JSON array, or CSV")
              ->required();
          current_
              ->add_option("--out", arguments_.output,
                           "One result to a line; CSV for a .csv file, else JSON")
              ->required()
              ->type_name("FILE");
          CLI::Option* resume =
              current_->add_flag("--resume", arguments_.resume,
                                 "Run only the jobs that are new, changed or unfinished");
          CLI::Option* retry = current_->add_flag("--retry", arguments_.retry,
                                                  "Resume, and run the failed jobs again");
          current_->add_option("--after-line", arguments_.after_line)->group("");
          current_->add_flag("--overwrite", arguments_.overwrite, "Replace an existing file")
              ->excludes(resume, retry);
          current_
              ->add_option("--shard", arguments_.shard,
                           "Run the K-th of N shares, for K from 1 to N")
              ->type_name("K/N");
          add_all_options();
        });

    add("test", "Run programs that state their own results", test,
        {"test samples", "test sort.butf --backend cuda"}, [this] {
          current_->add_option("paths", arguments_.paths, "Files, or folders to search")
              ->required();
          add_all_options();
        });
  }

  void add_search_option(const std::string& name, const char* value, const char* help) {
    const auto set = [this, name](const std::string& text) {
      arguments_.search_options.emplace_back(name, text);
    };
    current_->add_option_function<std::string>("--" + name, set, help)
        ->type_name(value)
        ->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
  }

  void add_schedule() {
    add_search_option("schedule", "rounds|free",
                      "The runs that `epi run` may make, or any enabled reduction next");
  }

  void add_search_limits() {
    current_->add_flag("--json", arguments_.json, "Print one JSON object, also on failure");
    add_options([](const OptionSpec& spec) {
      return spec.stage == OptionSpec::For::compiling || spec.name == "timeout" ||
             spec.name == "max-memory";
    });
    add_search_option("max-states", "N", "Stop after so many states; by default 1000000");
  }

  void add_term(const char* name, bool is_text, const char* help) {
    const auto add = [this, is_text](const std::string& word) {
      arguments_.terms.push_back({is_text, word});
    };
    current_->add_option_function<std::string>(name, add, help)->trigger_on_parse();
  }

  void add_theory_commands() {
    add("explore", "Visit every schedule of a small program, and list its outcomes", explore,
        {"explore -e 'new a. (a<1> | a<2> | a(x). o<x>)'",
         "explore samples/lock.epi --schedule free --dot states.dot"},
        [this] {
          add_program();
          add_schedule();
          current_->add_flag_callback(
              "--no-reduce",
              [this] { arguments_.search_options.emplace_back("no-reduce", "true"); },
              "Try independent reductions in every order too");
          current_
              ->add_option_function<std::string>(
                  "--dot", [this](const std::string& path) { arguments_.dot = path; },
                  "Draw the graph for Graphviz, to a file or else to standard output")
              ->expected(0, 1)
              ->type_name("[FILE]");
          add_search_limits();
        });

    add("equiv", "Decide whether two small terms are bisimilar", equiv,
        {"equiv -e '1 + 2' -e '5 - 2'", "equiv a.epi b.epi --context client.epi"}, [this] {
          add_term("left", false, "A BUTF program, or an Eπ term ending in .epi");
          add_term("right", false, "The other one");
          add_term("-e", true, "A term itself, in place of a file");
          add_inputs();
          current_
              ->add_option("--context", arguments_.paths,
                           "An Eπ term with a hole [] for each term; may be given again")
              ->allow_extra_args(false)
              ->type_name("FILE");
          add_search_limits();
        });

    add("correspond", "Match the small steps of a BUTF program with its translation's", correspond,
        {"correspond -e '(1 + 2) * 3'", "correspond -e 'size (iota 3)' --important all"}, [this] {
          add_program();
          add_search_limits();
        });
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
    if (cli::interrupted()) cli::die_of_interrupt();
    return code;
  } catch (const Error& error) {
    const int code = cli::report(failure(error.status(), error.diagnostic()), json);
    if (cli::interrupted()) cli::die_of_interrupt();
    return code;
  } catch (const std::bad_alloc&) {
    return cli::report(out_of_memory(), json);
  } catch (const std::exception& error) {
    return cli::report(failure(Status::error, {error.what()}), json);
  }
}
