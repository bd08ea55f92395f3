#include "tests/support/checks.hpp"

#include <cmath>
#include <cstdlib>

#include "host/run/bulk.hpp"
#include "host/run/options.hpp"
#include "host/values/formats.hpp"
#include "tests/strict/strict_backend.hpp"

namespace epi::tests {

Result Runner::operator()(const Program& program, const std::vector<Value>& inputs) const {
  if (!backend) return program.run(inputs, options);
  Watchdog watchdog(options);
  return run_bulk(program.compiled(), inputs, *backend(), watchdog);
}

Runner Runner::with(const std::string& option, const std::string& value) const {
  Options changed{{}, options};
  set_option(changed, option, value);
  return {name + " " + option + "=" + value, changed.run, backend};
}

Runner on_cpu() {
  return {"cpu", {.backend = Backend::cpu, .threads = 2, .profile = true, .jit = Jit::never}};
}

Runner on_one_thread() { return on_cpu().with("threads", "1"); }

Runner on_strict(std::uint64_t seed) {
  return {"strict", {.profile = true, .jit = Jit::never}, [seed] {
            return std::make_unique<StrictBackend>(seed);
          }};
}

Runner generated(const Runner& runner) {
  return runner.with("profile", "false").with("jit", "always");
}

std::vector<Runner> modes_of(const Runner& runner) {
  return {runner, runner.with("profile", "false"), runner.with("no-fuse"),
          runner.with("no-flatten")};
}

Program butf(std::string text) { return Program::from_text(std::move(text)); }
Program process(std::string text) { return Program::from_text(std::move(text), {Language::epi}); }
Value value_of(const std::string& text) { return read_argument(text); }

std::string refusal(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return "";
}

bool mentions(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

std::string repeated(const std::string& text, int times) {
  std::string all;
  for (int k = 0; k < times; ++k) all += text;
  return all;
}

int trials(int usual) {
  const char* scale = std::getenv("EPI_TEST_SCALE");
  return static_cast<int>(std::ceil(usual * (scale != nullptr ? std::strtod(scale, nullptr) : 1)));
}

}  // namespace epi::tests
