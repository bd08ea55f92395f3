#include <fmt/ranges.h>

#include <algorithm>

#include "tests/support/random_programs.hpp"

namespace epi::tests {
namespace {

/// Every channel is private to a gadget in which no choice of partners can be told from another.
class RaceFreeGenerator {
 public:
  explicit RaceFreeGenerator(std::uint64_t seed) : dice_(seed) {}

  std::string process(int depth, const std::string& known) {
    if (depth == 0)
      return fmt::format("{}o<{} + {}>", dice_.one_in(3) ? "*" : "", known, dice_.below(9));
    const auto next = [&](const std::string& name) { return process(dice_.below(depth), name); };
    const auto mark = [&] { return std::string(dice_.one_in(2) ? "*" : ""); };
    const std::string x = fmt::format("x{}", ++names_);
    const std::vector<std::string> marks{mark(), mark()};
    const std::vector<std::string> parts{next(x), next(known)};
    const std::vector<std::string> gadgets{
        "new c. ({m}c<{k} * 3>. {Q} | {n}c({x}). {P})",
        "new c. (!{m}c({x}). {P} | {n}c<{k}> | c<{k} - 1>. {Q} | c<7>)",
        "new c. (!{m}c<{k}> | {n}c({x}). {P} | c({x}). c(_). o<{x}> | {Q})",
        "new c. (c<{k}> | c<{k}> | c<{k}> | {m}c({x}). {P} | {m}c({x}). {Q})",
        "new c. (*c:<{k}>. {Q} | {m}c({x}). {P} | !{n}c({x}). o<{x}> | c(_, _). o<0>)",
        "new c. ({m}c:<{k}>. {Q})",
        "{m}[{k} % 2 = 0] {Q}, new c. (c<1> | c({x}). {P})",
        "new h. (h<{k} % 2> | h(i). h@i<5> | {m}h@0({x}). {P} | h@1({x}). o<{x}> | h@len(_). {Q})",
        "new h a b. (h@a<{k}> | h@b(_). o<0> | {m}h@a({x}). {n}[a != b] {P}, {Q})",
        "new s. (!new r. {m}s<r> | s(a). s(b). [a = b] o<0>, (a<{k}> | {n}a({x}). {P}))",
        "new r d. (Repeat({k} % 5, r, d) | !{m}r({x}, _). {P} | {n}d(). {Q})",
        "new h. (Cell(h, 0, {k}) | Cell(h, 1, 4) | !h@len<2> | {m}o<h> | new v. ({n}h@all:<v> | "
        "!v(_, {x}). {P}))",
        "new c. (c<{k} % 4> | !{m}c({x}). [{x} > 0] c<{x} - 1>, {P})",
    };
    return "(" +
           fmt::format(fmt::runtime(dice_.pick(gadgets)), fmt::arg("m", marks[0]),
                       fmt::arg("n", marks[1]), fmt::arg("k", known), fmt::arg("x", x),
                       fmt::arg("P", parts[0]), fmt::arg("Q", parts[1])) +
           ")";
  }

 private:
  Dice dice_;
  int names_ = 0;
};

std::string racy_sequence(Dice& dice, int tag) {
  std::string text;
  std::string known = std::to_string(tag);
  for (int length = 1 + dice.below(2); length > 0; --length) {
    // A server that could start itself again would never end.
    const bool serves = text.empty() && length == 1 && dice.one_in(4);
    const int action = serves ? 0 : dice.below(5);
    text += serves ? "!" : "";
    text += dice.one_in(3) ? "*" : "";
    text += dice.one_in(4) ? "b" : "a";
    text += action < 2 ? "(x). " : fmt::format("{}<{}>. ", action == 4 ? ":" : "", known);
    if (action < 2) known = fmt::format("x * 10 + {}", tag);
  }
  return text + (known.starts_with('x') ? "o<" + known + ">" : "0");
}

}  // namespace

std::string random_race_free_process(std::uint64_t seed) {
  RaceFreeGenerator generator(seed);
  const std::string first = generator.process(4, "5");
  return first + " | " + generator.process(3, "2");
}

std::string random_racy_process(std::uint64_t seed) {
  Dice dice(seed);
  std::string text = racy_sequence(dice, 1);
  for (int tag = 3 + dice.below(2); tag > 1; --tag) text += " | " + racy_sequence(dice, tag);
  return text;
}

std::string mutate(std::string term, std::uint64_t seed) {
  Dice dice(seed);
  const auto word_at = [&term](std::size_t at) {
    return term.substr(at, term.find_first_of(" .", at) - at);
  };
  const std::vector<std::pair<std::string, std::vector<std::string>>> changes{
      {"| ",
       {"| {0}(z). o<77> | ", "| {0}<5> | ", "| o<{0}> | ", "| !{0}@all(z). o<78> | ",
        "| Cell({0}, 0, 9) | ", "| !{0}@len<1> | ", "| {0}(y, z). o<79> | ", "| *"}},
      {"!", {""}},
      {"*", {""}},
      {"). ", {"). *"}},
      {"!= 0", {"!= 1", "> 0"}},
      {"k<", {"k:<"}},
  };
  const auto& [old_text, replacements] = changes[dice.one_in(2) ? 0 : dice.below(changes.size())];
  std::size_t at = term.find(old_text, dice.below(term.size()));
  if (at == std::string::npos) at = term.find(old_text);
  if (at == std::string::npos) return term;

  // {0} is one of the names of the restriction before it.
  std::size_t name = term.rfind("new ", at);
  name = name == std::string::npos ? 0 : name + 4;
  while (term[name + word_at(name).size()] == ' ' && dice.one_in(2))
    name += word_at(name).size() + 1;
  return term.replace(at, old_text.size(),
                      fmt::format(fmt::runtime(dice.pick(replacements)), word_at(name)));
}

std::string outcome_of(const Result& result) {
  if (result.status != Status::ok) return to_string(result.status);
  std::multiset<std::string> outputs;
  for (const Value& output : result.outputs.value_or(std::vector<Value>{}))
    outputs.insert(to_string(output));
  return fmt::format("{}; work {}, span {}", fmt::join(outputs, " "), result.work, result.span);
}

std::set<std::string> outcomes_of(const theory::Exploration& found) {
  std::set<std::string> all;
  for (const theory::Outcome& outcome : found.outcomes) {
    all.insert(outcome_of({.status = outcome.status,
                           .outputs = outcome.outputs,
                           .work = outcome.work,
                           .span = outcome.span}));
  }
  return all;
}

}  // namespace epi::tests
