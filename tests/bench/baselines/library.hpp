// What a C++ library would give: arrays, and linear, blocked reduce, scan and filter.
#pragma once

#include <omp.h>

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace baselines {

using Word = std::int64_t;
using Bits = std::uint64_t;
using Words = std::vector<Word>;

/// By name. Each takes the inputs of its BUTF program, and gives the numbers of the result.
using Programs = std::map<std::string, std::function<Words(const Words&)>>;
Programs kernels();
Programs algorithms();
Programs writes();

inline Programs::mapped_type of_size(Word (*run)(Word)) {
  return [run](const Words& inputs) { return Words{run(inputs.at(0))}; };
}

template <class T = Word>
struct Array {
  explicit Array(Word n = 0) : size(n), cells(std::make_unique_for_overwrite<T[]>(n)) {}

  Word size;
  std::unique_ptr<T[]> cells;

  T& operator[](Word i) const { return cells[i]; }
};

constexpr Word kWorthThreads = 4096;

inline int blocks_for(Word n, Word worth_threads = kWorthThreads) {
  return n < worth_threads || omp_in_parallel() != 0 ? 1 : omp_get_max_threads();
}

/// Calls run(block, first, end) for each block, side by side.
template <class Run>
void each_block(Word n, int blocks, Run run) {
  if (blocks == 1) return run(0, 0, n);
#pragma omp parallel for firstprivate(run)
  for (int block = 0; block < blocks; ++block)
    run(block, n * block / blocks, n * (block + 1) / blocks);
}

template <class Function>
auto tabulate_alone(Word n, Function function) {
  Array<decltype(function(0))> array(n);
  for (Word i = 0; i < n; ++i) array[i] = function(i);
  return array;
}

template <class Function>
auto tabulate(Word n, Function function, Word worth_threads = kWorthThreads) {
  if (blocks_for(n, worth_threads) == 1) return tabulate_alone(n, function);
  Array<decltype(function(0))> array(n);
  auto* cells = array.cells.get();
#pragma omp parallel for firstprivate(function)
  for (Word i = 0; i < n; ++i) cells[i] = function(i);
  return array;
}

template <class T, class Combine>
T reduce(Combine combine, T zero, const T* xs, Word first, Word end) {
  for (Word i = first; i < end; ++i) zero = combine(zero, xs[i]);
  return zero;
}

template <class T, class Combine>
T reduce(Combine combine, T zero, const Array<T>& xs) {
  const int blocks = blocks_for(xs.size);
  if (blocks == 1) return reduce(combine, zero, xs.cells.get(), 0, xs.size);
  std::vector<T> totals(blocks);
  each_block(xs.size, blocks, [&](int block, Word first, Word end) {
    totals[block] = reduce(combine, zero, xs.cells.get(), first, end);
  });
  return reduce(combine, zero, totals.data(), 0, blocks);
}

inline Word sum(const Array<>& xs) { return reduce(std::plus<>(), Word{0}, xs); }

template <class T, class Combine>
Array<T> scan(Combine combine, T zero, const Array<T>& xs) {
  const int blocks = blocks_for(xs.size);
  std::vector<T> totals(blocks, zero);
  if (blocks > 1) {
    each_block(xs.size, blocks, [&](int block, Word first, Word end) {
      totals[block] = reduce(combine, zero, xs.cells.get(), first, end);
    });
  }
  Array<T> sums(xs.size);
  each_block(xs.size, blocks, [&](int block, Word first, Word end) {
    T total = reduce(combine, zero, totals.data(), 0, block);
    for (Word i = first; i < end; ++i) sums[i] = total = combine(total, xs[i]);
  });
  return sums;
}

/// The items, of the first n, that are wanted.
template <class Wanted, class Item>
Array<> filter(Wanted wanted, Word n, Item item) {
  const int blocks = blocks_for(n);
  Array<> kept(n);
  const auto copy = [&](Word first, Word end, Word next) {
    for (Word i = first; i < end; ++i) {
      if (wanted(item(i))) kept[next++] = item(i);
    }
    return next;
  };
  if (blocks == 1) {
    kept.size = copy(0, n, 0);
    return kept;
  }
  Words counts(blocks);
  each_block(n, blocks, [&](int block, Word first, Word end) {
    Word count = 0;
    for (Word i = first; i < end; ++i) count += wanted(item(i)) ? 1 : 0;
    counts[block] = count;
  });
  const auto before = [&](int block) {
    return reduce(std::plus<>(), Word{0}, counts.data(), 0, block);
  };
  each_block(n, blocks, [&](int block, Word first, Word end) { copy(first, end, before(block)); });
  kept.size = before(blocks);
  return kept;
}

inline Array<> concat(const Array<>& xs, const Array<>& ys) {
  return tabulate(xs.size + ys.size, [x = xs.cells.get(), y = ys.cells.get(), n = xs.size](Word i) {
    return i < n ? x[i] : y[i - n];
  });
}

// Most of the programs share these two.

inline Word hash(Word i) {
  const auto a = static_cast<Word>(Bits(i + 1) * 0x9E3779B97F4A7C15);
  const auto b = static_cast<Word>(Bits(a ^ (a >> 32)) * 0xD6E8FEB86659FD93);
  return (b ^ (b >> 32)) & 0x3FFFFFFF;
}

inline Word checksum(const Array<>& xs) {
  return sum(tabulate(xs.size,
                      [x = xs.cells.get()](Word i) { return (x[i] & 0xFFFF) * ((i & 255) + 1); }));
}

}  // namespace baselines
