// The workloads in plain C++ with OpenMP: the same algorithms, with one fresh array for each map.
//
//   epi_baselines NAME INPUT...
#include <cstdint>
#include <cstdio>
#include <memory>
#include <string>
#include <vector>

namespace {

using Word = std::int64_t;
using Bits = std::uint64_t;

template <class T = Word>
struct Array {
  Word size = 0;
  std::unique_ptr<T[]> cells;

  const T& operator[](Word i) const { return cells[i]; }
};

template <class Function>
auto tabulate_alone(Word n, Function function) {
  using T = decltype(function(0));
  Array<T> array{n, std::make_unique_for_overwrite<T[]>(n)};
  for (Word i = 0; i < n; ++i) array.cells[i] = function(i);
  return array;
}

template <class Function>
auto tabulate(Word n, Function function, Word worth_threads = 4096) {
  if (n < worth_threads) return tabulate_alone(n, function);
  using T = decltype(function(0));
  Array<T> array{n, std::make_unique_for_overwrite<T[]>(n)};
  T* cells = array.cells.get();
#pragma omp parallel for firstprivate(function)
  for (Word i = 0; i < n; ++i) cells[i] = function(i);
  return array;
}

Word total(Array<> xs) {
  while (xs.size > 1) {
    xs = tabulate((xs.size + 1) / 2, [x = xs.cells.get(), n = xs.size](Word i) {
      return 2 * i + 1 < n ? x[2 * i] + x[2 * i + 1] : x[2 * i];
    });
  }
  return xs.size == 0 ? 0 : xs[0];
}

std::vector<Word> hash(Word n) {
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

std::vector<Word> scan(Word n) {
  const Array<> ys = prefix(tabulate(n, [](Word i) { return (i * i) & 1023; }));
  return {ys[n / 3], ys[n - 1]};
}

std::vector<Word> matmul(Word n) {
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

std::vector<Word> bitonic(Word n) {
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

std::vector<Word> stencil(Word n, Word steps) {
  Array<> xs = tabulate(n, [](Word i) { return (i * i * 40503) & 1048575; });
  for (Word step = 0; step < steps; ++step) {
    xs = tabulate(n, [x = xs.cells.get(), n](Word i) {
      return (x[i == 0 ? n - 1 : i - 1] + 2 * x[i] + x[i == n - 1 ? 0 : i + 1]) >> 2;
    });
  }
  return {xs[0], xs[n / 2]};
}

std::vector<Word> collatz(Word n) {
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

std::vector<Word> run(const std::string& name, const std::vector<Word>& inputs) {
  if (name == "hash") return hash(inputs.at(0));
  if (name == "scan") return scan(inputs.at(0));
  if (name == "matmul") return matmul(inputs.at(0));
  if (name == "bitonic") return bitonic(inputs.at(0));
  if (name == "stencil") return stencil(inputs.at(0), inputs.at(1));
  if (name == "collatz") return collatz(inputs.at(0));
  if (name == "fib") return {fib(inputs.at(0))};
  if (name == "countdown") return {countdown(inputs.at(0))};
  return {};
}

}  // namespace

int main(int count, char** words) {
  if (count < 3) return 2;
  std::vector<Word> inputs;
  for (int k = 2; k < count; ++k) inputs.push_back(std::stoll(words[k]));
  for (const Word number : run(words[1], inputs)) std::puts(std::to_string(number).c_str());
  return 0;
}
