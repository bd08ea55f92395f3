#include "host/experiments/sweep_report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/experiments/plot.hpp"

namespace epi {

namespace {

double parallelism(const SweepPoint& point) {
  return point.mean(1) > 0 ? point.mean(0) / point.mean(1) : 0;
}

double deviation(const SweepPoint& point, std::size_t cost) {
  double squares = 0;
  for (const double one : point.costs(cost)) squares += std::pow(one - point.mean(cost), 2);
  return std::sqrt(squares / std::max(static_cast<double>(point.runs.size()) - 1, 1.0));
}

double over_bound(const SweepPoint& point, std::size_t cost, const Bound& bound) {
  return point.mean(cost) / bound.at(static_cast<double>(point.n), static_cast<double>(point.m));
}

Json place_of(const SweepPoint& point, const SweepPlan& plan) {
  Json place{{"n", point.n}};
  if (!plan.m.empty()) place["m"] = point.m;
  return place;
}

Json json_of(const std::vector<SweepPoint>& points, const SweepPlan& plan) {
  Json all = Json::array();
  for (const SweepPoint& point : points) {
    Json& one = all.emplace_back(place_of(point, plan));
    one["parallelism"] = parallelism(point);
    if (plan.seeds.empty()) {
      one.update(figures_of(point.runs[0]));
      continue;
    }
    for (std::size_t cost = 0; cost < kCosts.size() && !point.costs(cost).empty(); ++cost) {
      const auto [least, most] = std::ranges::minmax(point.costs(cost));
      if (cost < 2) one[kCosts.at(cost)] = point.mean(cost);
      one["spread"][kCosts.at(cost)] = {{"mean", point.mean(cost)},
                                        {"deviation", deviation(point, cost)},
                                        {"min", least},
                                        {"max", most}};
    }
    for (std::size_t k = 0; k < point.runs.size(); ++k)
      one["runs"].emplace_back(figures_of(point.runs[k]))["seed"] = plan.seeds[k];
  }
  return all;
}

std::string in_m(std::string growth) {
  if (growth != "unknown" && growth != "exponential") std::ranges::replace(growth, 'n', 'm');
  return growth;
}

std::string formula_of(const FittedGrowth& fit) {
  if (fit.growth.is_exponential())
    return fmt::format("{:.4g} × {:.4g}^n", fit.constant, fit.growth.base);
  return fmt::format("{:.4g}{}", fit.constant,
                     fit.growth == Growth{} ? "" : " " + to_string(fit.growth));
}

Panel panel_of(const Sweep& outcome, std::size_t cost) {
  const SweepLine& line = outcome.lines[0];
  const Curve& curve = line.curves.at(cost);
  Panel panel{std::string(kCosts.at(cost)), "n"};
  Series asked{"measured", Series::Is::dots};
  Series probed{"further sizes", Series::Is::rings};
  for (const auto& [n, y] : curve) {
    const bool was_asked = std::ranges::count(outcome.plan.n, static_cast<std::int64_t>(n)) > 0;
    (was_asked ? asked : probed).points.emplace_back(n, y);
  }
  panel.series = {asked, probed};
  const auto draw = [&](std::string name, Series::Is is, const auto& height) {
    Series& series = panel.series.emplace_back(Series{std::move(name), is});
    for (const auto& [n, y] : curve) series.points.emplace_back(n, height(n));
  };
  if (const auto& fit = line.fits.at(cost))
    draw("fit: " + formula_of(*fit), Series::Is::line,
         [&](double n) { return fit->constant * fit->growth.at(n); });
  const std::optional<Bound>& claim = outcome.plan.claims.at(cost);
  if (const auto& judgement = outcome.judgements.at(cost); claim && judgement) {
    const auto m = static_cast<double>(std::ranges::max(outcome.points, {}, &SweepPoint::m).m);
    const auto first = static_cast<double>(std::ranges::min(outcome.plan.n));
    const double scale = curve.at(first) / claim->at(first, m);
    draw(fmt::format("claim: {} ({})", claim->text, to_string(judgement->verdict)),
         Series::Is::dashes, [&](double n) { return scale * claim->at(n, m); });
  }
  return panel;
}

}  // namespace

Json json_of(const std::optional<FittedGrowth>& fit) {
  Json one{{"growth", to_string(growth_of(fit))}};
  if (!fit) return one;
  one.update({{"exponent", fit->growth.power},
              {"log_exponent", fit->growth.logs},
              {"base", fit->growth.base},
              {"constant", fit->constant},
              {"exact", fit->is_exact}});
  return one;
}

Json json_of(const Sweep& outcome) {
  const SweepPlan& plan = outcome.plan;
  const auto& fits = outcome.lines[0].fits;
  Json all{{"status", to_string(outcome.failure ? outcome.failure->status : Status::ok)},
           {"points", json_of(outcome.points, plan)},
           {"growth",
            {{"work", to_string(growth_of(fits[0]))}, {"span", to_string(growth_of(fits[1]))}}},
           {"probes", json_of(outcome.probes, plan)}};
  for (std::size_t cost = 0; cost < kCosts.size(); ++cost) {
    all["fits"][kCosts.at(cost)] = json_of(fits.at(cost));
    if (!plan.m.empty()) {
      Json& of_m = all["fits_in_m"][kCosts.at(cost)] = json_of(outcome.lines[1].fits.at(cost));
      of_m["growth"] = in_m(of_m["growth"]);
    }
    const std::optional<Bound>& bound = plan.claims.at(cost);
    const std::optional<Judgement>& judgement = outcome.judgements.at(cost);
    if (!bound || !judgement) continue;
    Json& claim = all["claims"][kCosts.at(cost)] = {{"claim", bound->text},
                                                    {"verdict", to_string(judgement->verdict)},
                                                    {"reason", judgement->reason}};
    for (const SweepPoint& point : outcome.points)
      claim["ratios"].emplace_back(place_of(point, plan))["ratio"] =
          over_bound(point, cost, *bound);
  }
  if (outcome.failure) all["error"] = figures_of(*outcome.failure)["error"];
  return all;
}

Grid grid_of(const Sweep& outcome) {
  const SweepPlan& plan = outcome.plan;
  Grid table;
  table.rows.resize(1 + outcome.points.size());
  const auto column = [&](std::string heading, const auto& cell) {
    table.rows[0].push_back(std::move(heading));
    for (std::size_t k = 0; k < outcome.points.size(); ++k)
      table.rows[k + 1].push_back(cell(outcome.points[k]));
  };
  const auto cost_column = [&](std::size_t cost) {
    column(std::string(kCosts.at(cost)), [&](const SweepPoint& p) {
      const Result& run = p.runs[0];
      if (!plan.seeds.empty()) return fmt::format("{:.1f}", p.mean(cost));
      return std::to_string(cost == 0   ? run.work
                            : cost == 1 ? run.span
                                        : run.reductions.value_or(Reductions{}).total());
    });
    if (plan.seeds.empty()) return;
    column(fmt::format("{} deviation", kCosts.at(cost)),
           [&](const SweepPoint& p) { return fmt::format("{:.1f}", deviation(p, cost)); });
  };
  column("n", [](const SweepPoint& p) { return std::to_string(p.n); });
  if (!plan.m.empty()) column("m", [](const SweepPoint& p) { return std::to_string(p.m); });
  cost_column(0);
  cost_column(1);
  column("parallelism", [](const SweepPoint& p) { return fmt::format("{:.1f}", parallelism(p)); });
  column("seconds", [](const SweepPoint& p) { return fmt::format("{:.4f}", p.runs[0].seconds); });
  if (plan.claims[2]) cost_column(2);
  return table;
}

std::string growths_of(const Sweep& outcome) {
  std::vector<std::string> lines;
  // Work and span come last, where scripts look for them.
  for (const std::size_t cost : {2, 0, 1}) {
    const SweepLine& line = outcome.lines[0];
    if (line.curves.at(cost).empty()) continue;
    lines.push_back(fmt::format("{} grow{} as: {}", kCosts.at(cost), cost < 2 ? "s" : "",
                                to_string(growth_of(line.fits.at(cost)))));
    if (!outcome.plan.m.empty())
      lines.back() += ", and as " + in_m(to_string(growth_of(outcome.lines[1].fits.at(cost))));
  }
  return fmt::format("{}", fmt::join(lines, "\n"));
}

std::string verdicts_of(const Sweep& outcome) {
  std::vector<std::string> lines;
  for (std::size_t cost = 0; cost < kCosts.size(); ++cost) {
    const std::optional<Bound>& bound = outcome.plan.claims.at(cost);
    const std::optional<Judgement>& judgement = outcome.judgements.at(cost);
    if (!bound || !judgement) continue;
    lines.push_back(fmt::format("{} within {}: {}, as {}", kCosts.at(cost), bound->text,
                                to_string(judgement->verdict), judgement->reason));
    if (const auto& fit = outcome.lines[0].fits.at(cost))
      lines.push_back("  fit: " + formula_of(*fit));
    lines.emplace_back("  cost over bound at each size:");
    for (const SweepPoint& point : outcome.points)
      lines.back() += fmt::format(" {:.4g}", over_bound(point, cost, *bound));
  }
  return fmt::format("{}", fmt::join(lines, "\n"));
}

std::string svg_of(const Sweep& outcome) {
  std::vector<Panel> panels;
  for (std::size_t cost = 0; cost < kCosts.size(); ++cost)
    panels.push_back(panel_of(outcome, cost));
  return draw_svg(panels);
}

}  // namespace epi
