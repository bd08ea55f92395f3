// Names the growth of a measured cost, and judges claims about it.
#pragma once

#include <set>
#include <vector>

#include "host/growth/growth.hpp"

namespace epi {

/// Sizes that would tell more, none above the largest tried. Ask again once they have been tried,
/// with or without a result, until there are none.
std::vector<std::int64_t> further_sizes(const std::set<std::int64_t>& tried,
                                        const std::vector<Curve>& curves);

std::optional<FittedGrowth> fit_growth(const Curve& curve);

inline std::optional<Growth> growth_of(const std::optional<FittedGrowth>& fit) {
  return fit ? std::optional(fit->growth) : std::nullopt;
}

struct Judgement {
  enum class Is : std::uint8_t { holds, undecided, refuted };
  Is verdict;
  std::string reason;
};

std::string to_string(Judgement::Is verdict);

/// Whether the cost grows no faster than the bound.
Judgement judge_claim(const Curve& curve, const Growth& bound);

}  // namespace epi
