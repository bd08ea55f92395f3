// Decides when a run moves from the interpreter to generated code.
#pragma once

#include <chrono>

#include "device/block_engine.hpp"
#include "host/limits/watchdog.hpp"
#include "host/run/compiled.hpp"

namespace epi {

class Tiers {
 public:
  /// The code was in the cache, and the run is so young that it had better begin again.
  struct StartOver {};

  Tiers(const Program::Compiled::Lowered& program, device::Backend& backend, Watchdog& watchdog);
  Tiers(const Tiers&) = delete;
  Tiers& operator=(const Tiers&) = delete;
  ~Tiers();

  /// With `--jit always`, waits for the compiler.
  void prepare();
  /// Before the first wave and after each. The launcher is made once there is code.
  void attend(device::BlockEngine& engine, device::Session& session,
              std::unique_ptr<device::Launcher>& launcher);
  /// Leaves the rest to the interpreter.
  void abandon(std::string reason);
  /// Has the code of a hot run compiled for the next one, and fills in the note and the time.
  void finish(Result& result);

 private:
  using Clock = std::chrono::steady_clock;
  enum class Stage : std::uint8_t { off, young, cold, compiling, ready };

  /// A failure turns generated code off.
  template <class Step>
  void attempt(Step step);
  bool look_in_cache();
  void advance();
  [[nodiscard]] bool is_hot() const;
  [[nodiscard]] bool has_time_for_compiler() const;

  const Program::Compiled::Lowered& program_;
  device::Backend& backend_;
  Watchdog& watchdog_;
  Stage stage_;
  std::unique_ptr<device::Build> build_;
  std::string reason_;  // for being off
  Clock::time_point start_ = Clock::now();
  Clock::time_point compile_start_, last_look_;
  Clock::time_point last_wave_ = start_;
  double crowded_seconds_ = 0;  // in waves that used every core
  double compile_seconds_ = 0;
};

}  // namespace epi
