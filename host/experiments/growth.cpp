// Each class is fitted together with its lower-order terms, and the slowest that does about as well
// as the best one wins. Costs are exact counts, so the right class often leaves no error at all.
#include "host/experiments/growth.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "epi/result.hpp"
#include "host/experiments/least_squares.hpp"

namespace epi {
namespace {

constexpr std::array<std::string_view, 10> kNames{
    "1", "log n", "log^2 n", "n", "n log n", "n log^2 n", "n^2", "n^3", "exponential", "unknown"};
constexpr std::size_t kFewestPoints = 4;

using Points = std::span<const Measurement>;

/// Whether the cost is multiplied by the same factor for each step of n.
bool is_exponential(Points points) {
  const Points last = points.last(std::min<std::size_t>(points.size(), 3));
  const auto rate = [&](std::size_t k) {
    return std::log(last[k + 1].cost / last[k].cost) / (last[k + 1].n - last[k].n);
  };
  if (last[0].cost <= 0 || rate(0) <= 0 || points.back().cost < 8 * points.front().cost)
    return false;
  // Under a power law, the rate would fall as n rises.
  const double power_law = std::log(last[2].n / last[1].n) / (last[2].n - last[1].n) /
                           (std::log(last[1].n / last[0].n) / (last[1].n - last[0].n));
  return rate(1) / rate(0) > (2 + power_law) / 3;
}

/// n^power log^logs n
struct Monomial {
  int power;
  int logs;
};

struct Model {
  Growth growth;
  std::vector<Monomial> terms;  // the leading one first
  std::size_t required;         // the others are added as far as the points allow
  double tolerance;             // of an inexact fit
};

const std::vector<Model>& models() {
  static const std::vector<Model> kModels{
      {Growth::log, {{0, 1}, {0, 0}}, 2, 0.12},
      {Growth::log2, {{0, 2}, {0, 1}, {0, 0}}, 3, 0.05},
      {Growth::n, {{1, 0}, {0, 0}, {0, 1}, {0, 2}}, 2, 0.03},
      {Growth::n_log, {{1, 1}, {1, 0}, {0, 0}, {0, 1}}, 2, 0.02},
      {Growth::n_log2, {{1, 2}, {1, 1}, {1, 0}, {0, 0}, {0, 1}}, 3, 0.02},
      {Growth::n2, {{2, 0}, {1, 0}, {0, 0}, {1, 1}}, 2, 0.015},
      {Growth::n3, {{3, 0}, {2, 0}, {1, 0}, {0, 0}}, 2, 0.015}};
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
  return share > least_share && share < (model.growth < Growth::n ? 3 : 1.6) ? error : kNoFit;
}

Growth best_fit(Points points) {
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
  if (best == kNoFit) return Growth::unknown;
  const double enough = std::max(best * (best < kExact ? 10 : 1.3), kExact / 10);
  return models()[std::ranges::find_if(errors, [&](double error) { return error <= enough; }) -
                  errors.begin()]
      .growth;
}

}  // namespace

std::string to_string(Growth growth) {
  return std::string(kNames.at(static_cast<std::size_t>(growth)));
}

Growth parse_growth(const std::string& text) {
  const auto squeezed = [](std::string_view name) {
    std::string letters(name);
    std::erase(letters, ' ');
    return letters;
  };
  const auto known = std::span(kNames).first(kNames.size() - 1);
  const auto found = std::ranges::find(known, squeezed(text), squeezed);
  if (found == known.end())
    throw Error(fmt::format("`{}` is no growth; choose one of: {}", text, fmt::join(known, ", ")));
  return static_cast<Growth>(found - known.begin());
}

double reference_curve(Growth growth, double n) {
  const double log = std::log2(n);
  const std::array values{1.0,   log,       log * log,    n,           n * log, n * log * log,
                          n * n, n * n * n, std::exp2(n), std::nan("")};
  return values.at(static_cast<std::size_t>(growth));
}

Growth classify(std::vector<Measurement> points) {
  std::erase_if(points, [](const Measurement& point) { return point.n < 2; });
  std::ranges::sort(points, {}, &Measurement::n);
  points.erase(std::ranges::unique(points, {}, &Measurement::n).begin(), points.end());
  if (points.size() < kFewestPoints) return Growth::unknown;
  if (is_exponential(points)) return Growth::exponential;

  const Points all(points);
  const Points upper = all.last(std::max<std::size_t>(3, all.size() / 2));
  const auto is_flat = [](Points some) {
    return std::ranges::all_of(
        some, [&](const Measurement& point) { return point.cost == some[0].cost; });
  };
  if (is_flat(upper.back().n >= 4 * upper.front().n ? upper : all)) return Growth::constant;

  // The smallest sizes say least about the leading term.
  const Growth growth =
      best_fit(all.last(std::min(all.size(), std::max<std::size_t>(8, all.size() * 2 / 3))));
  // What goes up and down within the range of its first half is bounded.
  const auto highest = [](Points some) {
    return std::ranges::max(some, {}, &Measurement::cost).cost;
  };
  const bool bounded =
      all.back().n >= 64 * all.front().n && highest(upper) <= highest(all.first(all.size() / 2));
  return growth == Growth::unknown && bounded ? Growth::constant : growth;
}

}  // namespace epi
