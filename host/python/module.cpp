// The extension module epi._core. The package around it gives it its public form.
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/set.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>
#include <unistd.h>

#include <atomic>
#include <thread>

#include "host/experiments/job.hpp"
#include "host/experiments/paper_table.hpp"
#include "host/experiments/sweep_report.hpp"
#include "host/python/convert.hpp"
#include "host/run/dispatch.hpp"
#include "host/theory/report.hpp"
#include "host/values/formats.hpp"

namespace epi::python {
namespace {

namespace nb = nanobind;

using Named = std::map<std::string, std::string>;

// Python ends a daemon thread that asks for the GIL during its shutdown, by a means that C++ does
// not survive. So at exit other threads stop their runs, and then sleep until the process ends.
std::atomic<int> threads_in_runs = 0;
std::atomic<std::thread::id> exiting_thread;

bool is_left_behind() {
  return exiting_thread != std::thread::id() && exiting_thread != std::this_thread::get_id();
}

void stop_runs() {
  constexpr int kMostWaits = 2000;
  exiting_thread = std::this_thread::get_id();
  const nb::gil_scoped_release released;
  for (int k = 0; k < kMostWaits && threads_in_runs > 0; ++k)
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

class WithoutGil {
 public:
  WithoutGil() {
    ++threads_in_runs;
    state_ = PyEval_SaveThread();
  }

  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;

  ~WithoutGil() {
    const bool sleeps = is_left_behind();
    if (!sleeps) PyEval_RestoreThread(state_);
    --threads_in_runs;
    while (sleeps) pause();  // NOLINT(bugprone-infinite-loop)
  }

 private:
  PyThreadState* state_;
};

Options options_from(const Named& named) {
  Options options;
  for (const auto& [name, value] : named) set_option(options, name, value);
  options.run.on_progress = [](const Progress& /*progress*/) {
    if (is_left_behind()) return false;
    const nb::gil_scoped_acquire held;
    return PyErr_CheckSignals() == 0;
  };
  return options;
}

/// Raises what a signal handler raised meanwhile, such as KeyboardInterrupt.
template <class Function>
auto without_gil(Function function) {
  try {
    const WithoutGil released;
    return function();
  } catch (const Error&) {
    if (PyErr_Occurred() != nullptr) throw nb::python_error();
    throw;
  }
}

std::string text_of(const Result& result) {
  Json json = figures_of(result);
  json["status"] = to_string(result.status);
  if (result.status != Status::ok) json["text"] = to_string(result.status, result.error);
  return dump(json);
}

std::vector<Value> values_from(const nb::tuple& inputs) {
  std::vector<Value> values;
  for (const nb::handle input : inputs) values.push_back(to_value(input));
  return values;
}

Program compile(const nb::bytes& source, const std::string& name, const Named& named) {
  const CompileOptions options = options_from(named).compile;
  std::string text(source.c_str(), source.size());
  return without_gil([&] { return Program::from_text(std::move(text), options, name); });
}

nb::tuple run(const Program& program, const nb::tuple& inputs, const Named& named) {
  const RunOptions options = options_from(named).run;
  const std::vector<Value> values = values_from(inputs);
  Result result = without_gil([&] { return program.run(values, options); });
  if (result.interrupted) throw nb::python_error();
  refuse_if_unprintable(result);
  if (result.status != Status::ok) return nb::make_tuple(text_of(result), nb::none(), nb::none());
  if (!result.outputs) return nb::make_tuple(text_of(result), to_python(result.value), nb::none());
  const nb::list outputs(to_python(Value::tuple(*result.outputs)));
  return nb::make_tuple(text_of(result), outputs[0], outputs);
}

std::string listing(const Program& program, int which, const nb::tuple& inputs,
                    const Named& named) {
  const RunOptions options = options_from(named).run;
  const std::vector<Value> values = values_from(inputs);
  return without_gil([&] { return program.list(static_cast<Listing>(which), values, options); });
}

std::string table(const Named& named) {
  const Options options = options_from(named);
  return without_gil([&] { return dump(json_of(paper_table(options))); });
}

theory::SearchOptions search_options_from(const Named& named) {
  theory::SearchOptions options;
  Named others;
  for (const auto& option : named) {
    if (!set_search_option(options, option.first, option.second)) others.insert(option);
  }
  options.limits = options_from(others).run;
  return options;
}

template <class Function>
auto search(Function function) {
  auto found = without_gil(function);
  if (found.interrupted) throw nb::python_error();
  return found;
}

nb::tuple explore(const Program& program, const nb::tuple& inputs, bool draws, const Named& named) {
  theory::SearchOptions options = search_options_from(named);
  options.draws = draws;
  const theory::Subject subject{program, values_from(inputs)};
  const theory::Exploration found = search([&] { return theory::explore(subject, options); });
  nb::list outputs;
  for (const theory::Outcome& outcome : found.outcomes)
    outputs.append(nb::list(to_python(Value::tuple(outcome.outputs))));
  return nb::make_tuple(dump(json_of(found, program.compiled().source())), text_of(found), outputs,
                        found.dot);
}

std::pair<std::string, std::string> equiv(
    const Program& left, const Program& right, const nb::tuple& inputs,
    const std::vector<std::pair<std::string, nb::bytes>>& texts, const Named& named) {
  const theory::SearchOptions options = search_options_from(named);
  const auto subjects = theory::with_inputs(left, right, values_from(inputs));
  std::vector<Source> contexts;
  for (const auto& [name, text] : texts)
    contexts.emplace_back(name, std::string(text.c_str(), text.size()));
  const auto found =
      search([&] { return theory::equiv(subjects[0], subjects[1], contexts, options); });
  return {dump(json_of(found)), text_of(found)};
}

std::pair<std::string, std::string> correspond(const Program& program, const nb::tuple& inputs,
                                               const Named& named) {
  const theory::SearchOptions options = search_options_from(named);
  const theory::Subject subject{program, values_from(inputs)};
  const auto found = search([&] { return theory::correspond(subject, options); });
  return {dump(json_of(found)), text_of(found)};
}

std::vector<std::pair<std::int64_t, std::string>> jobs_in(const std::string& path) {
  std::vector<std::pair<std::int64_t, std::string>> all;
  for (const Job& job : read_jobs(path)) {
    Json fields = job.fields;
    fields["meta"] = job.meta;
    all.emplace_back(job.line_number, dump(job.flaw.empty() ? fields : Json(job.flaw)));
  }
  return all;
}

void raise_in_python(const std::exception_ptr& thrown, void* /*unused*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const Error& error) {
    const std::string report = text_of(failure(error.status(), error.diagnostic()));
    const nb::object raised = nb::module_::import_("epi._results").attr("error_from")(report);
    PyErr_SetObject(raised.type().ptr(), raised.ptr());
  }
}

}  // namespace

NB_MODULE(_core, module) {
  // Threads that still run at exit hold programs, and that is no leak.
  nb::set_leak_warnings(false);
  nb::register_exception_translator(raise_in_python);
  nb::class_<Program>(module, "Program")
      .def_prop_ro("input_count", &Program::input_count)
      .def_prop_ro("text", &Program::text)
      .def("run", run)
      .def("listing", listing);
  module.attr("RESULT_FORMAT") = kResultFormat;
  module.def("version", version)
      .def("compile", compile)
      .def("table", table)
      .def("explore", explore)
      .def("equiv", equiv)
      .def("correspond", correspond)
      .def("is_process",
           [](const std::string& text) {
             return theory::compile_either(text, {}, "<text>").compiled().tree() == nullptr;
           })
      .def("stop_runs", stop_runs)
      .def("forget_runs", [] { threads_in_runs = 0; })
      .def("read_jobs", jobs_in)
      .def("fit", [](const Curve& curve) { return dump(json_of(fit_growth(curve))); })
      .def("further_sizes", further_sizes)
      .def("judge",
           [](const Curve& curve, const std::string& claim) {
             const Judgement judgement = judge_claim(curve, parse_bound(claim).along(true, false));
             return std::pair(to_string(judgement.verdict), judgement.reason);
           })
      .def("parse_sizes", [](const std::string& text) { return parse_sizes(text); })
      .def("curve",
           [](const std::string& growth, double n) { return parse_bound(growth).at(n, 1); })
      .def("hash_of",
           [](const nb::bytes& source) { return hash_of({source.c_str(), source.size()}); })
      .def("read_argument",
           [](const std::string& argument) { return to_python(read_argument(argument)); });
}

}  // namespace epi::python
