#include "host/run/dispatch.hpp"

#include <fmt/format.h>

#include <memory>

#include "device/cpu/cpu_backend.hpp"
#include "host/butf/evaluator.hpp"
#include "host/calculus/stepper.hpp"
#include "host/run/bulk.hpp"

namespace epi {

namespace {

class Dispatcher {
 public:
  Dispatcher(const Program::Compiled& program, const std::vector<Value>& inputs, Watchdog& watchdog,
             const GpuPolicy& gpu)
      : program_(program),
        inputs_(inputs),
        watchdog_(watchdog),
        options_(watchdog.options()),
        policy_(gpu) {}

  Result run() {
    check_options();
    program_.check_inputs(inputs_);
    if (options_.engine == Engine::butf) {
      return butf::evaluate(program_.source(), *program_.tree(), program_.options().important,
                            inputs_, watchdog_);
    }
    if (options_.engine == Engine::stepper) {
      calculus::Module module;
      program_.build_term(inputs_, module);
      Result result = calculus::step(program_.source(), module, watchdog_);
      if (program_.tree() != nullptr) result.outputs.reset();
      return result;
    }
    if (options_.backend == Backend::cpu) return on_cpu();
    return options_.backend == Backend::cuda ? on_gpu(*open_gpu()) : on_either();
  }

 private:
  void check_options() const {
    constexpr int kMostThreads = 1024;
    if (options_.engine == Engine::butf && program_.tree() == nullptr)
      throw Error("--engine butf cannot run an Eπ program");
    if (options_.engine == Engine::butf && program_.options().translation == Translation::printed) {
      throw Error("--engine butf translates nothing, so --translation printed has no effect on it");
    }
    if (options_.engine != Engine::bulk && options_.backend == Backend::cuda) {
      throw Error("only the bulk engine runs on --backend cuda");
    }
    if (options_.threads < 0 || options_.threads > kMostThreads) {
      throw Error(fmt::format("--threads must lie between 1 and {}", kMostThreads));
    }
    if (std::min({options_.max_rounds.value_or(0), options_.max_work.value_or(0),
                  options_.max_memory.value_or(0)}) < 0 ||
        !(options_.timeout.value_or(0) >= 0)) {
      throw Error("a limit cannot be negative");
    }
  }

  Result on_cpu(const Watch& between_waves = {}) {
    device::cpu::CpuBackend cpu(options_.threads);
    return run_bulk(program_, inputs_, cpu, watchdog_, between_waves);
  }

  /// A driver that must first compile the build's PTX takes seconds, and those are not the run's.
  std::unique_ptr<device::Backend> open_gpu() {
    constexpr double kSlowSeconds = 2;
    const Watchdog clock(options_);
    std::unique_ptr<device::Backend> gpu;
    watchdog_.excuse([&] { gpu = device::open_gpu(*policy_.runtime, options_.device); });
    if (clock.seconds() > kSlowSeconds) {
      slow_start_ = fmt::format(
          "; {:.0f} s to start it are not counted; a build with -DCMAKE_CUDA_ARCHITECTURES=native "
          "spares the driver compiling epi's kernels",
          clock.seconds());
    }
    return gpu;
  }

  Result on_gpu(device::Backend& gpu) {
    try {
      Result result = run_bulk(program_, inputs_, gpu, watchdog_);
      result.backend_note += slow_start_;
      return result;
    } catch (const device::GpuError& error) {
      const std::string message = device::explain(*policy_.runtime, error);
      if (error.cause != device::GpuError::Cause::out_of_memory)
        throw device::DeviceFailure(message);
      Result result = failure(Status::limit, {message});
      result.out_of_memory = true;
      return result;
    }
  }

  /// By its reductions for each round so far.
  [[nodiscard]] bool is_wide(const device::Standing& standing) const {
    return standing.tally.comm / (standing.round + 1) >= policy_.least_width;
  }

  Result on_either() {
    struct MoveToGpu {};
    std::unique_ptr<device::Backend> gpu;
    std::string reason;  // for staying on the CPU
    bool is_long = false;
    std::optional<Result> result;
    try {
      result = on_cpu([&](const device::Standing& standing) {
        if (!reason.empty() || watchdog_.seconds() < policy_.start_seconds) return;
        is_long = true;
        if (!is_wide(standing)) return;
        try {
          gpu = open_gpu();
        } catch (const device::DeviceFailure& failure) {
          reason = failure.what();
          return;
        }
        throw MoveToGpu{};
      });
    } catch (const MoveToGpu&) {
      try {
        Result moved = on_gpu(*gpu);
        if (!moved.out_of_memory) return moved;
        reason = "the GPU has too little memory";
      } catch (const device::DeviceFailure& failure) {
        reason = failure.what();
      }
    }
    if (!result) result = on_cpu();
    if (reason.empty()) reason = device::plain_absence(*policy_.runtime);
    if (reason.empty())
      reason = is_long ? "too narrow a run for a GPU" : "too short a run to start a GPU";
    result->backend_note += "; " + reason.substr(0, reason.find(';'));
    return *result;
  }

  const Program::Compiled& program_;
  const std::vector<Value>& inputs_;
  Watchdog& watchdog_;
  const RunOptions& options_;
  const GpuPolicy& policy_;
  std::string slow_start_;
};

}  // namespace

Result failure(Status status, Diagnostic diagnostic) {
  Result result;
  result.status = status;
  result.error = std::move(diagnostic);
  return result;
}

Result out_of_memory() {
  Result result;
  const RunOptions unlimited;
  Watchdog(unlimited).report({LimitReached::Of::memory}, 0, result);
  return result;
}

Result dispatch(const Program::Compiled& program, const std::vector<Value>& inputs,
                const RunOptions& options, const GpuPolicy& gpu) {
  Watchdog watchdog(options);
  Result result;
  try {
    result = Dispatcher(program, inputs, watchdog, gpu).run();
  } catch (const Error& error) {
    result = failure(error.status(), error.diagnostic());
  } catch (const device::DeviceFailure& error) {
    result = failure(Status::device, {error.what()});
  } catch (const std::bad_alloc&) {
    result = out_of_memory();
  }
  result.seconds = watchdog.seconds();
  return result;
}

}  // namespace epi
