// Some workloads in Thrust, with one fresh array for each map, and the card's copy bandwidth.
//
//   epi_thrust_baselines NAME INPUT...
#include <thrust/device_free.h>
#include <thrust/device_malloc.h>
#include <thrust/reduce.h>
#include <thrust/scatter.h>
#include <thrust/tabulate.h>

#include <chrono>
#include <cstdint>
#include <cstdio>
#include <cuda/std/bit>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

using Word = std::int64_t;
using Bits = std::uint64_t;

struct Free {
  void operator()(Word* cells) const { (void)cudaFree(cells); }
};

struct Array {
  explicit Array(Word n) : size(n), cells(thrust::device_malloc<Word>(n).get()) {}
  Word operator[](Word i) const { return thrust::device_pointer_cast(cells.get())[i]; }

  Word size;
  std::unique_ptr<Word, Free> cells;
};

template <class Function>
Array tabulate(Word n, Function function) {
  Array array(n);
  const auto first = thrust::device_pointer_cast(array.cells.get());
  thrust::tabulate(first, first + n, function);
  return array;
}

std::vector<Word> hash(Word n) {
  Array xs = tabulate(n, [] __host__ __device__(Word i) {
    const auto a = static_cast<Word>(Bits(i ^ (i >> 7)) * 6364136223846793005 + 1);
    const auto b = static_cast<Word>(Bits(a ^ (a >> 29)) * 2862933555777941757 + i);
    return (b ^ (b >> 32)) & 65535;
  });
  for (; n > 1; n = xs.size) {
    const Word* x = xs.cells.get();
    xs = tabulate((n + 1) / 2, [=] __host__ __device__(Word i) {
      return x[2 * i] + (2 * i + 1 < n ? x[2 * i + 1] : 0);
    });
  }
  return {xs[0]};
}

Array prefix(Array xs) {
  if (xs.size == 1) return xs;
  const Word* x = xs.cells.get();
  const Array sums = prefix(
      tabulate(xs.size / 2, [=] __host__ __device__(Word i) { return x[2 * i] + x[2 * i + 1]; }));
  const Word* s = sums.cells.get();
  return tabulate(xs.size, [=] __host__ __device__(Word i) {
    return i & 1 ? s[i >> 1] : x[i] + (i > 0 ? s[(i >> 1) - 1] : 0);
  });
}

std::vector<Word> scan(Word n) {
  const Array ys = prefix(tabulate(n, [] __host__ __device__(Word i) { return (i * i) & 1023; }));
  return {ys[n / 3], ys[n - 1]};
}

std::vector<Word> bitonic(Word n) {
  Array xs = tabulate(n, [] __host__ __device__(Word i) { return (i * 2654435761) & 16777215; });
  for (Word k = 2; k <= n; k <<= 1) {
    for (Word j = k >> 1; j > 0; j >>= 1) {
      const Word* x = xs.cells.get();
      xs = tabulate(n, [=] __host__ __device__(Word i) {
        return (((i & j) == 0) == ((i & k) == 0)) == (x[i] < x[i ^ j]) ? x[i] : x[i ^ j];
      });
    }
  }
  return {xs[0], xs[n / 3], xs[n - 1]};
}

std::vector<Word> stencil(Word n, Word steps) {
  Array xs = tabulate(n, [] __host__ __device__(Word i) { return (i * i * 40503) & 1048575; });
  for (; steps > 0; --steps) {
    const Word* x = xs.cells.get();
    xs = tabulate(n, [=] __host__ __device__(Word i) {
      return (x[i == 0 ? n - 1 : i - 1] + 2 * x[i] + x[i == n - 1 ? 0 : i + 1]) >> 2;
    });
  }
  return {xs[0], xs[n / 2]};
}

std::vector<Word> permute(Word n) {
  const auto start = [](const Array& array) {
    return thrust::device_pointer_cast(array.cells.get());
  };
  const Array places =
      tabulate(n, [=] __host__ __device__(Word i) { return (i * 2654435761 + 12345) & (n - 1); });
  Array xs = tabulate(n, [] __host__ __device__(Word i) { return i + 1; });
  for (int round = 0; round < 10; ++round) {
    const Word* x = xs.cells.get();
    Array next = tabulate(n, [=] __host__ __device__(Word i) { return x[i]; });
    thrust::scatter(start(xs), start(xs) + n, start(places), start(next));
    xs = std::move(next);
  }
  const Word* x = xs.cells.get();
  const Array terms =
      tabulate(n, [=] __host__ __device__(Word i) { return (x[i] & 0xFFFF) * ((i & 255) + 1); });
  return {thrust::reduce(start(terms), start(terms) + n)};
}

std::vector<Word> curve(Word n) {
  const Array ys = tabulate(n, [] __host__ __device__(Word i) {
    const double x = 0.001 * static_cast<double>(i);
    return cuda::std::bit_cast<Word>(sqrt(x * x + 1.0) / (x + 2.0));
  });
  return {static_cast<Word>(1e9 * cuda::std::bit_cast<double>(ys[n / 3]))};
}

/// Bytes read and written in a second.
std::vector<Word> bandwidth(Word n) {
  constexpr int kCopies = 20;
  const Array from(n);
  const Array to(n);
  const auto copy = [&] {
    if (cudaMemcpy(to.cells.get(), from.cells.get(), n * sizeof(Word), cudaMemcpyDeviceToDevice) !=
            cudaSuccess ||
        cudaDeviceSynchronize() != cudaSuccess) {
      throw std::runtime_error("a copy on the device failed");
    }
  };
  copy();
  const auto start = std::chrono::steady_clock::now();
  for (int k = 0; k < kCopies; ++k) copy();
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
  return {static_cast<Word>(2.0 * kCopies * sizeof(Word) * n / taken.count())};
}

}  // namespace

int main(int count, char** words) try {
  if (count < 3) return 2;
  const std::string name = words[1];
  const Word n = std::stoll(words[2]);
  const std::vector<Word> result = name == "hash"      ? hash(n)
                                   : name == "scan"    ? scan(n)
                                   : name == "bitonic" ? bitonic(n)
                                   : name == "permute" ? permute(n)
                                   : name == "curve"   ? curve(n)
                                   : name == "stencil" ? stencil(n, std::stoll(words[count - 1]))
                                                       : bandwidth(n);
  for (const Word number : result) std::puts(std::to_string(number).c_str());
  return 0;
} catch (const std::exception& error) {
  (void)std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
