// Seeded generators of programs.
#pragma once

#include <random>
#include <set>
#include <string>
#include <vector>

#include "host/theory/theory.hpp"

namespace epi::tests {

class Dice {
 public:
  explicit Dice(std::uint64_t seed) : random_(seed) {}
  int below(std::size_t bound) { return static_cast<int>(random_() % bound); }
  bool one_in(int odds) { return below(odds) == 0; }

  template <class T>
  T pick(const std::vector<T>& items) {
    return items[below(items.size())];
  }

 private:
  std::mt19937_64 random_;
};

struct ButfStyle {
  /// If not 0, the program is a map over this many lanes.
  int lanes = 0;
  /// Whether it may get stuck.
  bool faulty = false;
  bool writes = false;
  bool floats = false;
  int depth = 5;
};

/// Always ends.
std::string random_butf(std::uint64_t seed, ButfStyle style = {});

/// Has the same outputs and figures under every schedule.
std::string random_race_free_process(std::uint64_t seed);
/// A few short processes that compete for two channels.
std::string random_racy_process(std::uint64_t seed);
/// A translated term with one small change, such as a second receiver. It may not even parse.
std::string mutate(std::string term, std::uint64_t seed);

/// The status, the outputs as a multiset, the work and the span.
std::string outcome_of(const Result& result);
std::set<std::string> outcomes_of(const theory::Exploration& found);

}  // namespace epi::tests
