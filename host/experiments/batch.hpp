// Runs a file of jobs, and survives being killed at any moment.
#pragma once

#include "host/experiments/results_file.hpp"

namespace epi {

struct BatchPlan {
  std::filesystem::path jobs, results;
  ResultsFile::Existing existing = ResultsFile::Existing::refuse;
  bool retries = false;  // failed jobs too
  std::int64_t shard = 1, shards = 1;
  /// The jobs up to this line have had their turn, in the process that this one replaces.
  std::int64_t after_line = 0;
  Options defaults;
};

struct BatchCount {
  std::int64_t total = 0;    // in this shard
  std::int64_t skipped = 0;  // already had a result
  std::int64_t ran = 0;
  std::int64_t failed = 0;  // of those that ran
  std::int64_t failed_earlier = 0;
  std::int64_t last_line = 0;  // that ran
};

/// Stops early when `go_on` returns false. Throws Error.
BatchCount run_batch(const BatchPlan& plan, const Sink& note,
                     const std::function<bool(const BatchCount&)>& go_on);

}  // namespace epi
