// The small workloads: the same algorithms, with one fresh array for each map.
#include "tests/bench/baselines/library.hpp"

namespace baselines {

namespace {

Word total(Array<> xs) {
  while (xs.size > 1) {
    xs = tabulate((xs.size + 1) / 2, [x = xs.cells.get(), n = xs.size](Word i) {
      return 2 * i + 1 < n ? x[2 * i] + x[2 * i + 1] : x[2 * i];
    });
  }
  return xs.size == 0 ? 0 : xs[0];
}

Words mix(Word n) {
  return {total(tabulate(n, [](Word i) {
    const auto a = static_cast<Word>(Bits(i ^ (i >> 7)) * 6364136223846793005 + 1);
    const auto b = static_cast<Word>(Bits(a ^ (a >> 29)) * 2862933555777941757 + i);
    return (b ^ (b >> 32)) & 65535;
  }))};
}

Array<> prefix(Array<> xs) {
  if (xs.size == 1) return xs;
  const Word* x = xs.cells.get();
  const Array<> sums =
      prefix(tabulate(xs.size / 2, [x](Word i) { return x[2 * i] + x[2 * i + 1]; }));
  return tabulate(xs.size, [x, s = sums.cells.get()](Word i) {
    return i & 1 ? s[i >> 1] : i == 0 ? x[0] : s[(i >> 1) - 1] + x[i];
  });
}

Words prefix_sums(Word n) {
  const Array<> ys = prefix(tabulate(n, [](Word i) { return (i * i) & 1023; }));
  return {ys[n / 3], ys[n - 1]};
}

Words matmul(Word n) {
  const auto matrix = [n](auto cell) {
    return tabulate(
        n, [=](Word i) { return tabulate_alone(n, [=](Word j) { return cell(i, j); }); }, 2);
  };
  const auto a = matrix([](Word i, Word j) { return (i * 7 + j * 3) & 15; });
  const auto b = matrix([](Word i, Word j) { return (i ^ j) & 15; });
  auto product = matrix([&](Word i, Word j) {
    return total(tabulate_alone(n, [&](Word k) { return a[i][k] * b[k][j]; }));
  });
  return {total(tabulate(n, [&](Word i) { return total(std::move(product.cells[i])); }))};
}

Words bitonic(Word n) {
  Array<> xs = tabulate(n, [](Word i) { return (i * 2654435761) & 16777215; });
  for (Word k = 2; k <= n; k <<= 1) {
    for (Word j = k >> 1; j > 0; j >>= 1) {
      xs = tabulate(n, [x = xs.cells.get(), k, j](Word i) {
        const Word a = x[i];
        const Word b = x[i ^ j];
        return (((i & j) == 0) == ((i & k) == 0)) == (a < b) ? a : b;
      });
    }
  }
  return {xs[0], xs[n / 3], xs[n - 1]};
}

Words stencil(Word n, Word steps) {
  Array<> xs = tabulate(n, [](Word i) { return (i * i * 40503) & 1048575; });
  for (Word step = 0; step < steps; ++step) {
    xs = tabulate(n, [x = xs.cells.get(), n](Word i) {
      return (x[i == 0 ? n - 1 : i - 1] + 2 * x[i] + x[i == n - 1 ? 0 : i + 1]) >> 2;
    });
  }
  return {xs[0], xs[n / 2]};
}

Words collatz(Word n) {
  return {total(tabulate(n, [](Word i) {
    Word count = 0;
    for (Word x = i + 1; x != 1; ++count) x = x & 1 ? 3 * x + 1 : x >> 1;
    return count;
  }))};
}

Word fib(Word n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }

Word countdown(Word n) {
  Word result = 0;
  for (; n != 0; --n) result ^= n * n;
  return result;
}

}  // namespace

Programs kernels() {
  return {{"hash", [](const Words& in) { return mix(in.at(0)); }},
          {"scan", [](const Words& in) { return prefix_sums(in.at(0)); }},
          {"matmul", [](const Words& in) { return matmul(in.at(0)); }},
          {"bitonic", [](const Words& in) { return bitonic(in.at(0)); }},
          {"stencil", [](const Words& in) { return stencil(in.at(0), in.at(1)); }},
          {"collatz", [](const Words& in) { return collatz(in.at(0)); }},
          {"fib", [](const Words& in) { return Words{fib(in.at(0))}; }},
          {"countdown", [](const Words& in) { return Words{countdown(in.at(0))}; }}};
}

}  // namespace baselines
