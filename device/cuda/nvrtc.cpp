#include "device/cuda/nvrtc.hpp"

#include <cuda_runtime_api.h>
#include <dlfcn.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "device/generated/build.hpp"

namespace epi::device::cuda {

namespace {

/// The few calls that are needed, so that the build needs no part of NVRTC.
class Nvrtc {
 public:
  using Program = void*;

  static const Nvrtc& get() {
    static const Nvrtc kLoaded;
    return kLoaded;
  }

  /// They return 0 on success.
  template <class... Arguments>
  int operator()(const char* name, Arguments... arguments) const {
    void* function = dlsym(library_, name);
    if (function == nullptr) throw CompileFailure(fmt::format("this NVRTC lacks {}", name));
    return reinterpret_cast<int (*)(Arguments...)>(function)(arguments...);
  }

  /// Through nvrtcGet<what>Size and nvrtcGet<what>.
  [[nodiscard]] std::string output(Program program, const std::string& what) const {
    std::size_t size = 0;
    (*this)(("nvrtcGet" + what + "Size").c_str(), program, &size);
    std::string bytes(size, '\0');
    (*this)(("nvrtcGet" + what).c_str(), program, bytes.data());
    return bytes;
  }

 private:
  Nvrtc() {
    const std::string name = fmt::format("libnvrtc.so.{}", CUDART_VERSION / 1000);
    const char* chosen = std::getenv("EPI_NVRTC");
    library_ = dlopen(chosen != nullptr ? chosen : name.c_str(), RTLD_NOW);
    if (library_ == nullptr && chosen == nullptr) {
      // NVRTC opens its built-ins by name, which finds them once they are loaded.
      const std::string builtins = fmt::format("{}/libnvrtc-builtins.so.{}", EPI_CUDA_LIBRARIES,
                                               cuda_version(CUDART_VERSION));
      dlopen(builtins.c_str(), RTLD_NOW);
      library_ = dlopen(fmt::format("{}/{}", EPI_CUDA_LIBRARIES, name).c_str(), RTLD_NOW);
    }
    if (library_ == nullptr) {
      throw CompileFailure(
          fmt::format("NVRTC was not found: install {}, or name it in EPI_NVRTC", name));
    }
  }

  void* library_;
};

}  // namespace

bool prefers_ptx() {
  const char* forced = std::getenv("CUDA_FORCE_PTX_JIT");
  return EPI_CUDA_ONLY_PTX != 0 || (forced != nullptr && std::string_view(forced) == "1");
}

std::string target_option(const GpuInfo& card) {
  const Nvrtc& nvrtc = Nvrtc::get();
  int count = 0;
  nvrtc("nvrtcGetNumSupportedArchs", &count);
  std::vector<int> known(count);
  nvrtc("nvrtcGetSupportedArchs", known.data());
  const int wanted = 10 * card.major + card.minor;
  std::erase_if(known, [wanted](int one) { return one > wanted; });
  if (known.empty()) throw CompileFailure("NVRTC has no target for this card");
  const int best = std::ranges::max(known);
  return fmt::format("-arch={}_{}", best == wanted && !prefers_ptx() ? "sm" : "compute", best);
}

std::string compile_for_gpu(const std::string& source, const std::string& target) {
  const Nvrtc& nvrtc = Nvrtc::get();
  Nvrtc::Program program = nullptr;
  const char* const* none = nullptr;
  if (nvrtc("nvrtcCreateProgram", &program, source.c_str(), "program.cu", 0, none, none) != 0)
    throw CompileFailure("NVRTC cannot start");
  const std::array options{target.c_str(), "-std=c++20", "-default-device", "--fmad=false", "-w"};
  const bool compiled =
      nvrtc("nvrtcCompileProgram", program, static_cast<int>(options.size()), options.data()) == 0;
  const bool is_ptx = target.find("compute") != std::string::npos;
  const std::string output = nvrtc.output(program, !compiled ? "ProgramLog"
                                                   : is_ptx  ? "PTX"
                                                             : "CUBIN");
  nvrtc("nvrtcDestroyProgram", &program);
  if (compiled) return output;
  throw CompileFailure("NVRTC failed: " + output.substr(0, output.find_first_of({'\n', '\0'})));
}

}  // namespace epi::device::cuda
