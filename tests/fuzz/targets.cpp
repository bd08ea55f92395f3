// A libFuzzer target for each parser and reader. EPI_FUZZ_TARGET names the one to build.
#include <cstdlib>

#include "epi/epi.hpp"
#include "host/experiments/job.hpp"
#include "host/experiments/selftest.hpp"
#include "host/experiments/stated_results.hpp"
#include "host/growth/bound.hpp"
#include "host/values/containers.hpp"
#include "host/values/formats.hpp"
#include "host/values/table.hpp"
#include "host/values/tensor.hpp"

namespace epi::fuzz {

const RunOptions kBrief{.backend = Backend::cpu,
                        .threads = 1,
                        .max_rounds = 200,
                        .max_work = 2000,
                        .max_memory = 8 << 20,
                        .timeout = 0.1};

void require(bool holds) {
  if (!holds) std::abort();
}

/// Whatever parses must also run as the evaluator says.
void butf(const std::string& text) {
  const Program program = Program::from_text(text);
  RunOptions reference = kBrief;
  reference.engine = Engine::butf;
  const Result result = program.run({}, kBrief);
  if (result.status != Status::ok || result.value.weight() > 10'000 ||
      result.reductions.value_or(Reductions{}).total() > 100'000)
    return;
  reference.max_memory.reset();
  const Result expected = program.run({}, reference);
  require(expected.status == Status::limit || difference_between(result, expected).empty());
}

/// Whatever parses must print as a term that parses.
void calculus(const std::string& text) {
  const Program program = Program::from_text(text, {Language::epi});
  (void)program.run({}, kBrief);
  try {
    Program::from_text(program.list(Listing::epi), {Language::epi});
  } catch (const Error&) {
    require(false);
  }
}

void values(const std::string& bytes) {
  for (const Value& value : read_values("input", bytes)) {
    if (value.weight() < 10'000) require(read_values("written", to_string(value)).at(0) == value);
  }
}

void table(const std::string& text) { (void)read_table({"input", text}, {}); }
void npz(const std::string& bytes) { (void)read_npz(bytes); }
void claim(const std::string& text) { (void)parse_bound(text); }
void npy(const std::string& bytes) { values(std::string(kNpyMagic) + bytes); }
void futhark(const std::string& bytes) { values("b\x02" + bytes); }

/// A job may name files and lift its limits, so it is only read.
void job(const std::string& line) {
  const Job read(std::string_view(line), 1);
  require(!read.flaw.empty() || read.fields.is_object());
  Options options;
  for (const auto& [name, value] : read.fields.items()) set_option(options, name, dump(value));
}

void stated(const std::string& text) {
  if (text.find('@') == std::string::npos && text.find("growth") == std::string::npos)
    run_stated_results("input.butf", text, {{}, kBrief}, [](std::string_view /*note*/) {});
}

}  // namespace epi::fuzz

extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  try {
    epi::fuzz::EPI_FUZZ_TARGET({bytes, size});
  } catch (const epi::Error& refusal) {
    epi::fuzz::require(!refusal.diagnostic().message.empty());
  }
  return 0;
}
