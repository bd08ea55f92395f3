// Names the growth of a measured cost.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace epi {

/// Slowest first.
enum class Growth : std::uint8_t {
  constant,
  log,
  log2,
  n,
  n_log,
  n_log2,
  n2,
  n3,
  exponential,
  unknown
};

std::string to_string(Growth growth);
/// Throws Error.
Growth parse_growth(const std::string& text);

struct Measurement {
  double n;
  double cost;
};

/// The slowest class that, with lower-order terms, accounts for the measurements.
Growth classify(std::vector<Measurement> points);

/// The class's own function of n. For `exponential`, 2^n.
double reference_curve(Growth growth, double n);

}  // namespace epi
