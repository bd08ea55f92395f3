// For costs that no short formula gives, such as those with random splits or odd stairs.
#include <algorithm>
#include <cmath>

#include "host/growth/fits.hpp"

namespace epi {

namespace {

using Samples = std::vector<std::pair<double, double>>;

struct Slope {
  double value, doubt;
};

Slope slope_of(const Samples& samples) {
  const auto count = static_cast<double>(samples.size());
  double mean_x = 0;
  double mean_y = 0;
  for (const auto& [x, y] : samples) {
    mean_x += x / count;
    mean_y += y / count;
  }
  double xx = 0;
  double xy = 0;
  double yy = 0;
  for (const auto& [x, y] : samples) {
    xx += (x - mean_x) * (x - mean_x);
    xy += (x - mean_x) * (y - mean_y);
    yy += (y - mean_y) * (y - mean_y);
  }
  return {xy / xx, std::sqrt(std::max(yy - xy * xy / xx, 0.0) / (count - 2) / xx)};
}

/// The entry with the largest size up to n.
const Curve::value_type* at_most(const Curve& curve, double n) {
  const auto after = curve.upper_bound(n);
  return after == curve.begin() ? nullptr : &*std::prev(after);
}

/// The rise of the cost over that of the bound, at each of the larger sizes. Rises are blind to a
/// constant term. A logarithm rises so little that it takes a long stride.
Samples rises(const Curve& curve, const Growth& bound) {
  Samples found;
  if (curve.empty()) return found;
  const double largest = curve.rbegin()->first;
  const double smallest = std::max(curve.begin()->first, 2.0);
  const double from = std::min(std::sqrt(largest * smallest), largest / 8);
  const double foot = std::max(smallest, std::pow(largest, 0.2));
  for (const auto& [n, cost] : curve) {
    const auto* earlier = at_most(curve, bound.power > 0 ? n / 4 : std::min(foot, n / 2));
    if (n < from || earlier == nullptr || earlier->first < 2) continue;
    found.emplace_back(n, (cost - earlier->second) / (bound.at(n) - bound.at(earlier->first)));
  }
  const bool are_enough =
      found.size() >= 3 && found.back().first >= 4 * found.front().first &&
      std::ranges::all_of(found, [](const auto& rise) { return rise.second > 0; });
  return are_enough ? found : Samples();
}

}  // namespace

std::optional<Trend> trend_of(const Curve& curve, const Growth& bound) {
  Samples samples = rises(curve, bound);
  if (samples.empty()) return std::nullopt;
  // A factor of log n would add as much at each doubling as at the one before.
  const auto pace = [&](std::size_t k) {
    return (samples[k].second - samples[k - 1].second) /
           std::log(samples[k].first / samples[k - 1].first);
  };
  bool settles = samples.size() > 3;
  for (std::size_t k = 2; k < samples.size(); ++k)
    settles = settles && pace(k) > 0 && pace(k) < 0.87 * pace(k - 1);
  // What falls ever more slowly may be a large lower term that still hides a rise.
  const std::size_t last = samples.size() - 1;
  const bool has_turned =
      last > 2 && pace(last) > 0 && pace(last) > pace(last - 1) && pace(last - 1) > pace(last - 2);
  if (has_turned) samples.erase(samples.begin(), samples.end() - 3);

  for (auto& [n, ratio] : samples) {
    n = std::log(std::log(n));
    ratio = std::log(ratio);
  }
  const Slope slope = slope_of(samples);
  return Trend{slope.value, slope.doubt, settles, samples.size()};
}

std::optional<double> steady_power(const Curve& curve) {
  Samples samples = rises(curve, {.power = 1});
  if (samples.empty()) return std::nullopt;
  for (auto& [n, ratio] : samples) {
    n = std::log(n);
    ratio = std::log(ratio);
  }
  const Slope slope = slope_of(samples);
  return slope.doubt < 0.01 && slope.value > -0.85 ? std::optional(1 + slope.value) : std::nullopt;
}

/// The exponent of a power law is the same at all sizes. That of an exponential doubles with n.
std::optional<FittedGrowth> fit_exponential(const Curve& curve) {
  constexpr double kSteeperThanPowers = 5;
  if (curve.size() < 4) return std::nullopt;
  const auto& top = *curve.rbegin();
  const auto& first =
      *std::ranges::find_if(curve, [&](const auto& p) { return p.second > 0 || &p == &top; });
  const auto* middle = at_most(curve, std::max(0.6 * top.first, (first.first + top.first) / 2));
  const auto* low = at_most(curve, std::max(middle->first / 2, first.first));
  if (low == middle || middle == &top || low->first <= 0 || low->second <= 0 ||
      middle->second <= low->second)
    return std::nullopt;
  const auto rate = [](const auto& a, const auto& b) {
    return std::log(b.second / a.second) / (b.first - a.first);
  };
  const auto power = [](const auto& a, const auto& b) {
    return std::log(b.second / a.second) / std::log(b.first / a.first);
  };
  const double steepening = power(*middle, top) / power(*low, *middle);
  const double expected = steepening * rate(*low, *middle) / rate(*middle, top);
  if (power(*middle, top) < kSteeperThanPowers || steepening < 1 + 0.6 * (expected - 1))
    return std::nullopt;
  // Two steps back, in case odd and even sizes differ.
  const Growth growth{
      .base = std::exp(rate(*at_most(curve, std::max(top.first - 2, middle->first)), top))};
  return FittedGrowth{growth, top.second / growth.at(top.first)};
}

}  // namespace epi
