// Each class is fitted together with its lower-order terms, and the slowest that does about as well
// as the best one wins. Costs are exact counts, so the right class often leaves no error at all.
#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "host/growth/fits.hpp"
#include "host/growth/least_squares.hpp"

namespace epi {
namespace {

constexpr std::size_t kFewestPoints = 4;

struct Measurement {
  double n;
  double cost;
};

using Points = std::span<const Measurement>;

/// n^power log^logs n
struct Monomial {
  int power;
  int logs;
};

struct Model {
  std::vector<Monomial> terms;  // the leading one first
  std::size_t required;         // the others are added as far as the points allow
  double tolerance;             // of an inexact fit
};

const std::vector<Model>& models() {
  static const std::vector<Model> kModels{{{{0, 1}, {0, 0}}, 2, 0.12},
                                          {{{0, 2}, {0, 1}, {0, 0}}, 3, 0.05},
                                          {{{1, 0}, {0, 0}, {0, 1}, {0, 2}}, 2, 0.03},
                                          {{{1, 1}, {1, 0}, {0, 0}, {0, 1}}, 2, 0.02},
                                          {{{1, 2}, {1, 1}, {1, 0}, {0, 0}, {0, 1}}, 3, 0.02},
                                          {{{2, 0}, {1, 0}, {0, 0}, {1, 1}}, 2, 0.015},
                                          {{{3, 0}, {2, 0}, {1, 0}, {0, 0}}, 2, 0.015}};
  return kModels;
}

using Logarithm = double (*)(double);

/// The depth of a recursion rises in stairs, where it divides by two, three or four.
constexpr std::array<Logarithm, 5> kLogarithms{
    [](double n) { return std::log2(n); }, [](double n) { return std::ceil(std::log2(n)); },
    [](double n) { return std::floor(std::log2(n)); },
    [](double n) { return std::floor(std::log2(n + 0.5) / std::log2(3)); },
    [](double n) { return std::floor(std::log2(n) / 2); }};

constexpr double kExact = 1e-3;
constexpr double kNoFit = 1;

/// The relative error of a fit by the first `count` terms, or kNoFit if it does not show the class.
double misfit(Points points, const Model& model, std::size_t count, Logarithm log) {
  const auto term = [&](std::size_t k, double n) {
    return std::pow(n, model.terms[k].power) * std::pow(log(n), model.terms[k].logs);
  };
  std::vector<std::vector<double>> columns(count);
  std::size_t stairs = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    for (std::size_t k = 0; k < count; ++k)
      columns[k].push_back(term(k, points[i].n) / std::max(points[i].cost, 1.0));
    stairs += i == 0 || log(points[i].n) != log(points[i - 1].n) ? 1 : 0;
  }
  const auto [first, last] = std::pair(points.front(), points.back());
  const double rise = last.cost - first.cost;
  if (rise <= 0 || (model.terms[0].logs > 0 && stairs <= model.required)) return kNoFit;

  const Fit fit = least_squares(columns, std::vector(points.size(), 1.0));
  const std::size_t freedom = points.size() - count;
  const double error = fit.residual / std::sqrt(static_cast<double>(freedom)) * last.cost / rise;
  // The leading term's part in the rise. Far above 1, it is cancelled by the others.
  const double share = fit.leading * (term(0, last.n) - term(0, first.n)) / rise;
  const bool wide = last.n >= 8 * first.n;
  if (error > (wide ? kExact : kExact / 100)) {
    const double least_share = model.terms[0].logs > 0 ? 0.5 : 0.75;
    return wide && share > least_share && share < 1.6 && error < model.tolerance ? error : kNoFit;
  }
  const double least_share = freedom < 2 ? 0.1 : error > 1e-9 ? 0.03 : 1e-6;
  return share > least_share && share < (model.terms[0].power == 0 ? 3 : 1.6) ? error : kNoFit;
}

std::optional<Growth> best_fit(Points points) {
  std::vector<double> errors;
  for (const Model& model : models()) {
    double& error = errors.emplace_back(kNoFit);
    const std::size_t most = std::clamp(points.size() - 2, model.required, model.terms.size());
    for (std::size_t count = model.required; count <= most; ++count) {
      for (const Logarithm log : kLogarithms)
        error = std::min(error, misfit(points, model, count, log));
    }
  }
  const double best = std::ranges::min(errors);
  if (best == kNoFit) return std::nullopt;
  const double enough = std::max(best * (best < kExact ? 10 : 1.3), kExact / 10);
  const auto chosen = std::ranges::find_if(errors, [&](double error) { return error <= enough; });
  const Monomial leading = models()[chosen - errors.begin()].terms[0];
  return Growth{1, static_cast<double>(leading.power), static_cast<double>(leading.logs)};
}

}  // namespace

std::optional<Growth> fit_class(const Curve& curve) {
  std::vector<Measurement> points;
  for (const auto& [n, cost] : curve) {
    if (n >= 2) points.push_back({n, cost});
  }
  if (points.size() < kFewestPoints) return std::nullopt;
  const Points all(points);
  if (std::ranges::all_of(all, [&](const Measurement& point) { return point.cost == all[0].cost; }))
    return Growth{};
  // The smallest sizes say least about the leading term.
  return best_fit(all.last(std::min(all.size(), std::max<std::size_t>(8, all.size() * 2 / 3))));
}

}  // namespace epi
