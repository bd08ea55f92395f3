#include "host/support/deep.hpp"

#include <pthread.h>

#include <cstdint>
#include <exception>
#include <new>

namespace epi {

namespace {

constexpr std::size_t kFreshStackBytes = std::size_t{32} << 20;
constexpr std::size_t kMarginBytes = std::size_t{128} << 10;

std::uintptr_t lowest_safe_address() {
  pthread_attr_t attributes;
  void* bottom = nullptr;
  std::size_t size = 0;
  if (pthread_getattr_np(pthread_self(), &attributes) != 0) {
    return reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0)) - kMarginBytes;
  }
  pthread_attr_getstack(&attributes, &bottom, &size);
  pthread_attr_destroy(&attributes);
  return reinterpret_cast<std::uintptr_t>(bottom) + kMarginBytes;
}

}  // namespace

bool stack_is_low() {
  thread_local const std::uintptr_t lowest = lowest_safe_address();
  return reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0)) < lowest;
}

void run_on_fresh_stack(const std::function<void()>& function) {
  struct Call {
    const std::function<void()>* function;
    std::exception_ptr failure;
  } call{&function, nullptr};
  const auto start = [](void* argument) -> void* {
    auto& own = *static_cast<Call*>(argument);
    try {
      (*own.function)();
    } catch (...) {
      own.failure = std::current_exception();
    }
    return nullptr;
  };

  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, kFreshStackBytes);
  pthread_t thread{};
  const int error = pthread_create(&thread, &attributes, start, &call);
  pthread_attr_destroy(&attributes);
  if (error != 0) throw std::bad_alloc();
  pthread_join(thread, nullptr);
  if (call.failure) std::rethrow_exception(call.failure);
}

}  // namespace epi
