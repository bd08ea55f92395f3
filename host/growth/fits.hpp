// The ways to find a curve's growth, from the surest to the weakest. judge.hpp combines them.
#pragma once

#include <vector>

#include "host/growth/growth.hpp"

namespace epi {

/// The part of the curve at top, top / ratio, top / ratio², ..., as far down as it has them all.
Curve ladder_of(const Curve& curve, double top, double ratio);
/// The greatest power of `ratio` that is at most n.
double power_below(double n, double ratio);

/// Where the costs on a ladder are exactly a sum of terms n^a log^b n.
std::optional<FittedGrowth> fit_exactly(const Curve& curve);
std::optional<FittedGrowth> fit_exponential(const Curve& curve);

/// How cost over bound moves towards the largest sizes.
struct Trend {
  double logs;        // it goes like this power of log n
  double doubt;       // the standard error of that
  bool settles;       // its rises die away
  std::size_t sizes;  // on which it rests
};

/// Nothing if the sizes are too few or too close. The bound is no constant and not exponential.
std::optional<Trend> trend_of(const Curve& curve, const Growth& bound);
/// The exponent of a plain power law, if one fits.
std::optional<double> steady_power(const Curve& curve);

/// The best of a few common classes, for sizes that may be anywhere.
std::optional<Growth> fit_class(const Curve& curve);

}  // namespace epi
