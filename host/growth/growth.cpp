#include "host/growth/growth.hpp"

#include <fmt/format.h>

#include <cmath>

namespace epi {

double Growth::at(double n) const {
  return std::pow(base, n) * std::pow(std::max(n, 1.0), power) *
         std::pow(std::log2(std::max(n, 2.0)), logs);
}

std::string to_string(const std::optional<Growth>& growth) {
  if (!growth) return "unknown";
  if (growth->is_exponential()) return "exponential";
  const auto raised = [](double exponent) {
    return exponent == 1 ? "" : fmt::format("^{}", std::round(100 * exponent) / 100);
  };
  const std::string power = growth->power != 0 ? "n" + raised(growth->power) : "";
  if (growth->logs == 0) return power.empty() ? "1" : power;
  return fmt::format("{}{}log{} n", power, power.empty() ? "" : " ", raised(growth->logs));
}

}  // namespace epi
