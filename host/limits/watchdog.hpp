// Holds a run to its time limit, reports its progress, and words the limits that it meets.
#pragma once

#include <chrono>

#include "device/session.hpp"
#include "epi/epi.hpp"

namespace epi {

using device::LimitReached;

class Watchdog {
 public:
  explicit Watchdog(const RunOptions& options) : options_(options) {}

  [[nodiscard]] const RunOptions& options() const { return options_; }
  [[nodiscard]] double seconds() const;
  [[nodiscard]] std::int64_t max_idle_steps() const;

  /// Throws LimitReached if time is up or the caller has had enough.
  void check(const device::Standing& standing);

  /// Does something whose time is not the run's. The caller may still interrupt it.
  void excuse(const std::function<void()>& action);

  /// Marks the result as cut short.
  void report(const LimitReached& limit, std::int64_t max_bytes, Result& result) const;

 private:
  void report_progress(const device::Standing& standing);

  const RunOptions& options_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::chrono::steady_clock::time_point last_report_ = start_;
};

/// Counts the steps of a reference engine, and holds it to every limit.
class ReferenceMeter {
 public:
  explicit ReferenceMeter(Watchdog& watchdog);

  void start_round();
  void count_important();
  /// To be called for every step of any kind.
  void tick();
  /// Counts so much memory as used, in place of any earlier such amount.
  void reserve(std::int64_t bytes) { reserved_bytes_ = bytes; }

  [[nodiscard]] std::int64_t round() const { return standing_.round; }
  [[nodiscard]] std::int64_t max_bytes() const { return max_bytes_; }
  kernels::Tally& tally() { return standing_.tally; }

  /// Runs `body`, and completes its result with the figures, or with the limit that stopped it.
  Result measure(const std::function<void(Result&)>& body);

 private:
  Watchdog& watchdog_;
  device::Standing standing_;
  std::vector<std::int64_t> widths_;
  std::int64_t ticks_ = 0;
  std::int64_t reductions_before_ = 0;  // the last important one
  std::int64_t reserved_bytes_ = 0;
  std::int64_t bytes_before_;
  std::int64_t max_bytes_;
};

/// The host's memory for a result, which may be far larger than its form on the device.
class HostBudget {
 public:
  explicit HostBudget(std::int64_t most_bytes) : most_bytes_(most_bytes) {}

  /// Throws LimitReached.
  void spend(std::int64_t bytes);

 private:
  std::int64_t most_bytes_;
  std::int64_t spent_ = 0;
  bool asked_system_ = false;
};

/// "1.5 GiB"
std::string format_bytes(std::int64_t bytes);

}  // namespace epi
