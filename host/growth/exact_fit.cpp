// On sizes that rise by a ratio r, the step c[k + 1] - r^a c[k] removes a term n^a, and takes one
// log off n^a log^b n. Counts are exact, so the fewest such steps that leave only zeros name every
// term, however large the lower ones are.
#include <algorithm>
#include <cmath>

#include "host/growth/fits.hpp"

namespace epi {

namespace {

using Series = std::vector<double>;

Series without(const Series& series, double root) {
  Series rest(series.size() - 1);
  for (std::size_t k = 0; k < rest.size(); ++k) rest[k] = series[k + 1] - root * series[k];
  return rest;
}

class TermSearch {
 public:
  TermSearch(const Curve& ladder, double ratio) : ladder_(ladder), ratio_(ratio) {
    for (int halves = 0; halves <= 8; ++halves) {
      const double root = std::pow(ratio, halves / 2.0);
      if (root == std::round(root)) candidates_.push_back(root);
    }
  }

  std::optional<FittedGrowth> run() {
    constexpr std::size_t kMostTerms = 9;
    constexpr double kNarrowest = 16;
    // Small sizes may be irregular, but the fit must cover the upper half, with two sizes to spare.
    const auto least = std::max(
        ladder_.size() / 2 + 1,
        1 + static_cast<std::size_t>(std::ceil(std::log2(kNarrowest) / std::log2(ratio_))));
    for (terms_ = 1; terms_ <= kMostTerms && std::max(terms_ + 2, least) <= ladder_.size();
         ++terms_) {
      window_ = {std::prev(ladder_.end(), static_cast<std::ptrdiff_t>(std::max(terms_ + 2, least))),
                 ladder_.end()};
      Series costs;
      for (const auto& [n, cost] : window_) costs.push_back(cost);
      if (auto fit = search(costs, 0)) return fit;
    }
    return std::nullopt;
  }

 private:
  std::optional<FittedGrowth> search(const Series& rest, std::size_t first) {
    if (roots_.size() + 1 == terms_) return finish(rest);
    for (std::size_t k = first; k < candidates_.size(); ++k) {
      roots_.push_back(candidates_[k]);
      const auto fit = search(without(rest, candidates_[k]), k);
      roots_.pop_back();
      if (fit) return fit;
    }
    return std::nullopt;
  }

  /// The last root may be any whole number, as 3 is for three calls on halves.
  std::optional<FittedGrowth> finish(const Series& rest) const {
    const double last = rest[0] != 0 ? std::round(rest[1] / rest[0]) : 1;
    if (last < 1 || std::ranges::any_of(without(rest, last), [](double x) { return x != 0; }))
      return std::nullopt;
    Series roots = roots_;
    roots.push_back(last);
    std::ranges::sort(roots);
    const double power = std::log2(roots.back()) / std::log2(ratio_);
    const double half = std::round(2 * power) / 2;
    const Growth growth{1, std::abs(power - half) < 1e-9 ? half : power,
                        static_cast<double>(std::ranges::count(roots, roots.back()) - 1)};

    Series costs;
    Series term;
    for (const auto& [n, cost] : window_) {
      costs.push_back(cost);
      term.push_back(std::pow(n, growth.power) * std::pow(std::log2(n), growth.logs));
    }
    const double top_term = term.back() / std::max(costs.back(), 1.0);
    roots.pop_back();
    for (const double root : roots) {
      costs = without(costs, root);
      term = without(term, root);
    }
    // Stairs can fit by chance, and then with a leading term that is tiny, or cancelled by the
    // others.
    const double constant = costs.back() / term.back();
    const double share = constant * top_term;
    const bool is_credible = growth == Growth{} || ((constant >= 0.05 || share > 0.3) && share < 4);
    return is_credible ? std::optional(FittedGrowth{growth, constant, true}) : std::nullopt;
  }

  const Curve& ladder_;
  double ratio_;
  Series candidates_, roots_;
  std::size_t terms_ = 0;
  Curve window_;
};

}  // namespace

double power_below(double n, double ratio) {
  double power = 1;
  while (power * ratio <= n) power *= ratio;
  return power;
}

Curve ladder_of(const Curve& curve, double top, double ratio) {
  Curve ladder;
  for (; top >= 1 && curve.contains(top); top /= ratio) ladder.insert(*curve.find(top));
  return ladder;
}

std::optional<FittedGrowth> fit_exactly(const Curve& curve) {
  if (curve.empty()) return std::nullopt;
  const double largest = curve.rbegin()->first;
  const double binary = power_below(largest, 2);
  for (const auto& [top, ratio] : {std::pair(binary, 2.0),
                                   {largest, 2.0},
                                   {binary, 4.0},
                                   {binary / 2, 4.0},
                                   {power_below(largest, 3), 3.0},
                                   {largest, 4.0},
                                   {largest, 10.0}}) {
    const Curve ladder = ladder_of(curve, top, ratio);
    if (auto fit = TermSearch(ladder, ratio).run()) return fit;
  }
  return std::nullopt;
}

}  // namespace epi
