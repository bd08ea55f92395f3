// Short ways to run a program and to compare runs.
#pragma once

#include <doctest/doctest.h>

#include <functional>
#include <string>

#include "device/backend.hpp"
#include "epi/epi.hpp"

namespace epi::tests {

using kernels::Word;

/// One way to run programs: an engine with its settings, on some back end.
struct Runner {
  std::string name;
  RunOptions options;
  /// Takes the place of the back end that the options would choose.
  std::function<std::unique_ptr<device::Backend>()> backend{};

  [[nodiscard]] Result operator()(const Program& program,
                                  const std::vector<Value>& inputs = {}) const;
  [[nodiscard]] Runner with(const std::string& option, const std::string& value = "true") const;
};

/// These profile their runs, so that the widths can be compared.
Runner on_cpu();
/// Without OpenMP, in which ThreadSanitizer sees races that are none.
Runner on_one_thread();
Runner on_strict(std::uint64_t seed = 0);
/// With `--jit always`, and so without a profile.
Runner generated(const Runner& runner);
/// Every mode of the bulk engine.
std::vector<Runner> modes_of(const Runner& runner);

Program butf(std::string text);
Program process(std::string text);
Value value_of(const std::string& text);

/// The message of the Error that `action` throws, or nothing.
std::string refusal(const std::function<void()>& action);
bool mentions(const std::string& text, const std::string& part);
std::string repeated(const std::string& text, int times);

/// How many seeds a property test tries: `usual`, times the variable EPI_TEST_SCALE.
int trials(int usual);
/// With a scale below 1, as under a sanitizer, the larger cases are left out too.
inline bool is_brief() { return trials(100) < 100; }

}  // namespace epi::tests
