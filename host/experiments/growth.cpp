// Lower-order terms are removed rather than fitted. A difference between neighbouring points has
// no constant term, and the slope of a cost of order n^k log^j n, divided by n^(k-1), is a
// polynomial of degree j in log n, whose own differences show that degree.
#include "host/experiments/growth.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>

#include "epi/result.hpp"

namespace epi {

namespace {

constexpr std::array<std::string_view, 10> kNames{
    "1", "log n", "log^2 n", "n", "n log n", "n log^2 n", "n^2", "n^3", "exponential", "unknown"};
constexpr std::size_t kFewestPoints = 4;

using Points = std::span<const Measurement>;

/// At most `most` points from the upper end, where the leading term shows, evenly spread in log n.
std::vector<Measurement> upper_points(Points points, std::size_t most) {
  const double ratio =
      std::min(1.99, std::pow(points.back().n / points.front().n, 0.7 / static_cast<double>(most)));
  std::vector<Measurement> kept{points.back()};
  for (auto point = points.rbegin(); point != points.rend() && kept.size() < most; ++point) {
    if (point->n * ratio <= kept.back().n && point->n < kept.back().n) kept.push_back(*point);
  }
  if (kept.size() < kFewestPoints) return {points.end() - kFewestPoints, points.end()};
  return {kept.rbegin(), kept.rend()};
}

/// How fast the cost rises against the class's curve, between each two neighbours. For the right
/// class this settles on a positive constant.
std::vector<Measurement> slopes(Points points, Growth growth) {
  std::vector<Measurement> all;
  for (std::size_t k = 1; k < points.size(); ++k) {
    const double step =
        reference_curve(growth, points[k].n) - reference_curve(growth, points[k - 1].n);
    all.push_back(
        {std::sqrt(points[k].n * points[k - 1].n), (points[k].cost - points[k - 1].cost) / step});
  }
  return all;
}

/// The least-squares slope of log cost against x(n), if all costs are positive.
template <class Axis>
std::optional<double> trend(Points points, Axis x) {
  double sum_x = 0;
  double sum_y = 0;
  double sum_xx = 0;
  double sum_xy = 0;
  for (const auto& [n, cost] : points) {
    if (cost <= 0) return std::nullopt;
    sum_x += x(n);
    sum_y += std::log(cost);
    sum_xx += x(n) * x(n);
    sum_xy += x(n) * std::log(cost);
  }
  const auto count = static_cast<double>(points.size());
  return (count * sum_xy - sum_x * sum_y) / (count * sum_xx - sum_x * sum_x);
}

double log_of(double n) { return std::log(n); }
double log_log_of(double n) { return std::log(std::log(n)); }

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

/// Whether the slopes show no trend at all, to within lower-order terms. A missing or extra factor
/// of log n would show as a trend of about 1 against log log n.
std::optional<double> misfit(Points points, Growth growth) {
  const std::vector<Measurement> rates = slopes(points, growth);
  if (growth >= Growth::n2) {
    const auto power = trend(Points(rates).last(2), log_of);
    const auto logs = trend(Points(rates).last(2), log_log_of);
    return power && logs ? std::optional(std::min(std::abs(*logs), 6 * std::abs(*power)))
                         : std::nullopt;
  }
  const auto logs = trend(rates, log_log_of);
  return logs ? std::optional(std::abs(*logs)) : std::nullopt;
}

/// Where the slopes against `growth` climb by the same amount for each doubling of n, there is one
/// more factor of log n, however large the term below it.
bool climbs_steadily(Points points, Growth growth) {
  std::vector<Measurement> rates = slopes(points, growth);
  const std::vector<Measurement> climbs = slopes(rates, Growth::log);
  const auto drift = climbs.size() >= 2 ? trend(climbs, log_of) : std::nullopt;
  return drift && std::abs(*drift) < 0.1 && climbs.back().cost > 1e-3 * rates.back().cost;
}

Growth best_fit(Points points) {
  constexpr double kTolerance = 0.55;
  Growth best = Growth::unknown;
  double least = kTolerance;
  for (auto k = static_cast<int>(Growth::log); k <= static_cast<int>(Growth::n3); ++k) {
    const auto growth = static_cast<Growth>(k);
    if (const auto error = misfit(points, growth); error && *error < least) {
      least = *error;
      best = growth;
    }
  }
  if (best == Growth::log && climbs_steadily(points, best)) return Growth::log2;
  if (best == Growth::n && climbs_steadily(points, best)) return Growth::n_log;
  return best;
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

  const Points upper = Points(points).last(std::max<std::size_t>(3, points.size() / 2));
  const auto [low, high] = std::ranges::minmax(upper, {}, &Measurement::cost);
  if (low.cost == high.cost) return Growth::constant;

  // A cost may rise in stairs, as a recursion that divides by four does. Wider steps even them out.
  for (const double factor : {0.0, 3.99, 7.99}) {
    std::vector<Measurement> spaced;
    for (auto point = points.rbegin(); point != points.rend(); ++point) {
      if (spaced.empty() || point->n * factor <= spaced.front().n)
        spaced.insert(spaced.begin(), *point);
    }
    if (spaced.size() < kFewestPoints - (factor > 0 ? 1 : 0)) break;
    const Growth growth =
        best_fit(spaced.size() > kFewestPoints ? upper_points(spaced, 5) : spaced);
    if (growth != Growth::unknown) return growth;
  }
  // What goes up and down within the range of its first half is bounded.
  const double earlier =
      std::ranges::max(Points(points).first(points.size() / 2), {}, &Measurement::cost).cost;
  return high.cost <= earlier ? Growth::constant : Growth::unknown;
}

}  // namespace epi
