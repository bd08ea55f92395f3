// epi explore, equiv and correspond.
#include "host/cli/command.hpp"
#include "host/run/compiled.hpp"
#include "host/theory/report.hpp"
#include "host/values/formats.hpp"

namespace epi::cli {

namespace {

int conclude(const Arguments& arguments, const theory::Search& search, bool has_failed) {
  if (!arguments.json && search.limit) tell(to_string(Status::limit, *search.limit));
  if (!arguments.json) tell(summary_of(search));
  return has_failed ? 1 : static_cast<int>(search.limit ? Status::limit : Status::ok);
}

}  // namespace

theory::SearchOptions Arguments::search() const {
  theory::SearchOptions search{.limits = options().run};
  for (const auto& [name, value] : search_options) set_search_option(search, name, value);
  return search;
}

theory::Subject Arguments::subject() const {
  const Options all = options();
  Program compiled =
      text && !file ? theory::compile_either(*text, all.compile, "-e") : program(all);
  std::vector<Value> values = read_inputs(compiled.input_count());
  return {std::move(compiled), std::move(values)};
}

int explore(const Arguments& given) {
  Arguments arguments = given;
  // In `explore --dot p.epi` the word after the option is the program.
  if (arguments.dot && !arguments.dot->empty() && !arguments.file && !arguments.text)
    arguments.file = std::exchange(*arguments.dot, "");
  arguments.output = arguments.dot.value_or("");
  const bool prints_dot = arguments.dot && (arguments.output.empty() || arguments.output == "-");
  if (prints_dot && arguments.json) throw Error("with --json, --dot needs a file");

  theory::SearchOptions options = arguments.search();
  options.draws = arguments.dot.has_value();
  const theory::Subject subject = arguments.subject();
  const theory::Exploration found = theory::explore(subject, options);
  if (options.draws && !prints_dot && !found.dot.empty())
    replace_file(arguments.output, [&](const Sink& sink) { sink(found.dot); });
  print(prints_dot       ? found.dot
        : arguments.json ? dump(json_of(found, subject.program.compiled().source())) + "\n"
                         : text_of(found));
  return conclude(arguments, found, false);
}

int equiv(const Arguments& arguments) {
  if (arguments.terms.size() != 2) throw Error("give two terms, each as a file or as -e TEXT");
  const CompileOptions compiling = arguments.options().compile;
  const auto compile = [&](const Arguments::Term& term) {
    return term.is_text ? theory::compile_either(term.word, compiling, "-e")
                        : Program::from_file(term.word, compiling);
  };
  const Program left = compile(arguments.terms[0]);
  const Program right = compile(arguments.terms[1]);
  const auto subjects = theory::with_inputs(
      left, right, arguments.read_inputs(std::max(left.input_count(), right.input_count())));
  std::vector<Source> contexts;
  for (const std::string& path : arguments.paths)
    contexts.emplace_back(path, read_file(path, kMaxSourceBytes));

  const theory::Equivalence found =
      theory::equiv(subjects[0], subjects[1], contexts, arguments.search());
  print(arguments.json ? dump(json_of(found)) + "\n" : text_of(found));
  return conclude(arguments, found, found.difference.has_value());
}

int correspond(const Arguments& arguments) {
  const theory::Correspondence found = theory::correspond(arguments.subject(), arguments.search());
  print(arguments.json ? dump(json_of(found)) + "\n" : text_of(found));
  return conclude(arguments, found, found.mismatch.has_value());
}

}  // namespace epi::cli
