// Runs a program for growing sizes, and judges claims about its costs.
#pragma once

#include "epi/epi.hpp"
#include "host/growth/bound.hpp"
#include "host/growth/judge.hpp"

namespace epi {

using Sizes = std::vector<std::int64_t>;

/// `16..1024` doubles, `10..50:10` steps, `2^4` is 16, and commas list. For `seeds`, a range steps
/// by 1. Throws Error.
Sizes parse_sizes(const std::string& text, std::string_view option = "--n");

constexpr std::array<std::string_view, 3> kCosts{"work", "span", "reductions"};
template <class T>
using PerCost = std::array<T, kCosts.size()>;

struct SweepPlan {
  /// One input of `main`: a value, or what is swept.
  struct Input {
    enum class Is : std::uint8_t { value, n, m, seed };
    Is is;
    Value value{};
  };

  std::vector<Input> inputs;
  Sizes n{}, m{}, seeds{};
  PerCost<std::optional<Bound>> claims{};
};

struct SweepPoint {
  std::int64_t n, m;
  std::vector<Result> runs;  // one for each seed, without their values

  [[nodiscard]] std::vector<double> costs(std::size_t cost) const;
  [[nodiscard]] double mean(std::size_t cost) const;
};

/// Sizes that rise along one axis while the other stays at its largest, or along both.
struct SweepLine {
  bool n_moves, m_moves;
  PerCost<Curve> curves{};
  PerCost<std::optional<FittedGrowth>> fits{};
};

struct Sweep {
  SweepPlan plan;
  std::vector<SweepPoint> points{};
  std::vector<SweepPoint> probes{};  // at sizes of the sweep's own choosing
  std::optional<Result> failure{};   // of the run that ended it early
  std::vector<SweepLine> lines{};    // n first
  PerCost<std::optional<Judgement>> judgements{};
};

Sweep sweep(const Program& program, SweepPlan plan, const RunOptions& options);

}  // namespace epi
