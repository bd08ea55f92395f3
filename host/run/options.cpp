#include "host/run/options.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <sstream>

#include "host/support/encoding.hpp"

namespace epi {

namespace {

using Text = const std::string&;

[[noreturn]] void refuse(std::string_view wanted, Text text) {
  throw Error(fmt::format("expected {}, but got `{}`", wanted, text));
}

template <class Enum>
Enum choice(Text text, std::initializer_list<std::string_view> names) {
  const auto* found = std::ranges::find(names, text);
  if (found == names.end()) refuse(fmt::format("one of {}", fmt::join(names, ", ")), text);
  return static_cast<Enum>(found - names.begin());
}

bool parse_switch(Text text) { return choice<bool>(lower_case(text), {"false", "true"}); }

template <class Number>
std::optional<Number> whole_text_as(std::string_view text) {
  Number number{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc() && end == text.data() + text.size() && number >= 0
             ? std::optional(number)
             : std::nullopt;
}

constexpr double kLargest = 9e18;

std::int64_t parse_bytes(Text text) {
  std::string_view digits = text;
  for (const char letter : {'b', 'i'}) {
    if (!digits.empty() && std::tolower(digits.back()) == letter) digits.remove_suffix(1);
  }
  const std::size_t unit =
      digits.empty()
          ? std::string::npos
          : std::string_view("kmgt").find(static_cast<char>(std::tolower(digits.back())));
  if (unit != std::string::npos) digits.remove_suffix(1);
  const auto amount = whole_text_as<double>(digits);
  if (!amount) refuse("a size such as 500M or 4G", text);
  return static_cast<std::int64_t>(
      std::min(kLargest, std::ldexp(*amount, 10 * static_cast<int>(unit + 1))));
}

double parse_seconds(Text text) {
  const auto seconds = whole_text_as<double>(text);
  if (!seconds) refuse("a number of seconds", text);
  return *seconds;
}

int parse_small(Text text, int least) {
  constexpr int kMost = 1024;
  const auto number = whole_text_as<int>(text);
  if (!number || *number < least || *number > kMost)
    refuse(fmt::format("a number from {} to {}", least, kMost), text);
  return *number;
}

std::uint64_t parse_seed(Text text) {
  const auto seed = whole_text_as<std::uint64_t>(text);
  if (!seed) refuse("a whole number, not negative", text);
  return *seed;
}

Marks parse_marks(Text text) {
  Marks marks{false, false, false, false, false, false, false};
  const std::array fields{&marks.app, &marks.branch, &marks.index, &marks.map,
                          &marks.op,  &marks.size,   &marks.iota};
  std::istringstream list(text == "none"  ? ""
                          : text == "all" ? "app,if,index,map,op,size,iota"
                                          : text);
  for (std::string name; std::getline(list >> std::ws, name, ',');) {
    *fields.at(choice<std::size_t>(name, {"app", "if", "index", "map", "op", "size", "iota"})) =
        true;
  }
  return marks;
}

using enum OptionSpec::For;

constexpr auto kSpecs = std::to_array<OptionSpec>({
    {"lang", compiling, "butf|epi", "The language; by default epi for a .epi file, else butf",
     [](Options& o, Text t) { o.compile.language = choice<Language>(t, {"butf", "epi"}); }},
    {"translation", compiling, "repaired|printed",
     "printed keeps three faults of the paper's rules",
     [](Options& o, Text t) {
       o.compile.translation = choice<Translation>(t, {"repaired", "printed"});
     }},
    {"important", compiling, "STEPS",
     "The steps that count: app,if,index,map,op by default; also size, iota",
     [](Options& o, Text t) { o.compile.important = parse_marks(t); }},
    {"no-fuse", lowering, "", "Make every important step wait for its own round",
     [](Options& o, Text t) { o.run.fuse = !parse_switch(t); }},
    {"no-flatten", lowering, "", "Send every channel through the general channel table",
     [](Options& o, Text t) { o.run.flatten = !parse_switch(t); }},
    {"profile", running, "", "Show where the work and the span come from",
     [](Options& o, Text t) { o.run.profile = parse_switch(t); }},
    {"backend", running, "auto|cpu|cuda", "auto moves a long, wide run to a GPU, if there is one",
     [](Options& o, Text t) { o.run.backend = choice<Backend>(t, {"auto", "cpu", "cuda"}); }},
    {"jit", running, "auto|always|never", "When to run generated code; auto compiles a hot program",
     [](Options& o, Text t) { o.run.jit = choice<Jit>(t, {"auto", "always", "never"}); }},
    {"device", running, "N", "Which GPU; see `epi devices`",
     [](Options& o, Text t) { o.run.device = parse_small(t, 0); }},
    {"threads", running, "N", "CPU threads; by default all cores",
     [](Options& o, Text t) { o.run.threads = parse_small(t, 1); }},
    {"engine", running, "bulk|stepper|butf", "The engine, or one of its two slow references",
     [](Options& o, Text t) { o.run.engine = choice<Engine>(t, {"bulk", "stepper", "butf"}); }},
    {"seed", running, "N", "For the stepper's choices",
     [](Options& o, Text t) { o.run.seed = parse_seed(t); }},
    {"max-rounds", running, "N", "Stop if the span would exceed this",
     [](Options& o, Text t) { o.run.max_rounds = parse_count(t); }},
    {"max-work", running, "N", "Stop if the work would exceed this",
     [](Options& o, Text t) { o.run.max_work = parse_count(t); }},
    {"max-memory", running, "SIZE", "Such as 4G; by default most of what is available",
     [](Options& o, Text t) { o.run.max_memory = parse_bytes(t); }},
    {"timeout", running, "SECONDS", "Stop after this long",
     [](Options& o, Text t) { o.run.timeout = parse_seconds(t); }},
    {"collect-always", running, "", "Collect garbage after every wave, to test the collector",
     [](Options& o, Text t) { o.run.collect_always = parse_switch(t); }},
});

}  // namespace

std::span<const OptionSpec> option_specs() { return kSpecs; }

std::int64_t parse_count(const std::string& text) {
  std::string digits = text;
  std::erase(digits, '_');
  if (const auto count = whole_text_as<std::int64_t>(digits)) return *count;
  const auto real = whole_text_as<double>(digits);
  if (!real || *real != std::floor(*real) || *real > kLargest)
    refuse("a whole number, not negative", text);
  return static_cast<std::int64_t>(*real);
}

void set_option(Options& options, std::string name, const std::string& value) {
  std::ranges::replace(name, '_', '-');
  const bool negated = name == "fuse" || name == "flatten";
  const auto* spec = std::ranges::find(kSpecs, negated ? "no-" + name : name, &OptionSpec::name);
  if (spec == kSpecs.end()) throw Error(fmt::format("{} `{}`", kUnknownOption, name));
  try {
    spec->set(options, !negated ? value : parse_switch(value) ? "false" : "true");
  } catch (const Error& error) {
    throw Error(fmt::format("--{}: {}", name, error.diagnostic().message));
  }
}

}  // namespace epi
