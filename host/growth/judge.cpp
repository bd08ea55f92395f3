#include "host/growth/judge.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/growth/fits.hpp"

namespace epi {

namespace {

using enum Judgement::Is;

/// Powers of two have no noise from padding or halving, and so are preferred. That is, unless the
/// other sizes cost so much more that the powers of two are a special case.
Curve telling_part(const Curve& curve) {
  constexpr std::size_t kFewestRungs = 5;
  constexpr double kMostExcess = 2;
  if (curve.empty()) return curve;
  const Curve ladder = ladder_of(curve, power_below(curve.rbegin()->first, 2), 2);
  if (ladder.size() < kFewestRungs) return curve;
  const double top = ladder.rbegin()->second;
  const double past_top =
      top * std::max(top / std::max(std::next(ladder.rbegin())->second, 1.0), 1.0);
  Curve others;
  bool is_special = false;
  for (const auto& [n, cost] : curve) {
    if (ladder.contains(n)) continue;
    others[n] = cost;
    const auto above = ladder.lower_bound(n);
    is_special =
        is_special ||
        (n > 16 && cost > kMostExcess * (above != ladder.end() ? above->second : past_top));
  }
  return is_special ? others : ladder;
}

/// Exact, unless the sizes on which it is are a special case.
std::optional<FittedGrowth> trusted_fit(const Curve& curve) {
  if (curve.empty()) return std::nullopt;
  const Curve part = telling_part(curve);
  const double binary = power_below(curve.rbegin()->first, 2);
  return fit_exactly(curve.contains(binary) && !part.contains(binary) ? part : curve);
}

Judgement judge_constant(const Curve& curve) {
  const double middle = std::sqrt(std::max(curve.begin()->first, 1.0) * curve.rbegin()->first);
  double highest = 0;
  int records = 0;
  for (const auto& [n, cost] : curve) {
    records += n > middle && cost > highest ? 1 : 0;
    highest = std::max(highest, cost);
  }
  if (records >= 3) return {refuted, "it goes on rising"};
  if (records > 0) return {undecided, "it still rises now and then"};
  if (curve.rbegin()->first < 8 * middle) return {undecided, "the range of sizes is too short"};
  return {holds, "it is no higher in the upper half of the range than in the lower"};
}

Judgement judge_trend(const Curve& curve, const Growth& bound) {
  const Curve part = telling_part(curve);
  if (bound.power == 0 && bound.logs == 0) return judge_constant(curve);
  const std::optional<Trend> trend = trend_of(part, bound);
  if (!trend) {
    if (const Judgement flat = judge_constant(curve); flat.verdict == holds) return flat;
    return {undecided, "the sizes are too few or too close, or the cost is too uneven"};
  }
  const auto [logs, doubt, settles, sizes] = *trend;
  const std::string pace =
      fmt::format("cost over bound goes like log n to the power {:.2f} ± {:.2f}", logs, doubt);
  if (settles) return {holds, "cost over bound levels off"};
  // Few points may lie on a line by chance. These are Student's t for 95%.
  const double margin = sizes == 3 ? 12.7 : sizes == 4 ? 4.3 : 3.2;
  if (logs - margin * doubt > 0.5) return {refuted, pace};
  const bool rises = logs > 0.005 && logs > 2 * doubt;
  return {!rises && logs + 2 * doubt < 0.2 ? holds : undecided, pace};
}

/// An exponent that is given to two places stands for those that round to it.
bool is_within(Growth growth, const Growth& bound) {
  if (std::abs(growth.power - bound.power) < 0.005) growth.power = bound.power;
  return growth <= bound;
}

/// The slowest simple bound that holds, if the cost keeps up with it.
std::optional<Growth> tight_bound(const Curve& curve) {
  if (judge_constant(curve).verdict == holds) return Growth{};
  const Curve part = telling_part(curve);
  for (int halves = 0; halves <= 10; ++halves) {
    for (int logs = halves == 0 ? 1 : 0; logs <= (halves == 0 ? 3 : 2); ++logs) {
      const Growth bound{1, halves / 2.0, static_cast<double>(logs)};
      const std::optional<Trend> trend = trend_of(part, bound);
      if (!trend || judge_trend(curve, bound).verdict != holds) continue;
      const bool is_tight = trend->logs - trend->doubt > -0.75;
      return is_tight ? std::optional(bound) : std::nullopt;
    }
  }
  return std::nullopt;
}

}  // namespace

std::vector<std::int64_t> further_sizes(const std::set<std::int64_t>& tried,
                                        const std::vector<Curve>& curves) {
  std::vector<std::int64_t> sizes;
  if (tried.empty()) return sizes;
  const std::int64_t largest = *tried.rbegin();
  const auto add = [&](std::int64_t n) {
    if (n >= 1 && !tried.contains(n) && std::ranges::count(sizes, n) == 0) sizes.push_back(n);
  };
  const auto add_powers = [&](std::int64_t ratio) {
    for (auto n = static_cast<std::int64_t>(
             power_below(static_cast<double>(std::min(largest, std::int64_t{1} << 52)),
                         static_cast<double>(ratio)));
         n >= 1 && n <= largest; n /= ratio) {
      add(n);
    }
  };
  add_powers(2);
  if (!sizes.empty()) return sizes;
  if (std::ranges::any_of(curves,
                          [](const Curve& curve) { return fit_exponential(curve).has_value(); })) {
    add(largest - 2);
  } else if (!std::ranges::all_of(
                 curves, [](const Curve& curve) { return trusted_fit(curve).has_value(); })) {
    add_powers(3);
    for (std::int64_t n = largest / 2; n > 1; n /= 2) add(n);
  }
  return sizes;
}

std::optional<FittedGrowth> fit_growth(const Curve& curve) {
  if (curve.size() < 2) return std::nullopt;
  if (auto fit = fit_exponential(curve)) return fit;
  if (auto fit = trusted_fit(curve)) return fit;
  std::optional<Growth> growth = tight_bound(curve);
  if (!growth) growth = fit_class(telling_part(curve));
  if (const auto power = growth ? std::nullopt : steady_power(telling_part(curve)))
    growth = {1, *power, 0};
  if (!growth) return std::nullopt;
  return FittedGrowth{*growth, curve.rbegin()->second / growth->at(curve.rbegin()->first)};
}

std::string to_string(Judgement::Is verdict) {
  return verdict == holds ? "holds" : verdict == refuted ? "refuted" : "undecided";
}

Judgement judge_claim(const Curve& curve, const Growth& bound) {
  if (curve.size() < 2) return {undecided, "there are too few sizes"};
  if (const auto fit = fit_exponential(curve)) {
    const auto& [n, cost] = *curve.rbegin();
    const double excess =
        fit->growth.base / bound.base /
        (Growth{1, bound.power, bound.logs}.at(n) / Growth{1, bound.power, bound.logs}.at(n - 1));
    const std::string reason =
        fmt::format("it is multiplied by {:.4g} at each step of n", fit->growth.base);
    return {!bound.is_exponential() || excess > 1.02 ? refuted
            : excess < 1.001                         ? holds
                                                     : undecided,
            reason};
  }
  if (const auto fit = trusted_fit(curve)) {
    const std::string constant = fmt::format("{:.4g}", fit->constant);
    return {is_within(fit->growth, bound) ? holds : refuted,
            fit->growth == Growth{} ? "it is exactly " + constant
                                    : fmt::format("it is exactly {} {}, and lower terms", constant,
                                                  to_string(fit->growth))};
  }
  constexpr Growth kAboveUsualPowers{.power = 6};
  if (!bound.is_exponential()) return judge_trend(curve, bound);
  if (judge_trend(curve, kAboveUsualPowers).verdict == holds)
    return {holds, "it grows no faster than a power of n"};
  return {undecided, "it fits neither a power nor an exponential"};
}

}  // namespace epi
