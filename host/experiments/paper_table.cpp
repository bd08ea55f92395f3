#include "host/experiments/paper_table.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/growth/judge.hpp"

namespace epi {

namespace {

/// The steps that O(·) may hide in a bound that is otherwise met figure for figure.
constexpr std::int64_t kHiddenSteps = 1;

/// As printed, `map` calls its function on 0 too, so that a recursion may never end.
constexpr std::int64_t kMostPrintedWork = 1'000'000;

Result measure(const std::string& program, RunOptions options, const CompileOptions& compiling) {
  const bool is_capped = compiling.translation == Translation::printed && !options.max_work;
  if (is_capped) options.max_work = kMostPrintedWork;
  Result result = Program::from_text(program, compiling).run({}, options);
  const bool is_finding =
      result.status == Status::stuck || (is_capped && result.work >= kMostPrintedWork);
  if (result.status != Status::ok && !is_finding) throw Error(result.status, result.error);
  result.value = {};
  return result;
}

std::int64_t administrative(const Result& result) {
  return result.reductions.value_or(Reductions{}).total() - result.work;
}

void compare_figures(Verdict& verdict) {
  std::int64_t over = 0;
  bool under = false;
  for (const auto& [tried, result, bound] : verdict.samples) {
    over = std::max({over, result.work - bound.work, result.span - bound.span});
    under = under || result.work < bound.work || result.span < bound.span;
  }
  verdict.holds = over <= kHiddenSteps;
  verdict.tightness = !verdict.holds ? "exceeded"
                      : over > 0     ? "hides a step"
                      : under        ? "loose"
                                     : "exact";
}

void compare_growth(Verdict& verdict) {
  const auto measured = [&](auto figure) {
    Curve curve;
    for (const Sample& sample : verdict.samples)
      curve[static_cast<double>(sample.tried.n)] = static_cast<double>(figure(sample));
    return growth_of(fit_growth(curve));
  };
  const auto work = measured([](const Sample& sample) { return sample.result.work; });
  const auto span = measured([](const Sample& sample) { return sample.result.span; });
  verdict.holds = work && span &&
                  work <= measured([](const Sample& sample) { return sample.bound.work; }) &&
                  span <= measured([](const Sample& sample) { return sample.bound.span; });
  verdict.tightness = fmt::format("grows as {}; {}", to_string(work), to_string(span));
}

std::string verdict_text(const Verdict& verdict) {
  return (verdict.holds ? "holds: " : "FAILS: ") + verdict.tightness;
}

}  // namespace

std::vector<Verdict> judge(const std::vector<Claim>& claims, const RunOptions& options,
                           const CompileOptions& compiling) {
  std::vector<Verdict> verdicts;
  for (const Claim& claim : claims) {
    Verdict& verdict = verdicts.emplace_back(Verdict{claim});
    for (const Case& tried : claim.cases) {
      std::vector<Cost> parts;
      for (const std::string& part : tried.parts) {
        const Result result = measure(part, options, compiling);
        parts.push_back({result.work, result.span});
      }
      verdict.samples.push_back(
          {tried, measure(tried.program, options, compiling), claim.bound(parts, tried.n)});
      const Status status = verdict.samples.back().result.status;
      if (status == Status::ok) continue;
      verdict.tightness = status == Status::stuck
                              ? "a run is stuck"
                              : fmt::format("a run goes past {} steps", kMostPrintedWork);
      break;
    }
    if (verdict.tightness.empty())
      claim.asymptotic ? compare_growth(verdict) : compare_figures(verdict);
  }
  return verdicts;
}

std::vector<Verdict> paper_table(const Options& options) {
  // The printed rules race, and so run on the channel table, which is slower.
  constexpr std::int64_t kLargestPrinted = 10'000;
  const bool is_printed = options.compile.translation == Translation::printed;
  return judge(is_printed ? paper_claims(kLargestPrinted) : paper_claims(), options.run,
               options.compile);
}

Json json_of(const std::vector<Verdict>& verdicts) {
  Json rows = Json::array();
  for (const auto& [claim, samples, holds, tightness] : verdicts) {
    Json& row = rows.emplace_back(
        Json{{"construct", claim.construct},
             {"holds", holds},
             {"verdict", tightness},
             {"note", claim.note},
             {"paper", {{"work", claim.paper_work}, {"span", claim.paper_span}}},
             {"futhark", {{"work", claim.futhark_work}, {"span", claim.futhark_span}}}});
    for (const auto& [tried, result, bound] : samples) {
      row["samples"].push_back({{"program", tried.program},
                                {"work", result.work},
                                {"span", result.span},
                                {"bound", {{"work", bound.work}, {"span", bound.span}}},
                                {"administrative", administrative(result)},
                                {"reductions", figures_of(result)["reductions"]},
                                {"n", tried.n},
                                {"parts", tried.parts}});
    }
  }
  return {{"rows", rows}};
}

Grid summary_grid(const std::vector<Verdict>& verdicts) {
  Grid grid{{{"construct", "paper: work", "paper: span", "Futhark: work; span", "runs", "work",
              "bound", "span", "bound", "administrative", "verdict"}}};
  for (const Verdict& verdict : verdicts) {
    const Claim& claim = verdict.claim;
    const Sample& shown = *std::ranges::max_element(
        verdict.samples, {}, [](const Sample& sample) { return administrative(sample.result); });
    grid.rows.push_back({claim.construct, claim.paper_work, claim.paper_span,
                         claim.futhark_work == claim.futhark_span && claim.futhark_work.size() > 1
                             ? claim.futhark_work
                             : claim.futhark_work + "; " + claim.futhark_span,
                         std::to_string(verdict.samples.size()), std::to_string(shown.result.work),
                         std::to_string(shown.bound.work), std::to_string(shown.result.span),
                         std::to_string(shown.bound.span),
                         std::to_string(administrative(shown.result)), verdict_text(verdict)});
  }
  return grid;
}

Grid samples_grid(const std::vector<Verdict>& verdicts) {
  Grid grid{
      {{"construct", "program", "n", "work", "span", "bound_work", "bound_span", "administrative",
        "paper_work", "paper_span", "futhark_work", "futhark_span", "verdict"}}};
  for (const Verdict& verdict : verdicts) {
    const Claim& claim = verdict.claim;
    for (const auto& [tried, result, bound] : verdict.samples) {
      grid.rows.push_back(
          {claim.construct, tried.program, std::to_string(tried.n), std::to_string(result.work),
           std::to_string(result.span), std::to_string(bound.work), std::to_string(bound.span),
           std::to_string(administrative(result)), claim.paper_work, claim.paper_span,
           claim.futhark_work, claim.futhark_span, verdict_text(verdict)});
    }
  }
  return grid;
}

}  // namespace epi
