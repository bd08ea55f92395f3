// The workloads with writes or floats, as anyone would write them in C++.
#include <cmath>
#include <numeric>

#include "tests/bench/baselines/library.hpp"

namespace baselines {

namespace {

Word histogram(Word n) {
  constexpr Word kBins = 4096;
  const Array<> keys = tabulate(n, [](Word i) { return hash(i) & (kBins - 1); });
  const Array<> counts = tabulate_alone(kBins, [](Word) { return Word{0}; });
  Word* bins = counts.cells.get();
#pragma omp parallel for reduction(+ : bins[ : kBins])
  for (Word i = 0; i < n; ++i) ++bins[keys[i]];
  return checksum(counts);
}

Word permute(Word n) {
  const Array<> places = tabulate(n, [n](Word i) { return (i * 2654435761 + 12345) & (n - 1); });
  Array<> xs = tabulate(n, [](Word i) { return i + 1; });
  Array<> next(n);
  for (int round = 0; round < 10; ++round) {
#pragma omp parallel for
    for (Word i = 0; i < n; ++i) next[places[i]] = xs[i];
    std::swap(xs, next);
  }
  return checksum(xs);
}

Word shuffle(Word n) {
  const Array<> xs = tabulate(n, [](Word i) { return i; });
  for (Word k = 0; k < n - 1; ++k) std::swap(xs[n - 1 - k], xs[hash(k) % (n - k)]);
  return checksum(xs);
}

Word potential(Word n) {
  const auto column = [n](Word axis) {
    return tabulate(n, [axis](Word i) { return static_cast<double>(hash(3 * i + axis) & 1023); });
  };
  const auto x = column(0);
  const auto y = column(1);
  const auto z = column(2);
  const auto at_each = tabulate(n, [&](Word i) {
    double total = 0;
    for (Word j = 0; j < n; ++j) {
      total += 1.0 / std::sqrt((x[i] - x[j]) * (x[i] - x[j]) + (y[i] - y[j]) * (y[i] - y[j]) +
                               (z[i] - z[j]) * (z[i] - z[j]) + 0.5);
    }
    return total;
  });
  return static_cast<Word>(reduce(std::plus<>(), 0.0, at_each));
}

}  // namespace

Programs writes() {
  return {{"histogram", of_size(histogram)},
          {"permute", of_size(permute)},
          {"shuffle", of_size(shuffle)},
          {"potential", of_size(potential)}};
}

}  // namespace baselines
