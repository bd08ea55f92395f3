// Holds the paper's table of work and span against runs of the bulk engine.
#pragma once

#include "host/experiments/grid.hpp"
#include "host/run/options.hpp"
#include "host/run/report.hpp"

namespace epi {

struct Cost {
  std::int64_t work = 0;
  std::int64_t span = 0;
};

/// A closed program, and the closed programs whose costs its bound is stated in.
struct Case {
  std::string program;
  std::vector<std::string> parts{};
  std::int64_t n = 0;
};

struct Claim {
  std::string construct;
  std::string paper_work, paper_span;
  std::string futhark_work, futhark_span;
  std::vector<Case> cases;
  /// The paper's expression, from the measured costs of a case's parts.
  std::function<Cost(const std::vector<Cost>&, std::int64_t n)> bound;
  std::string note;
  /// Where the bound has an unknown factor, growth is compared instead of figures.
  bool asymptotic = false;
};

struct Sample {
  Case tried;
  Result result;
  Cost bound;
};

struct Verdict {
  Claim claim;
  std::vector<Sample> samples;
  bool holds = false;
  std::string tightness;
};

/// Sizes go up to `largest_n`.
std::vector<Claim> paper_claims(std::int64_t largest_n = 1'000'000);

/// A run without a value fails its claim. Throws Error for any other failure.
std::vector<Verdict> judge(const std::vector<Claim>& claims, const RunOptions& options,
                           const CompileOptions& compiling = {});

std::vector<Verdict> paper_table(const Options& options);

Json json_of(const std::vector<Verdict>& verdicts);
/// One row for each claim, with its costliest sample.
Grid summary_grid(const std::vector<Verdict>& verdicts);
Grid samples_grid(const std::vector<Verdict>& verdicts);

}  // namespace epi
