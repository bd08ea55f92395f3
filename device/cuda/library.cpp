#include "device/cuda/library.hpp"

#include <fmt/format.h>

#include "device/cuda/calls.hpp"
#include "device/generated/build.hpp"

#if CUDART_VERSION < 12080
#include <cuda.h>
#endif

namespace epi::device::cuda {

namespace {

#if CUDART_VERSION >= 12080

cudaError_t load(void** handle, const char* image) {
  return cudaLibraryLoadData(reinterpret_cast<cudaLibrary_t*>(handle), image, nullptr, nullptr, 0,
                             nullptr, nullptr, 0);
}

cudaError_t unload(void* handle) { return cudaLibraryUnload(static_cast<cudaLibrary_t>(handle)); }

cudaError_t find(void** kernel, void* handle, const char* name) {
  return cudaLibraryGetKernel(reinterpret_cast<cudaKernel_t*>(kernel),
                              static_cast<cudaLibrary_t>(handle), name);
}

cudaError_t start(void* kernel, unsigned blocks, unsigned threads, void** parameters) {
  return cudaLaunchKernel(kernel, blocks, threads, parameters, 0, nullptr);
}

#else

// An older runtime loads no code, but hands out the driver's functions, so epi need not link to the
// driver. The two give their errors the same numbers.
template <class Function, class... Arguments>
cudaError_t ask_driver(const char* name, Arguments... arguments) {
  void* function = nullptr;
  const cudaError_t code = cudaGetDriverEntryPoint(name, &function, cudaEnableLegacyStream);
  if (function == nullptr) return code != cudaSuccess ? code : cudaErrorSymbolNotFound;
  return static_cast<cudaError_t>(reinterpret_cast<Function*>(function)(arguments...));
}

cudaError_t load(void** handle, const char* image) {
  return ask_driver<decltype(cuModuleLoadData)>("cuModuleLoadData",
                                                reinterpret_cast<CUmodule*>(handle), image);
}

cudaError_t unload(void* handle) {
  return ask_driver<decltype(cuModuleUnload)>("cuModuleUnload", static_cast<CUmodule>(handle));
}

cudaError_t find(void** kernel, void* handle, const char* name) {
  return ask_driver<decltype(cuModuleGetFunction)>("cuModuleGetFunction",
                                                   reinterpret_cast<CUfunction*>(kernel),
                                                   static_cast<CUmodule>(handle), name);
}

cudaError_t start(void* kernel, unsigned blocks, unsigned threads, void** parameters) {
  return ask_driver<decltype(cuLaunchKernel)>("cuLaunchKernel", static_cast<CUfunction>(kernel),
                                              blocks, 1U, 1U, threads, 1U, 1U, 0U, nullptr,
                                              parameters, nullptr);
}

#endif

}  // namespace

Library::Library(std::string image, int device) : image_(std::move(image)), device_(device) {
  use_device(device_);
  const cudaError_t code = load(&handle_, image_.c_str());
  if (code == cudaSuccess) return;
  (void)cudaGetLastError();
  throw CompileFailure(
      fmt::format("the driver refuses generated code: {}", cudaGetErrorString(code)));
}

Library::~Library() {
  if (cudaSetDevice(device_) == cudaSuccess) (void)unload(handle_);
}

Library::Kernel Library::kernel(const std::string& name) const {
  Kernel found = nullptr;
  check(find(&found, handle_, name.c_str()), "the search for a generated kernel");
  return found;
}

void Library::launch(Kernel kernel, unsigned blocks, unsigned threads, void* parameter) {
  check(start(kernel, blocks, threads, &parameter), "a launch of generated code");
}

}  // namespace epi::device::cuda
