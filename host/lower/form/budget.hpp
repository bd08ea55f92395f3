// Keeps a lowered program in proportion to its term.
#pragma once

#include "host/lower/recognise/flow.hpp"

namespace epi::lower {

class SizeBudget {
 public:
  /// Throws Obstacle.
  void spend(std::size_t operands) {
    constexpr std::size_t kMostOperands = 12'000'000;
    spent_ += operands;
    if (spent_ > kMostOperands) throw Obstacle{{}, "its blocks would be too large"};
  }

 private:
  std::size_t spent_ = 0;
};

}  // namespace epi::lower
