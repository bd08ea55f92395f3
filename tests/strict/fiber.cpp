#include "tests/strict/fiber.hpp"

#include <sys/mman.h>
#include <ucontext.h>

#include <new>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif
#ifdef __SANITIZE_THREAD__
#include <sanitizer/tsan_interface.h>
#endif

#define EPI_SWITCHES_STACKS __attribute__((no_sanitize("thread", "address"), noinline))

namespace epi::tests {
namespace {

constexpr std::size_t kStackBytes = std::size_t{256} << 10;

Fiber* starting = nullptr;

}  // namespace

#ifdef __SANITIZE_THREAD__
Fiber::Fiber() : race_state_(__tsan_get_current_fiber()) {}
void publish(void* token) { __tsan_release(token); }
void observe(void* token) { __tsan_acquire(token); }
#else
Fiber::Fiber() = default;
void publish(void* /*token*/) {}
void observe(void* /*token*/) {}
#endif

Fiber::Fiber(void (*body)(void*), void* argument)
    : body_(body),
      argument_(argument),
      stack_(
          mmap(nullptr, kStackBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)),
      stack_bottom_(stack_),
      stack_bytes_(kStackBytes),
      started_(false) {
  if (stack_ == MAP_FAILED) throw std::bad_alloc();
#ifdef __SANITIZE_THREAD__
  race_state_ = __tsan_create_fiber(0);
#endif
}

Fiber::~Fiber() {
  if (stack_ == nullptr) return;
#ifdef __SANITIZE_THREAD__
  __tsan_destroy_fiber(race_state_);
#endif
#ifdef __SANITIZE_ADDRESS__
  __asan_unpoison_memory_region(stack_, kStackBytes);
#endif
  munmap(stack_, kStackBytes);
}

// swapcontext would make a system call for every switch, so a context only starts a fiber.
EPI_SWITCHES_STACKS void Fiber::jump(Fiber& next) {
  if (next.started_) __builtin_longjmp(next.resume_, 1);
  next.started_ = true;
  starting = &next;
  ucontext_t context;
  getcontext(&context);
  context.uc_stack = {next.stack_, 0, kStackBytes};
  context.uc_link = nullptr;
  makecontext(&context, start, 0);
  setcontext(&context);
}

EPI_SWITCHES_STACKS void Fiber::switch_to(Fiber& next) {
  void* fake_stack = nullptr;
  next.previous_ = this;
  if (__builtin_setjmp(resume_) == 0) {
#ifdef __SANITIZE_ADDRESS__
    __sanitizer_start_switch_fiber(&fake_stack, next.stack_bottom_, next.stack_bytes_);
#endif
#ifdef __SANITIZE_THREAD__
    __tsan_switch_to_fiber(next.race_state_, __tsan_switch_to_fiber_no_sync);
#endif
    jump(next);
  }
  arrive(fake_stack);
}

EPI_SWITCHES_STACKS void Fiber::arrive([[maybe_unused]] void* fake_stack) {
#ifdef __SANITIZE_ADDRESS__
  __sanitizer_finish_switch_fiber(fake_stack, &previous_->stack_bottom_, &previous_->stack_bytes_);
#endif
  previous_ = nullptr;
}

EPI_SWITCHES_STACKS void Fiber::start() {
  Fiber& self = *starting;
  self.arrive(nullptr);
  self.body_(self.argument_);
}

}  // namespace epi::tests
