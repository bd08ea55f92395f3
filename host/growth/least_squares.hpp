// A least-squares fit by a handful of columns.
#pragma once

#include <cmath>
#include <numeric>
#include <vector>

namespace epi {

struct Fit {
  double leading;   // the first column's coefficient; 0 if the others already span that column
  double residual;  // its Euclidean length
};

/// Modified Gram-Schmidt, from the last column to the first.
inline Fit least_squares(std::vector<std::vector<double>> columns, std::vector<double> target) {
  using Column = std::vector<double>;
  const auto dot = [](const Column& a, const Column& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
  };
  const auto remove = [&dot](const Column& direction, Column& from) {
    const double amount = dot(direction, from) / dot(direction, direction);
    for (std::size_t i = 0; i < from.size(); ++i) from[i] -= amount * direction[i];
    return amount;
  };
  std::vector<Column> basis;
  double coefficient = 0;
  for (; !columns.empty(); columns.pop_back()) {
    Column& column = columns.back();
    const double before = dot(column, column);
    for (const Column& direction : basis) remove(direction, column);
    const bool is_new = dot(column, column) > 1e-20 * before;
    coefficient = is_new ? remove(column, target) : 0;
    if (is_new) basis.push_back(column);
  }
  return {coefficient, std::sqrt(dot(target, target))};
}

}  // namespace epi
