#include "tests/support/cases.hpp"

#include <fstream>

#include "host/run/dispatch.hpp"
#include "host/run/options.hpp"
#include "host/run/report.hpp"

namespace epi::tests {
namespace {

Result run_case(const Json& one, Runner runner, Route route) {
  Options options{{one["lang"] == "epi" ? Language::epi : Language::butf}, runner.options};
  const Json flags = one.value("flags", Json::array());
  for (std::size_t k = 0; k < flags.size(); k += 2) {
    set_option(options, flags[k].get<std::string>().substr(2), flags[k + 1]);
  }
  runner.options = options.run;
  try {
    const Program program = Program::from_text(one["program"], options.compile);
    std::vector<Value> inputs;
    for (const Json& input : one.value("args", Json::array())) inputs.push_back(value_of(input));
    program.compiled().check_inputs(inputs);
    if (route == Route::direct || one["expect"]["status"] != "ok") return runner(program, inputs);
    return runner(process(program.list(Listing::epi, inputs)));
  } catch (const Error& error) {
    return failure(error.status(), error.diagnostic());
  }
}

void check_case(const Json& one, const Runner& runner, Route route) {
  const Result result = run_case(one, runner, route);
  std::string line;
  write_json(result, [&](std::string_view piece) { line += piece; });
  nlohmann::json got = nlohmann::json::parse(line);
  got["line"] = result.error.place.line;

  nlohmann::json expected = one["expect"];
  if (runner.options.engine == Engine::butf) expected.erase("reductions");
  if (!runner.options.profile) expected.erase("widths");
  // The stepper sees processes, and need not explain them in BUTF's terms.
  if (runner.options.engine == Engine::stepper && expected["status"] == "stuck")
    expected = {{"status", "stuck"}};

  INFO(runner.name, ": ", dump(one["name"]), " gave ", line);
  for (const auto& [field, wanted] : expected.items()) {
    if (field == "mentions") {
      for (const std::string word : wanted) CHECK(mentions(result.error.message, word));
    } else if (field == "outputs") {
      CHECK(
          std::is_permutation(wanted.begin(), wanted.end(), got[field].begin(), got[field].end()));
    } else {
      CHECK(got[field].dump() == wanted.dump());
    }
  }
}

Word work_of(const Json& one) {
  const Json& expected = one["expect"];
  return expected.contains("work") ? expected["work"].get<Word>()
                                   : run_case(one, on_one_thread(), Route::direct).work;
}

}  // namespace

void check_cases(const Runner& runner, Selection selection) {
  // Successive modes share the cases out between them.
  static int calls = 0;
  const int stride = is_brief() ? 4 * selection.one_in : std::max(selection.one_in / trials(1), 1);
  int turn = calls++;
  const Route route = selection.route;
  const Word most_work =
      is_brief() ? std::min<Word>(selection.most_work, 300) : selection.most_work;
  for (const std::string name :
       {"core", "faults", "prelude", "random", "calculus", "writes", "floats"}) {
    if (name == "calculus" && runner.options.engine == Engine::butf) continue;
    std::ifstream file(EPI_TESTS_FOLDER "/cases/" + name + ".jsonl");
    REQUIRE(file.is_open());
    for (std::string line; std::getline(file, line);) {
      if (turn++ % stride != 0) continue;
      const Json one = Json::parse(line);
      if (most_work == kernels::kMaxWord || work_of(one) <= most_work)
        check_case(one, runner, route);
    }
  }
}

Program workload(const std::string& name) {
  return Program::from_file(EPI_TESTS_FOLDER "/workloads/" + name + ".butf");
}

}  // namespace epi::tests
