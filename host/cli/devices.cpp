// epi devices and selftest.
#include <fmt/format.h>

#include "host/cli/command.hpp"
#include "host/experiments/selftest.hpp"
#include "host/limits/watchdog.hpp"

namespace epi::cli {

namespace {

std::string describe(const device::GpuInfo& gpu) {
  return fmt::format("{}, compute capability {}.{}, {} multiprocessors, {}", gpu.name, gpu.major,
                     gpu.minor, gpu.multiprocessors, format_bytes(gpu.bytes));
}

std::string describe(const device::GpuRuntime& runtime) {
  return fmt::format("the driver supports CUDA {}; this build uses {}\n",
                     device::cuda_version(runtime.driver_version()),
                     device::cuda_version(runtime.runtime_version()));
}

double millions_a_second(const Result& result) {
  return static_cast<double>(result.work) / result.seconds / 1e6;
}

}  // namespace

int devices(const Arguments& /*arguments*/) {
  const device::GpuRuntime& runtime = device::installed_gpu_runtime();
  try {
    int number = 0;
    for (const device::GpuInfo& gpu : device::list_gpus(runtime))
      print(fmt::format("{}: {}\n", number++, describe(gpu)));
    print(describe(runtime));
  } catch (const device::DeviceFailure& failure) {
    print(fmt::format("no GPU: {}\n", failure.what()));
  }
  return 0;
}

int selftest(const Arguments& arguments) {
  // In proportion to the card, so that a small one, or an emulated one, is soon done.
  constexpr std::int64_t kScalePerMultiprocessor = 1 << 15;
  std::int64_t scale = 0;
  const RunOptions options = arguments.options().run;
  const GpuPolicy policy;
  try {
    device::open_gpu(*policy.runtime, options.device);
    const device::GpuInfo card = device::list_gpus(*policy.runtime)[options.device];
    scale = kScalePerMultiprocessor * card.multiprocessors;
    print(describe(card) + "\n" + describe(*policy.runtime));
  } catch (const device::DeviceFailure& failure) {
    throw Error(Status::device, {failure.what()});
  }
  print(fmt::format("{:<26}{:>14}{:>14}\n", "million steps a second", "GPU", "CPU"));
  const bool agrees = run_selftest(options, policy, scale, [](const SelftestOutcome& outcome) {
    print(fmt::format("{:<26}{:14.1f}{:14.1f}  {}\n", outcome.name, millions_a_second(outcome.gpu),
                      millions_a_second(outcome.cpu),
                      !outcome.difference.empty() ? "DIFFER in " + outcome.difference
                      : outcome.was_not_compiled
                          ? "agree, but nothing ran compiled: " + outcome.gpu.backend_note
                          : "agree"));
  });
  print(agrees ? "The GPU agrees with the CPU in every figure.\n"
               : "The GPU does not agree with the CPU. Use --backend cpu.\n");
  return agrees ? 0 : 1;
}

}  // namespace epi::cli
