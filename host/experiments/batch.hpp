// Runs a file of jobs, and survives being killed at any moment.
#pragma once

#include "host/experiments/job.hpp"

namespace epi {

struct BatchPlan {
  enum class Existing : std::uint8_t { refuse, resume, overwrite };
  std::filesystem::path jobs, results;
  Existing existing = Existing::refuse;
  std::int64_t shard = 1, shards = 1;
  Options defaults;
};

struct BatchCount {
  std::int64_t total = 0;    // in this shard
  std::int64_t skipped = 0;  // already had a result
  std::int64_t ran = 0;
  std::int64_t failed = 0;  // of those that ran
};

/// Stops early when `go_on` returns false. Throws Error.
BatchCount run_batch(const BatchPlan& plan, const std::function<bool(const BatchCount&)>& go_on);

}  // namespace epi
