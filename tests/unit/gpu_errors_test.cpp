#include "host/experiments/selftest.hpp"
#include "host/run/dispatch.hpp"
#include "tests/strict/strict_backend.hpp"
#include "tests/support/checks.hpp"

namespace epi::tests {
namespace {

using device::GpuError;
using Cause = GpuError::Cause;

/// A CUDA runtime whose one card is the strict executor, and which fails as it is told to.
struct FakeRuntime : device::GpuRuntime {
  struct Card : StrictBackend {
    explicit Card(const FakeRuntime& of) : runtime(of) {}

    void* allocate(std::size_t bytes) override {
      return runtime.is_full ? nullptr : StrictBackend::allocate(bytes);
    }

    void launch(const kernels::Kernel& kernel, Word workers) override {
      if (runtime.launch_error)
        throw GpuError{*runtime.launch_error, "a kernel", "an illegal address"};
      StrictBackend::launch(kernel, workers);
    }

    void download(void* to, const void* from, std::size_t bytes) override {
      StrictBackend::download(to, from, bytes);
      if (runtime.miscounts && bytes == sizeof(kernels::WaveStatus))
        ++static_cast<kernels::WaveStatus*>(to)->tally.comm;
    }

    const FakeRuntime& runtime;
  };

  [[nodiscard]] int driver_version() const override { return driver; }
  [[nodiscard]] int runtime_version() const override { return 13000; }

  [[nodiscard]] std::vector<device::GpuInfo> devices() const override {
    if (list_error) throw GpuError{*list_error};
    return {{"Test card", major, 0, 3, Word{1} << 30}};
  }

  [[nodiscard]] std::unique_ptr<device::Backend> open(
      int /*device*/, const device::GpuInfo& /*info*/) const override {
    ++opened;
    return std::make_unique<Card>(*this);
  }

  [[nodiscard]] Result run(RunOptions options, double start_seconds = 0) const {
    return dispatch(butf("sum (iota 100)").compiled(), {}, options,
                    {this, start_seconds, least_width});
  }

  int driver = 13000;
  int major = 8;
  Word least_width = 0;
  std::optional<Cause> list_error, launch_error;
  bool is_full = false;
  bool miscounts = false;
  mutable int opened = 0;
};

void check_device_failure(const FakeRuntime& runtime, const std::string& cause,
                          const std::string& cure) {
  const Result forced = runtime.run({.backend = Backend::cuda});
  CHECK(forced.status == Status::device);
  CHECK(mentions(forced.error.message, cause));
  CHECK(mentions(forced.error.message, cure));
  const Result automatic = runtime.run({});
  CHECK(automatic.value == Value(4950));
  CHECK(automatic.backend == "cpu");
  CHECK(mentions(automatic.backend_note, cause));
}

}  // namespace

TEST_CASE("each way in which a GPU fails names its cause and cure, and auto uses the CPU") {
  FakeRuntime runtime;
  SUBCASE("no driver") {
    runtime.driver = 0;
    runtime.list_error = Cause::driver;
    check_device_failure(runtime, "no NVIDIA driver", "install");
  }
  SUBCASE("an old driver") {
    runtime.driver = 12020;
    runtime.list_error = Cause::driver;
    check_device_failure(runtime, "CUDA 12.2", "update the driver");
  }
  SUBCASE("no card") {
    runtime.list_error = Cause::no_device;
    check_device_failure(runtime, "no GPU", "CUDA_VISIBLE_DEVICES");
  }
  SUBCASE("an old card") {
    runtime.major = 6;
    check_device_failure(runtime, "too old", "7.5");
  }
  SUBCASE("no code for the card") {
    runtime.launch_error = Cause::no_code;
    check_device_failure(runtime, "no code", "CMAKE_CUDA_ARCHITECTURES");
  }
  SUBCASE("a failed kernel") {
    runtime.launch_error = Cause::other;
    check_device_failure(runtime, "an illegal address", "selftest");
  }
}

TEST_CASE("device memory running out is a limit") {
  FakeRuntime runtime;
  SUBCASE("in an allocation") { runtime.is_full = true; }
  SUBCASE("in a launch") { runtime.launch_error = Cause::out_of_memory; }
  CHECK(runtime.run({.backend = Backend::cuda}).status == Status::limit);
  CHECK(runtime.run({}).value == Value(4950));
  CHECK(runtime.run({.max_memory = Word{1} << 28}).value == Value(4950));
}

TEST_CASE("auto leaves a narrow run on the CPU, however long it is") {
  FakeRuntime runtime;
  runtime.least_width = GpuPolicy{}.least_width;
  CHECK(mentions(runtime.run({}).backend_note, "too narrow"));
  CHECK(runtime.opened == 0);
}

TEST_CASE("auto starts a GPU only for a run that outlasts the start") {
  const FakeRuntime runtime;
  CHECK(runtime.run({}, 1000).backend == "cpu");
  CHECK(runtime.opened == 0);
  const Result moved = runtime.run({}, 0);
  CHECK(moved.backend == "cuda");
  CHECK(moved.value == Value(4950));
  CHECK(mentions(runtime.run({.backend = Backend::cuda, .device = 1}).error.message, "no GPU 1"));
}

TEST_CASE("the selftest passes a sound card and fails one that miscounts") {
  FakeRuntime runtime;
  const auto passes = [&] {
    return run_selftest({.jit = Jit::never}, {&runtime}, 512, [](const SelftestOutcome&) {});
  };
  CHECK(passes());
  runtime.miscounts = true;
  CHECK_FALSE(passes());
}

}  // namespace epi::tests
