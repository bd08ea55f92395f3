#include "host/experiments/stated_results.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <regex>

#include "host/experiments/stated_blocks.hpp"
#include "host/run/dispatch.hpp"
#include "host/support/deep.hpp"
#include "host/values/formats.hpp"

namespace epi {

namespace {

namespace fs = std::filesystem;

std::string shown(const std::vector<Value>& values) {
  constexpr Word kMostShown = 1000;
  std::string text;
  for (const Value& value : values)
    text += (text.empty() ? "" : " ") +
            (value.weight() > kMostShown ? "(a large value)" : to_string(value));
  return fmt::format("{:.200}", text);
}

bool is_close(const Value& got, const Value& wanted, double tolerance) {
  if (got == wanted) return true;
  if (got.kind() != wanted.kind() || got.size() != wanted.size() || !wanted.has_floats())
    return false;
  if (got.kind() == Value::Kind::floating) {
    return std::isfinite(wanted.as_double()) &&
           std::abs(got.as_double() - wanted.as_double()) <=
               tolerance * std::max(std::abs(wanted.as_double()), 1.0);
  }
  for (std::size_t k = 0; k < got.size(); ++k) {
    if (!deep([&] { return is_close(got[k], wanted[k], tolerance); })) return false;
  }
  return true;
}

/// Whether the wanted values from `next` on spell the value out, with any of its tuples as its
/// parts.
bool takes_parts(const Value& got, const std::vector<Value>& wanted, std::size_t& next,
                 double tolerance) {
  if (next < wanted.size() && is_close(got, wanted[next], tolerance)) {
    ++next;
    return true;
  }
  for (std::size_t k = 0; got.kind() == Value::Kind::tuple && k < got.size(); ++k) {
    if (!deep([&] { return takes_parts(got[k], wanted, next, tolerance); })) return false;
  }
  return got.kind() == Value::Kind::tuple;
}

std::string compare_outputs(const Result& result, const std::vector<Value>& wanted,
                            double tolerance) {
  const std::vector<Value> got = result.outputs.value_or(std::vector{result.value});
  // Futhark writes a tuple as its parts, and Eπ's outputs of one round have no order.
  std::vector<Value> left = wanted;
  for (const Value& output : got) {
    const auto match = std::ranges::find_if(
        left, [&](const Value& one) { return is_close(output, one, tolerance); });
    if (match != left.end()) left.erase(match);
  }
  std::size_t taken = 0;
  if ((left.empty() && got.size() == wanted.size()) ||
      (got.size() == 1 && takes_parts(got[0], wanted, taken, tolerance) &&
       taken == wanted.size())) {
    return "";
  }
  return fmt::format("expected {}, but got {}", shown(wanted), shown(got));
}

std::string compare_error(const Result& result, const std::string& pattern, bool may_not_compile) {
  constexpr std::size_t kLongest = 1000;  // std::regex recurses on both
  if (result.status == Status::ok)
    return fmt::format("expected an error, but got {}", shown({result.value}));
  if (result.status != Status::stuck && !(result.status == Status::error && may_not_compile))
    return "expected a fault at run time, but got " + to_string(result.status, result.error);
  try {
    const std::string message =
        fmt::format("{}: {:.{}}", to_string(result.status), result.error.message, kLongest);
    if (pattern.size() > kLongest) throw std::regex_error(std::regex_constants::error_complexity);
    if (std::regex_search(message, std::regex(pattern)) ||
        std::regex_search(result.error.message.substr(0, kLongest), std::regex(pattern)))
      return "";
    return fmt::format("expected an error matching `{}`, but got {}", pattern, message);
  } catch (const std::regex_error&) {
    return fmt::format("`{}` is not a usable regular expression", pattern);
  }
}

std::string compare_cost(const StatedCost& stated, const Result& result) {
  const Word measured = stated.cost == 0   ? result.work
                        : stated.cost == 1 ? result.span
                                           : result.reductions.value_or(Reductions{}).total();
  const Operator relation =
      stated.relation.empty() ? Operator::equal : operator_spelled(stated.relation)->op;
  if (kernels::apply(relation, measured, stated.figure) != 0) return "";
  return fmt::format("expected {0} {1}{2}{3}, but measured {0} {4}", kCosts.at(stated.cost),
                     stated.relation, stated.relation.empty() ? "" : " ", stated.figure, measured);
}

std::string compare(const StatedCase& stated, const Result& result, bool compiles) {
  if (stated.error) return compare_error(result, *stated.error, !compiles && !stated.inputs);
  if (result.status != Status::ok) return to_string(result.status, result.error);
  std::string problem =
      stated.outputs ? compare_outputs(result, *stated.outputs, stated.tolerance) : "";
  for (const StatedCost& cost : stated.costs)
    problem = problem.empty() ? compare_cost(cost, result) : problem;
  return problem;
}

/// The inputs of the case are those after n.
std::string compare_growth(const Program& program, SweepPlan plan, const std::vector<Value>& inputs,
                           const RunOptions& options) {
  plan.inputs = {{SweepPlan::Input::Is::n}};
  for (const Value& input : inputs) plan.inputs.push_back({SweepPlan::Input::Is::value, input});
  const Sweep outcome = sweep(program, std::move(plan), options);
  if (outcome.failure) return to_string(outcome.failure->status, outcome.failure->error);
  for (std::size_t cost = 0; cost < kCosts.size(); ++cost) {
    const std::optional<Judgement>& judgement = outcome.judgements.at(cost);
    if (judgement && judgement->verdict != Judgement::Is::holds)
      return fmt::format("the growth of {} is {}: {}", kCosts.at(cost),
                         to_string(judgement->verdict), judgement->reason);
  }
  return "";
}

}  // namespace

std::vector<TestOutcome> run_stated_results(const fs::path& path, const std::string& bytes,
                                            const Options& options, const Sink& note) {
  const std::vector<StatedCase> cases = read_stated_cases({path, bytes}, path.parent_path(), note);
  std::optional<Program> program;
  Result refusal;
  try {
    CompileOptions compiling = options.compile;
    if (!compiling.language && has_extension(path, ".epi")) compiling.language = Language::epi;
    if (!cases.empty()) program = Program::from_text(bytes, compiling, path);
  } catch (const Error& error) {
    refusal = failure(error.status(), error.diagnostic());
  }
  std::vector<TestOutcome> outcomes;
  outcomes.reserve(cases.size());
  for (const StatedCase& stated : cases) {
    const std::vector<Value> inputs = stated.inputs.value_or(std::vector<Value>{});
    outcomes.push_back(
        {stated.line, !program ? compare(stated, refusal, false)
                      : stated.growth
                          ? compare_growth(*program, *stated.growth, inputs, options.run)
                          : compare(stated, program->run(inputs, options.run), true)});
  }
  return outcomes;
}

}  // namespace epi
