// How a cost grows with n.
#pragma once

#include <compare>
#include <cstdint>
#include <map>
#include <optional>
#include <string>

namespace epi {

/// base^n · n^power · log^logs n. The faster one is the greater.
struct Growth {
  double base = 1;
  double power = 0;
  double logs = 0;

  auto operator<=>(const Growth&) const = default;
  [[nodiscard]] bool is_exponential() const { return base > 1; }
  /// With logarithms to the base 2, and 1 at the least.
  [[nodiscard]] double at(double n) const;
};

/// "n log^2 n", "n^1.58", "exponential" or "unknown".
std::string to_string(const std::optional<Growth>& growth);

/// A cost at each size.
using Curve = std::map<double, double>;

struct FittedGrowth {
  Growth growth;
  double constant;  // of the leading term
  /// The costs at a row of sizes are exactly this term plus lower ones.
  bool is_exact = false;
};

}  // namespace epi
