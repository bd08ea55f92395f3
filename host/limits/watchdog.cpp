#include "host/limits/watchdog.hpp"

#include <fmt/format.h>

#include <array>
#include <utility>

#include "device/cpu/host_memory.hpp"

namespace epi {

std::string format_bytes(std::int64_t bytes) {
  constexpr std::array kUnits{"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  if (bytes < 1024) return fmt::format("{} bytes", bytes);
  double amount = static_cast<double>(bytes) / 1024;
  std::size_t unit = 0;
  for (; amount >= 1024; ++unit) amount /= 1024;
  return fmt::format("{:.1f} {}", amount, kUnits.at(unit));
}

double Watchdog::seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

std::int64_t Watchdog::max_idle_steps() const {
  if (!options_.max_rounds && !options_.max_work) return kernels::kMaxWord;
  return std::max(
      {device::kMostIdleSteps, options_.max_rounds.value_or(0), options_.max_work.value_or(0)});
}

void Watchdog::check(const device::Standing& standing) {
  if (options_.timeout && seconds() > *options_.timeout) throw LimitReached{LimitReached::Of::time};
  report_progress(standing);
}

void Watchdog::excuse(const std::function<void()>& action) {
  const auto before = std::chrono::steady_clock::now();
  action();
  start_ += std::chrono::steady_clock::now() - before;
}

void Watchdog::report_progress(const device::Standing& standing) {
  constexpr std::chrono::milliseconds kReportEvery(50);
  const auto now = std::chrono::steady_clock::now();
  if (!options_.on_progress || now - last_report_ < kReportEvery) return;
  last_report_ = now;
  if (!options_.on_progress(
          {standing.round, standing.width, standing.tally.work, standing.bytes, seconds()})) {
    throw LimitReached{LimitReached::Of::interrupt};
  }
}

void Watchdog::report(const LimitReached& limit, std::int64_t max_bytes, Result& result) const {
  using enum LimitReached::Of;
  result.status = Status::limit;
  result.out_of_memory = limit.of == memory;
  result.interrupted = limit.of == interrupt;
  if (options_.max_rounds) {
    result.span =
        limit.of == rounds ? *options_.max_rounds : std::min(result.span, *options_.max_rounds);
  }
  const auto message = [&]() -> std::string {
    switch (limit.of) {
      case rounds:
        return fmt::format("the run needs more than {} rounds; raise --max-rounds", result.span);
      case work:
        return fmt::format("the run needs more than {} important steps; raise --max-work",
                           options_.max_work.value_or(0));
      case administration:
        return fmt::format(
            "the run makes more than {} administrative steps with no round between; raise {} past "
            "that",
            max_idle_steps(), options_.max_work ? "--max-work" : "--max-rounds");
      case time:
        return fmt::format("the run needs more than {} seconds; raise --timeout",
                           options_.timeout.value_or(0));
      case counters: return "the run makes more reductions than can be counted in 64 bits";
      case interrupt: return "the run was interrupted";
      case memory: break;
    }
    if (limit.bytes_needed <= max_bytes)
      return "the system has no more memory to give, whatever --max-memory allows";
    return fmt::format("the run needs at least {} of memory, and may use {}; raise --max-memory",
                       format_bytes(limit.bytes_needed), format_bytes(max_bytes));
  };
  result.error = {message()};
}

void HostBudget::spend(std::int64_t bytes) {
  constexpr std::int64_t kAlwaysFits = std::int64_t{16} << 20;
  spent_ += bytes;
  if (spent_ > kAlwaysFits && !std::exchange(asked_system_, true)) {
    most_bytes_ = std::min(most_bytes_, device::cpu::usable_host_bytes());
  }
  if (spent_ > most_bytes_) throw LimitReached{LimitReached::Of::memory, spent_};
}

ReferenceMeter::ReferenceMeter(Watchdog& watchdog)
    : watchdog_(watchdog),
      bytes_before_(device::cpu::resident_bytes()),
      // Containers double in one step, so the references keep a wide margin.
      max_bytes_(watchdog.options().max_memory.value_or(device::cpu::usable_host_bytes() / 2)) {}

void ReferenceMeter::start_round() {
  if (standing_.round == watchdog_.options().max_rounds)
    throw LimitReached{LimitReached::Of::rounds};
  ++standing_.round;
  standing_.width = 0;
  if (watchdog_.options().profile) widths_.push_back(0);
}

void ReferenceMeter::count_important() {
  if (standing_.tally.work == watchdog_.options().max_work)
    throw LimitReached{LimitReached::Of::work};
  ++standing_.tally.work;
  ++standing_.width;
  reductions_before_ = standing_.tally.comm + standing_.tally.broadcast;
  if (!widths_.empty()) ++widths_.back();
}

void ReferenceMeter::tick() {
  constexpr std::int64_t kCheckEvery = 4096;
  if (++ticks_ % kCheckEvery != 0) return;
  standing_.bytes = device::cpu::resident_bytes() - bytes_before_;
  if (const std::int64_t needed = standing_.bytes + reserved_bytes_; needed > max_bytes_)
    throw LimitReached{LimitReached::Of::memory, needed};
  if (standing_.tally.comm + standing_.tally.broadcast - reductions_before_ >
      watchdog_.max_idle_steps()) {
    throw LimitReached{LimitReached::Of::administration};
  }
  watchdog_.check(standing_);
}

Result ReferenceMeter::measure(const std::function<void(Result&)>& body) {
  Result result;
  std::optional<LimitReached> limit;
  try {
    body(result);
  } catch (const LimitReached& reached) {
    limit = reached;
  } catch (const Error& error) {
    result.status = error.status();
    result.error = error.diagnostic();
    if (result.status == Status::stuck) result.error.round = round();
  }
  const kernels::Tally& tally = standing_.tally;
  result.work = tally.work;
  result.span = standing_.round;
  result.reductions = {tally.comm, tally.broadcast, tally.conditional};
  result.backend = "cpu";
  if (watchdog_.options().profile) result.profile = Profile{std::move(widths_), {}, {}};
  if (limit) watchdog_.report(*limit, max_bytes_, result);
  return result;
}

}  // namespace epi
