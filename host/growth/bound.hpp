// A claimed bound, read as people write one.
#pragma once

#include <array>
#include <vector>

#include "host/growth/growth.hpp"

namespace epi {

/// A sum of products, each of a growth in n and one in m.
struct Bound {
  using Product = std::array<Growth, 2>;

  std::string text;
  std::vector<Product> products;

  /// Its growth where the variables that move are equal, and the other stands still.
  [[nodiscard]] Growth along(bool n_moves, bool m_moves) const;
  [[nodiscard]] double at(double n, double m) const;
};

/// `exponential` stands for any base. Throws Error.
Bound parse_bound(const std::string& text);

}  // namespace epi
