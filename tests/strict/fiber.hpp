// A thread of control with its own stack, which runs only when it is switched to.
//
// A switch orders nothing in the eyes of ThreadSanitizer, so it reports a race between two fibers
// just as between two threads, and on every run.
#pragma once

#include <cstddef>

/// For the scheduler's own state, which all fibers touch in turn.
#define EPI_UNCHECKED __attribute__((no_sanitize("thread"), noinline))

namespace epi::tests {

class Fiber {
 public:
  /// Stands for the calling thread.
  Fiber();
  /// `body` starts at the first switch, and must not return.
  Fiber(void (*body)(void*), void* argument);
  Fiber(const Fiber&) = delete;
  Fiber& operator=(const Fiber&) = delete;
  ~Fiber();

  void switch_to(Fiber& next);

 private:
  static void start();
  static void jump(Fiber& next);
  void arrive(void* fake_stack);

  void (*body_)(void*) = nullptr;
  void* argument_ = nullptr;
  void* stack_ = nullptr;
  const void* stack_bottom_ = nullptr;
  std::size_t stack_bytes_ = 0;
  void* resume_[5] = {};
  bool started_ = true;
  Fiber* previous_ = nullptr;
  void* race_state_ = nullptr;
};

/// What happened before `publish` is ordered before what follows a later `observe` of the token.
void publish(void* token);
void observe(void* token);

}  // namespace epi::tests
