#include "device/cuda/gpu_build.hpp"

#include <fmt/format.h>

#include <future>

#include "device/cuda/calls.hpp"
#include "device/cuda/kernels.hpp"
#include "device/cuda/library.hpp"
#include "device/cuda/nvrtc.hpp"
#include "device/generated/cache.hpp"
#include "device/session.hpp"

// A stand-in for the runtime may lack these, and then has stacks of a fixed size.
#pragma weak cudaDeviceGetLimit
#pragma weak cudaDeviceSetLimit

namespace epi::device::cuda {

namespace {

class GpuLauncher : public Launcher {
 public:
  GpuLauncher(Session& session, const CodeText& code, const Library& library, int device,
              const GpuInfo& card)
      : session_(session),
        code_(code),
        library_(library),
        device_(device),
        threads_(Word{card.multiprocessors} * card.threads_per_multiprocessor),
        kernels_(code.routines.size()) {
    if (std::ranges::none_of(code.routines, &RoutineTraits::is_recursive) ||
        &cudaDeviceSetLimit == nullptr)
      return;
    use_device(device_);
    std::size_t bytes = 0;
    check(cudaDeviceGetLimit(&bytes, cudaLimitStackSize), "cudaDeviceGetLimit");
    if (bytes >= generated::kGpuStackBytes) return;
    if (cudaDeviceSetLimit(cudaLimitStackSize, generated::kGpuStackBytes) == cudaSuccess) return;
    (void)cudaGetLastError();
    throw CompileFailure("the GPU has no memory for the stacks of generated code");
  }

  void launch(int routine, generated::Launch launch) override {
    use_device(device_);
    const RoutineTraits& traits = code_.routines[routine];
    const Word lanes = launch.end_lane;
    set_budgets(launch, routine);
    const Word width = launch.in_teams ? kWarp : 1;
    // Between slices, the run can be stopped.
    const Word slice = traits.batch > 0 ? kFlatSlice : kLanesPerThread * threads_ / width;
    for (; launch.first_lane < lanes; launch.first_lane = launch.end_lane) {
      if (launch.first_lane > 0 && has_failed(launch) && traits.is_cell) return;
      launch.end_lane = std::min(lanes, launch.first_lane + slice);
      const Word wanted = (launch.end_lane - launch.first_lane) * width;
      const Word blocks = kernels::divide_up(traits.is_cell ? std::min(wanted, threads_) : wanted,
                                             kThreadsPerBlock);
      session_.note_launch();
      Library::launch(kernel(routine), static_cast<unsigned>(blocks), kThreadsPerBlock, &launch);
    }
  }

  [[nodiscard]] bool hands_back() const override { return true; }

  [[nodiscard]] Word heap_words(int routine, Word lanes) const override {
    constexpr Word kLeast = Word{1} << 18;
    constexpr Word kPerThread = 256;
    if (!code_.routines[routine].needs_heap) return 0;
    return kLeast + kPerThread * lanes * (runs_in_teams(routine, lanes) ? kWarp : 1);
  }

  /// Spread until the card is full, and then go deep.
  [[nodiscard]] bool are_too_few(int routine, Word lanes) const override {
    const RoutineTraits& traits = code_.routines[routine];
    return traits.branches && lanes * (traits.has_maps ? kWarp : 4) < threads_;
  }

 private:
  static constexpr Word kWarp = 32;
  static constexpr Word kFlatSlice = Word{1} << 30;
  static constexpr Word kLanesPerThread = 16;

  [[nodiscard]] bool runs_in_teams(int routine, Word lanes) const {
    return code_.routines[routine].has_maps && 8 * lanes < threads_;
  }

  /// The emptier the card, the sooner a lane gives up a map, for the interpreter to spread.
  void set_budgets(generated::Launch& launch, int routine) const {
    constexpr int kFuel = 1 << 17;
    constexpr int kFuelOfFirstTry = 1 << 8;
    constexpr Word kLong = Word{1} << 16;
    const Word lanes = launch.end_lane;
    launch.in_teams = runs_in_teams(routine, lanes);
    launch.fuel = are_too_few(routine, lanes) ? kFuelOfFirstTry : kFuel;
    const bool is_busy = 8 * lanes * (launch.in_teams ? kWarp : 1) >= threads_;
    launch.longest_flat_map = is_busy ? kLong : 32 * kWarp;
    launch.longest_nested_map = is_busy ? kLong : kWarp;
    launch.longest_lone_map = is_busy ? kLong / 16 : 2 * kWarp;
  }

  bool has_failed(const generated::Launch& launch) {
    generated::Report report{};
    session_.download(&report, launch.report);
    Standing standing = session_.standing();
    if (report.failures == 0) standing.tally.add(report.tally);
    session_.check_limits(standing);
    return report.failures > 0;
  }

  Library::Kernel kernel(int routine) {
    Library::Kernel& found = kernels_[routine];
    if (found == nullptr) found = library_.kernel(fmt::format("epi_routine_{}", routine));
    return found;
  }

  Session& session_;
  const CodeText& code_;
  const Library& library_;
  int device_;
  Word threads_;  // that the card holds at once
  std::vector<Library::Kernel> kernels_;
};

/// NVRTC runs on a thread of this process and cannot be stopped, so its future waits for it.
class GpuBuild : public Build {
 public:
  GpuBuild(const CodeText& code, int device, const GpuInfo& card)
      : code_(code),
        device_(device),
        card_(card),
        entry_(fmt::format("// CUDA {}, for {}.{}{}\n{}", CUDART_VERSION, card.major, card.minor,
                           prefers_ptx() ? " as PTX" : "", code.for_gpu())) {}

  bool find() override {
    if (std::optional<std::string> image = entry_.read()) load(std::move(*image));
    return library_ != nullptr;
  }

  bool advance() override {
    if (library_ != nullptr) return true;
    if (!compiled_.valid()) {
      compiled_ =
          std::async(std::launch::async | std::launch::deferred, [this] { return compile(); });
    }
    if (compiled_.wait_for(std::chrono::seconds(0)) == std::future_status::timeout) return false;
    load(compiled_.get());
    return true;
  }

  void cancel() override {}

  [[nodiscard]] std::string cache_problem() const override {
    return library_ != nullptr ? cache_problem_ : "";
  }

  std::unique_ptr<Launcher> launcher(Session& session) override {
    return std::make_unique<GpuLauncher>(session, code_, *library_, device_, card_);
  }

 private:
  std::string compile() {
    std::string image = compile_for_gpu(entry_.key(), target_option(card_));
    try {
      entry_.prepare_to_write();
      entry_.write(image);
      cache_problem_ = entry_.problem();
    } catch (const CompileFailure& failure) {
      cache_problem_ = failure.what();
    }
    return image;
  }

  void load(std::string image) { library_ = std::make_unique<Library>(std::move(image), device_); }

  const CodeText& code_;
  int device_;
  GpuInfo card_;
  CacheEntry entry_;
  std::string cache_problem_;
  std::unique_ptr<Library> library_;
  std::future<std::string> compiled_;
};

}  // namespace

std::unique_ptr<Build> build_for_gpu(const CodeText& code, int device, const GpuInfo& card) {
  return std::make_unique<GpuBuild>(code, device, card);
}

}  // namespace epi::device::cuda
