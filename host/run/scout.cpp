#include "host/run/scout.hpp"

#include <limits>

#include "host/run/loader.hpp"

namespace epi {

Scout::Run::Run(const Scout& scout, Word bytes)
    : session(cpu, {.max_rounds = scout.max_rounds_, .max_bytes = bytes}),
      engine(session, heap, scout.program_.tables,
             load_constants(scout.program_, scout.inputs_, session, heap)) {
  engine.keep_waves_short(true);
}

void Scout::take_turn() {
  constexpr double kShareOfTime = 0.04;
  constexpr double kBytesPerSecond = 16 << 20;
  const auto age = [this] {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  };
  for (double now = age(); now >= next_start_ && spent_ < kShareOfTime * (now - 1);) {
    try {
      if (!run_)
        run_ = std::make_unique<Run>(*this, std::min(max_bytes_, Word(kBytesPerSecond * now)));
      if (!run_->engine.advance()) next_start_ = std::numeric_limits<double>::infinity();
      if (run_->engine.fault().happened()) throw device::GaveUp{};
    } catch (const device::LimitReached&) {
      run_.reset();
      next_start_ = 2 * now;  // with twice the memory
    }
    const double before = std::exchange(now, age());
    spent_ += now - before;
  }
}

}  // namespace epi
