// How a back end compiles generated code, and runs it.
#pragma once

#include <memory>
#include <stdexcept>

#include "device/generated/code_text.hpp"
#include "kernels/generated/launch.hpp"

namespace epi::device {

class Session;

/// There will be no generated code. The message says why, in a few words.
struct CompileFailure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Generated code met something that only the interpreter can settle, from the start of the run.
struct GaveUp {};

/// One run's use of compiled code.
class Launcher {
 public:
  Launcher() = default;
  Launcher(const Launcher&) = delete;
  Launcher& operator=(const Launcher&) = delete;
  virtual ~Launcher() = default;

  /// Either hands back what it cannot finish, or throws GaveUp.
  virtual void launch(int routine, generated::Launch launch) = 0;

  [[nodiscard]] virtual bool hands_back() const { return false; }

  /// Words of the heap that a launch should find free.
  [[nodiscard]] virtual Word heap_words(int /*routine*/, Word /*lanes*/) const { return 0; }
  /// Whether these lanes had better spread further first.
  [[nodiscard]] virtual bool are_too_few(int /*routine*/, Word /*lanes*/) const { return false; }

  /// Objects that it has made outside the heap. A collection moves the live ones there.
  [[nodiscard]] virtual Word held_bytes() const { return 0; }
  virtual void drop_objects() {}
};

/// One program on its way to machine code. All calls may throw CompileFailure.
class Build {
 public:
  Build() = default;
  Build(const Build&) = delete;
  Build& operator=(const Build&) = delete;
  /// A compiler that is at work finishes for the sake of the cache.
  virtual ~Build() = default;

  /// Whether the code was in the cache, and is now loaded.
  virtual bool find() = 0;
  /// Starts the compiler if need be, and never waits. Returns whether the code is now loaded.
  virtual bool advance() = 0;
  virtual void cancel() = 0;
  /// Why the code cannot be cached, if so.
  [[nodiscard]] virtual std::string cache_problem() const = 0;

  /// For loaded code. The build must outlast it.
  virtual std::unique_ptr<Launcher> launcher(Session& session) = 0;
};

}  // namespace epi::device
