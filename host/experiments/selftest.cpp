#include "host/experiments/selftest.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace epi {

namespace {

struct Probe {
  const char* name;
  const char* program;   // {0} is its size
  std::int64_t divisor;  // of the scale
  void (*adjust)(RunOptions&) = [](RunOptions&) {};
  Language language = Language::butf;
};

constexpr const char* kMixed =
    "sum (map (\\(f, xs) -> sum (map (f, xs)), map (\\i -> (if i & 1 then (* i) else \\x -> x / 3, "
    "iota (i % 9)), iota {0})))";

constexpr auto kProbes = std::to_array<Probe>({
    {"flat map", "sum (map (\\i -> (i * 6364136223846793005 >> 33) % 1000, iota {0}))", 1},
    {"scan", "(scan ((+), 0, map ((& 7), iota {0})))[{0} - 1]", 1},
    {"sort", "take (5, sort (map (\\i -> i * 2654435761 & 65535, iota ({0} + 5))))", 64},
    {"divergent loops",
     "sum (map (\\i -> snd (loop (x, k) = (i + 1, 0) while x > 1 do (if x & 1 then 3 * x + 1 else "
     "x / 2, k + 1)), iota {0}))",
     64},
    {"fork and join", "let rec f n = if n < 2 then 1 else f (n / 2) + f (n - n / 2) in f {0}", 8},
    {"one lane", "loop s = 0 for i < {0} do s ^ i * i", 256},
    {"arrays of tuples",
     "reduce (\\(a, b) -> (fst a + snd b, snd a ^ fst b), (0, 0), zip (iota {0}, iota {0}))", 4},
    {"closures, ragged arrays", kMixed, 16},
    {"the same, profiled", kMixed, 64, [](RunOptions& o) { o.profile = true; }},
    {"the same, unfused", kMixed, 64, [](RunOptions& o) { o.fuse = false; }},
    {"the same, collecting", kMixed, 256, [](RunOptions& o) { o.collect_always = true; }},
    {"the same, unflattened", kMixed, 1024, [](RunOptions& o) { o.flatten = false; }},
    {"floats", "sum (map (\\i -> sqrt (0.5 * i) / (i + 1.0), iota {0}))", 4},
    {"writes that collide",
     "let is = map (\\i -> i * i % 1009, iota {0}) in (scatter (iota 999, is, iota {0}), "
     "hist (\\(a, b) -> 3 * a + b, 0, 999, is, iota {0}))",
     64},
    {"first of many faults", "map (\\i -> [1, 2, 3][i % 7] / (i - 5), iota ({0} + 7))", 16},
    {"broadcast", "Repeat({0}, r, d) | !r(i, _). a(x). [i < 3] o<i + x> | d(). *a:<7>", 16,
     [](RunOptions&) {}, Language::epi},
});

}  // namespace

std::string difference_between(const Result& a, const Result& b) {
  if (a.status != b.status)
    return fmt::format("status {} against {}: {}{}", to_string(a.status), to_string(b.status),
                       a.error.message, b.error.message);
  if (a.status != Status::ok)
    return a.error.message == b.error.message ? ""
                                              : a.error.message + " against " + b.error.message;
  const bool same_values = a.outputs && b.outputs
                               ? std::ranges::is_permutation(*a.outputs, *b.outputs)
                               : a.value == b.value;
  if (!same_values) return "the value";
  if (a.work != b.work) return fmt::format("work {} against {}", a.work, b.work);
  if (a.span != b.span) return fmt::format("span {} against {}", a.span, b.span);
  if (a.reductions && b.reductions && a.reductions != b.reductions)
    return "the counts of reductions";
  return a.profile && b.profile && a.profile->widths != b.profile->widths ? "the widths" : "";
}

bool run_selftest(const RunOptions& options, const GpuPolicy& gpu, std::int64_t scale,
                  const std::function<void(const SelftestOutcome&)>& report) {
  bool agrees = true;
  for (const Probe& probe : kProbes) {
    const std::string text =
        fmt::format(fmt::runtime(probe.program), std::max<std::int64_t>(scale / probe.divisor, 4));
    const Program program = Program::from_text(text, {probe.language});
    RunOptions adjusted = options;
    probe.adjust(adjusted);
    adjusted.backend = Backend::cpu;
    adjusted.jit = Jit::never;
    const Result cpu = dispatch(program.compiled(), {}, adjusted);
    const bool can_compile =
        !adjusted.profile && adjusted.fuse && cpu.usage && cpu.usage->flattened;
    adjusted.backend = Backend::cuda;
    for (const Jit jit : {Jit::never, Jit::always}) {
      if (jit == Jit::always && (!can_compile || options.jit == Jit::never)) continue;
      adjusted.jit = jit;
      SelftestOutcome outcome{jit == Jit::never ? probe.name : "  in generated code", "", cpu,
                              dispatch(program.compiled(), {}, adjusted, gpu)};
      if (outcome.gpu.status == Status::device) throw Error(Status::device, outcome.gpu.error);
      outcome.difference = difference_between(outcome.cpu, outcome.gpu);
      outcome.was_not_compiled =
          jit == Jit::always && cpu.status == Status::ok && outcome.gpu.compiled_work == 0;
      agrees = agrees && outcome.difference.empty();
      report(outcome);
    }
  }
  return agrees;
}

}  // namespace epi
