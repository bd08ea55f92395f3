// The ordinary algorithms, each as its BUTF program has it.
#include <algorithm>
#include <array>
#include <cstdlib>
#include <deque>

#include "tests/bench/baselines/library.hpp"

namespace baselines {

namespace {

constexpr auto kIndex = [](Word i) { return i; };
constexpr auto kLeast = [](Word a, Word b) { return std::min(a, b); };

template <class Left, class Right>
void both(bool is_large, Left left, Right right) {
  if (!is_large) {
    left();
    return right();
  }
#pragma omp task
  left();
  right();
#pragma omp taskwait
}

template <class Run>
Word with_tasks(Run run) {
  Word result = 0;
#pragma omp parallel
#pragma omp single
  result = run();
  return result;
}

Array<> quicksort(Array<> xs) {
  if (xs.size < 2) return xs;
  const Word pivot = xs[xs.size / 2];
  const auto item = [x = xs.cells.get()](Word i) { return x[i]; };
  Array<> less;
  Array<> more;
  both(
      xs.size > kWorthThreads,
      [&] { less = quicksort(filter([=](Word x) { return x < pivot; }, xs.size, item)); },
      [&] { more = quicksort(filter([=](Word x) { return x > pivot; }, xs.size, item)); });
  return concat(concat(less, filter([=](Word x) { return x == pivot; }, xs.size, item)), more);
}

Word sorted_by_pivots(Word n) {
  return with_tasks([n] { return checksum(quicksort(tabulate(n, hash))); });
}

Word editdist(Word n) {
  const Array<> a = tabulate(n, [](Word i) { return hash(i) & 3; });
  const Array<> b = tabulate(n, [n](Word i) { return hash(n + i) & 3; });
  Array<> row = tabulate(n + 1, kIndex);
  for (Word i = 0; i < n; ++i) {
    const Array<> best = tabulate(n + 1, [&, i](Word j) {
      return j == 0 ? i + 1 : std::min(row[j] + 1, row[j - 1] + (a[i] != b[j - 1] ? 1 : 0)) - j;
    });
    const Array<> least = scan(kLeast, Word{1} << 62, best);
    row = tabulate(n + 1, [&](Word j) { return least[j] + j; });
  }
  return row[n];
}

Word queens_after(const Array<>& placed, Word n) {
  if (placed.size == n) return 1;
  const auto safe = [&](Word column) {
    bool ok = true;
    for (Word r = 0; r < placed.size; ++r)
      ok = ok && placed[r] != column && std::abs(placed[r] - column) != placed.size - r;
    return ok;
  };
  const Array<> columns = filter(safe, n, kIndex);
  const auto count = [&](Word k) {
    return queens_after(concat(placed, tabulate_alone(1, [&](Word) { return columns[k]; })), n);
  };
  return sum(tabulate(columns.size, count, 2));
}

Word kmeans(Word n) {
  constexpr Word kClusters = 8;
  constexpr Word kCoordinates = 4;
  const auto point = [](Word i) {
    return tabulate_alone(kCoordinates,
                          [i](Word j) { return hash(kCoordinates * i + j) & 0xFFFF; });
  };
  const auto points = tabulate(n, point);
  auto centres = tabulate(kClusters, point);
  const auto nearest = [&](Word i) {
    using Found = std::pair<Word, Word>;
    const auto found = tabulate_alone(kClusters, [&](Word c) {
      const auto square = [&](Word j) {
        return (points[i][j] - centres[c][j]) * (points[i][j] - centres[c][j]);
      };
      return Found{sum(tabulate_alone(kCoordinates, square)), c};
    });
    const auto nearer = [](Found a, Found b) { return b.first < a.first ? b : a; };
    return reduce(nearer, Found{Word{1} << 62, -1}, found).second;
  };
  for (int round = 0; round < 10; ++round) {
    const Array<> owner = tabulate(n, nearest);
    const auto centre = [&](Word c) {
      const Array<> members = filter([&](Word i) { return owner[i] == c; }, n, kIndex);
      return tabulate_alone(kCoordinates, [&](Word j) {
        return sum(tabulate(members.size, [&](Word k) { return points[members[k]][j]; })) /
               std::max<Word>(members.size, 1);
      });
    };
    centres = tabulate(kClusters, centre, 2);
  }
  return checksum(tabulate(kClusters * kCoordinates,
                           [&](Word k) { return centres[k / kCoordinates][k % kCoordinates]; }));
}

/// In loops, since the recursion would overflow a thread's stack.
Word list(Word n) {
  struct Node {
    Word item;
    const Node* rest;
  };
  std::deque<Node> nodes;
  const auto rebuild = [&](const Node* from, auto wanted, auto change) {
    const Node* first = nullptr;
    for (const Node** end = &first; from != nullptr; from = from->rest) {
      if (!wanted(from->item)) continue;
      *end = &nodes.emplace_back(Node{change(from->item), nullptr});
      end = &nodes.back().rest;
    }
    return first;
  };
  const Node* items = nullptr;
  for (Word i = n; i-- > 0;) items = &nodes.emplace_back(Node{i, items});
  items = rebuild(items, [](Word) { return true; }, hash);
  items = rebuild(items, [](Word x) { return x % 3 != 0; }, kIndex);
  Word total = 0;
  for (; items != nullptr; items = items->rest) total = (31 * total + items->item) & 0xFFFFFFFF;
  return total;
}

Word matscan(Word n) {
  using Matrix = std::array<Word, 4>;
  const auto times = [](const Matrix& x, const Matrix& y) {
    constexpr Word kPrime = 1000000007;
    return Matrix{(x[0] * y[0] + x[1] * y[2]) % kPrime, (x[0] * y[1] + x[1] * y[3]) % kPrime,
                  (x[2] * y[0] + x[3] * y[2]) % kPrime, (x[2] * y[1] + x[3] * y[3]) % kPrime};
  };
  const auto steps =
      tabulate(n, [](Word i) { return Matrix{hash(i) & 0xFFFF, 1, hash(i) >> 16, 0}; });
  const auto products = scan(times, Matrix{1, 0, 0, 1}, steps);
  return checksum(tabulate(n, [&](Word i) { return products[i][0]; }));
}

Array<> mergesort(Word first, Word n) {
  if (n == 1) return tabulate_alone(1, [=](Word) { return hash(first); });
  Array<> xs;
  Array<> ys;
  both(
      n > kWorthThreads, [&] { xs = mergesort(first, n / 2); },
      [&] { ys = mergesort(first + n / 2, n - n / 2); });
  return tabulate(n, [&](Word k) {
    Word low = std::max<Word>(0, k - ys.size);
    for (Word high = std::min(k, xs.size); low < high;) {
      const Word middle = (low + high) / 2;
      xs[middle] <= ys[k - middle - 1] ? low = middle + 1 : high = middle;
    }
    return low < xs.size && (k - low == ys.size || xs[low] <= ys[k - low]) ? xs[low] : ys[k - low];
  });
}

Word sparse(Word n) {
  using Entry = std::pair<Word, Word>;
  const auto rows = tabulate(n, [n](Word i) {
    return tabulate_alone(1 + hash(i) % 15,
                          [=](Word k) { return Entry{hash(16 * i + k) % n, k + 1}; });
  });
  Array<> x = tabulate(n, hash);
  for (int round = 0; round < 20; ++round) {
    x = tabulate(n, [&](Word i) {
      const auto term = [&](Word k) { return rows[i][k].second * x[rows[i][k].first]; };
      return sum(tabulate_alone(rows[i].size, term)) & 0xFFFFF;
    });
  }
  return checksum(x);
}

Word paths(Word n) {
  const auto matrix = [n](auto cells_of_row) {
    return tabulate(n, [=](Word i) { return tabulate_alone(n, cells_of_row(i)); }, 2);
  };
  auto d =
      matrix([n](Word i) { return [=](Word j) { return i == j ? 0 : hash(i * n + j) & 0xFFFF; }; });
  for (Word k = 0; k < n; ++k) {
    d = matrix([&d, k](Word i) {
      return [own = d[i].cells.get(), via = d[k].cells.get(), to_via = d[i][k]](Word j) {
        return std::min(own[j], to_via + via[j]);
      };
    });
  }
  return sum(tabulate(n, [&](Word i) { return sum(d[i]); }));
}

Word knapsack(Word n) {
  const Word room = 100 * n;
  Array<> best = tabulate(room + 1, [](Word) { return Word{0}; });
  for (Word k = 0; k < n; ++k) {
    best = tabulate(room + 1, [b = best.cells.get(), w = 1 + hash(k) % 500, v = hash(n + k) & 1023](
                                  Word c) { return c < w ? b[c] : std::max(b[c], b[c - w] + v); });
  }
  return best[room];
}

struct Tree {
  Word key;
  std::shared_ptr<const Tree> left, right;
};

std::shared_ptr<const Tree> insert(const std::shared_ptr<const Tree>& tree, Word x) {
  if (!tree) return std::make_shared<Tree>(Tree{x, nullptr, nullptr});
  return std::make_shared<Tree>(x < tree->key
                                    ? Tree{tree->key, insert(tree->left, x), tree->right}
                                    : Tree{tree->key, tree->left, insert(tree->right, x)});
}

Word depths(const Tree* tree, Word depth) {
  if (tree == nullptr) return 0;
  return depth + depths(tree->left.get(), depth + 1) + depths(tree->right.get(), depth + 1);
}

Word search_tree(Word n) {
  std::shared_ptr<const Tree> tree;
  for (Word i = 0; i < n; ++i) tree = insert(tree, hash(i));
  return depths(tree.get(), 0);
}

Word closures(Word n) {
  using Step = std::function<Word(Word)>;
  const auto steps = tabulate(64, [](Word k) -> Step {
    if (k % 3 == 0) return [k](Word x) { return x + k; };
    if (k % 3 == 1) return [k](Word x) { return (x * k) & 0xFFFFFF; };
    return [h = hash(k)](Word x) { return x ^ h; };
  });
  return checksum(tabulate(n, [&](Word x) {
    for (Word k = 0; k < steps.size; ++k) x = steps[k](x);
    return x;
  }));
}

}  // namespace

Programs algorithms() {
  return {{"quicksort", of_size(sorted_by_pivots)},
          {"editdist", of_size(editdist)},
          {"queens", of_size([](Word n) { return queens_after(Array<>(), n); })},
          {"kmeans", of_size(kmeans)},
          {"list", of_size(list)},
          {"matscan", of_size(matscan)},
          {"mergesort",
           of_size([](Word n) { return with_tasks([n] { return checksum(mergesort(0, n)); }); })},
          {"sparse", of_size(sparse)},
          {"paths", of_size(paths)},
          {"knapsack", of_size(knapsack)},
          {"tree", of_size(search_tree)},
          {"closures", of_size(closures)}};
}

}  // namespace baselines
