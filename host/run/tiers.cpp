#include "host/run/tiers.hpp"

#include <thread>

#include "device/cpu/host_threads.hpp"

namespace epi {

namespace {

/// A look in the cache takes about this long, so a shorter and narrower run does without.
constexpr double kYoungSeconds = 0.001;
constexpr Word kYoungLanes = 4096;
constexpr double kHotSeconds = 0.04;
constexpr double kLookEverySeconds = 0.005;

double seconds_since(std::chrono::steady_clock::time_point start) {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

}  // namespace

Tiers::Tiers(const Program::Compiled::Lowered& program, device::Backend& backend,
             Watchdog& watchdog)
    : program_(program), backend_(backend), watchdog_(watchdog) {
  const RunOptions& options = watchdog.options();
  const bool is_literal = !options.fuse || options.profile;
  stage_ = options.jit == Jit::never || is_literal ? Stage::off : Stage::young;
  if (options.jit == Jit::always && is_literal) reason_ = "--profile and --no-fuse are interpreted";
}

/// Only a run that came to its end leaves a compiler at work.
Tiers::~Tiers() {
  if (build_) build_->cancel();
}

template <class Step>
void Tiers::attempt(Step step) {
  try {
    step();
  } catch (const device::CompileFailure& failure) {
    program_.note_failure(backend_.name(), failure.what());
    abandon(failure.what());
  }
}

void Tiers::abandon(std::string reason) {
  stage_ = Stage::off;
  reason_ = std::move(reason);
}

bool Tiers::look_in_cache() {
  stage_ = Stage::cold;
  attempt([&] {
    build_ = backend_.build(program_.code_for(backend_.name()));
    if (build_->find()) stage_ = Stage::ready;
  });
  return stage_ == Stage::ready;
}

void Tiers::advance() {
  if (std::exchange(stage_, Stage::compiling) == Stage::cold) compile_start_ = Clock::now();
  last_look_ = Clock::now();
  attempt([&] {
    if (build_->advance()) stage_ = Stage::ready;
  });
  compile_seconds_ = seconds_since(compile_start_);
}

void Tiers::prepare() {
  if (stage_ == Stage::off || watchdog_.options().jit != Jit::always || look_in_cache()) return;
  while (stage_ == Stage::cold || stage_ == Stage::compiling) {
    watchdog_.excuse([this] {
      advance();
      if (stage_ == Stage::compiling) std::this_thread::sleep_for(std::chrono::milliseconds(2));
    });
    watchdog_.check({});
  }
}

/// The short runs of one program add up.
bool Tiers::is_hot() const {
  return program_.interpreted_seconds + seconds_since(start_) > kHotSeconds;
}

/// The compiler takes a core from the waves that would use them all. The run must first have lasted
/// so long that it loses at most a sixth by that, whenever it ends.
bool Tiers::has_time_for_compiler() const {
  if (!backend_.shares_host_memory()) return true;
  constexpr double kSecondsPerByte = 3e-5;
  const auto bytes = static_cast<double>(program_.code_for(backend_.name()).program.size());
  const double compiling = 0.2 + kSecondsPerByte * bytes;
  const double seconds = seconds_since(start_);
  const double lost_share = crowded_seconds_ / seconds / device::cpu::usable_cores();
  return seconds > compiling * (7 * lost_share - 1);
}

void Tiers::attend(device::BlockEngine& engine, device::Session& session,
                   std::unique_ptr<device::Launcher>& launcher) {
  if (stage_ == Stage::young) {
    // A GPU is slow to start in any case.
    const bool has_grown = seconds_since(start_) > kYoungSeconds ||
                           engine.coming_lanes() >= kYoungLanes || !backend_.shares_host_memory();
    if (has_grown && look_in_cache() && engine.has_begun()) throw StartOver{};
  }
  if (stage_ == Stage::cold) {
    const bool was_crowded = engine.busy_workers() >= device::cpu::usable_cores();
    crowded_seconds_ += was_crowded ? seconds_since(last_wave_) : 0;
    last_wave_ = Clock::now();
    if (is_hot() && has_time_for_compiler()) advance();
  }
  if (stage_ == Stage::compiling && seconds_since(last_look_) > kLookEverySeconds) advance();

  engine.keep_waves_short(stage_ == Stage::young || stage_ == Stage::cold ||
                          stage_ == Stage::compiling);
  engine.spare_a_worker(stage_ == Stage::compiling && backend_.shares_host_memory() &&
                        backend_.geometry().workers >= device::cpu::usable_cores());
  if (stage_ != Stage::ready || launcher) return;
  attempt([&] {
    launcher = build_->launcher(session);
    engine.offload_to(program_.code_for(backend_.name()), *launcher);
  });
}

void Tiers::finish(Result& result) {
  const bool has_ended = result.status != Status::limit;
  if (stage_ == Stage::cold && has_ended && is_hot() && backend_.shares_host_memory()) advance();
  if (stage_ != Stage::ready) program_.interpreted_seconds += seconds_since(start_);

  result.compile_seconds = compile_seconds_;
  if (!reason_.empty()) result.backend_note += "; interpreted: " + reason_;
  if (!build_) return;
  if (const std::string problem = build_->cache_problem(); !problem.empty())
    result.backend_note += "; " + problem;
  if (has_ended) build_.reset();
}

}  // namespace epi
