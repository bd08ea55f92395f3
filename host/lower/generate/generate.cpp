#include "host/lower/generate/generate.hpp"

#include "host/lower/form/walk.hpp"
#include "host/lower/generate/routine_emitter.hpp"
#include "host/lower/recognise/flow.hpp"

namespace epi::lower {

namespace {

/// Past these sizes a compiler takes minutes, or refuses.
class SizeCheck {
 public:
  explicit SizeCheck(const Form& form) {
    constexpr std::size_t kMostRoutines = 1000;
    require(form.routines.size() <= kMostRoutines);
    for (const Routine& routine : form.routines) add(*routine.body, 0);
  }

 private:
  static void require(bool holds) {
    if (!holds) throw Obstacle{{}, "the program is too large to compile"};
  }

  void add(const Body& body, int depth) {
    constexpr int kDeepest = 120;
    constexpr Word kMostOperands = 100'000;
    require(depth <= kDeepest);
    for (const Statement& statement : body.statements) {
      each_use(statement,
               [this](const Operand& /*operand*/) { require(++operands_ <= kMostOperands); });
      if (const auto* branch = std::get_if<Branch>(&statement)) {
        for (const Body* arm : {branch->yes, branch->no}) add(*arm, depth + 1);
      }
    }
  }

  Word operands_ = 0;
};

std::string site_constant(std::string_view name, int number, const Tally& tally) {
  return fmt::format("constexpr Site {}{{{}, {{{}, {}, {}, {}}}}};\n", name, number, tally.work,
                     tally.comm, tally.broadcast, tally.conditional);
}

/// The task of a function takes its words apart, and puts the reply in their place.
std::string task_of_function(Word number, const Traits& traits) {
  std::string text = fmt::format(
      "EPI_LEAF Word task_{0}(Lane& lane, Word* words, Span) {{\n"
      "  const auto reply = routine_{0}(lane, words[0]",
      number);
  for (int k = 1; k <= traits.numbers + traits.references; ++k)
    text += fmt::format(", words[{}]", k);
  text += ");\n";
  for (int k = 0; k < traits.reply_words(); ++k)
    text += fmt::format("  words[{}] = reply.word[{}];\n", k + 1, k);
  return text + "  return reply.clock;\n}\n";
}

std::string closure_call_signature(const Form& form) {
  return fmt::format(
      "EPI_SMALL_ROUTINE Reply<2> routine_{}(Lane& lane, Word clock, Word number, Word closure, "
      "Word reference)",
      form.routines.size());
}

std::string closure_call(const Form& form) {
  std::string text = "// a call of any closure\n" + closure_call_signature(form) +
                     " {\n  switch (words_of(closure)[1]) {\n";
  for (std::size_t k = 0; k < form.routines.size(); ++k) {
    if (form.routines[k].role != Routine::Role::closure) continue;
    text += fmt::format(
        "    case {0}:\n      lane.count(kEntry{0});\n"
        "      return routine_{0}(lane, clock, number, closure, reference);\n",
        k);
  }
  return text + "    default: lane.give_up();\n  }\n}\n";
}

bool calls_closures(const Form& form) {
  bool found = false;
  for (const Routine& routine : form.routines) {
    each_statement(*routine.body, [&](const Statement& statement) {
      if (const auto* join = std::get_if<Join>(&statement)) {
        for (const Call& call : join->calls) found = found || call.callee.is_value();
      }
    });
  }
  return found;
}

std::string kernel_of(Word number, const Traits& traits) {
  if (traits.is_cell) {
    return fmt::format("EPI_{}_KERNEL({}, {}, {})\n", traits.batch > 0 ? "FLAT" : "CELL", number,
                       traits.numbers, traits.references);
  }
  return fmt::format("EPI_CALL_KERNEL({}, {}, {}, {}, {}, {})\n", number, traits.numbers,
                     traits.references, traits.reply_numbers, traits.reply_references,
                     traits.loops && !traits.is_recursive ? number : -1);
}

}  // namespace

device::CodeText generate(const Form& form) {
  const SizeCheck size(form);
  const std::vector<Traits> traits = find_traits(form);
  const Word count = std::ssize(form.routines);
  SiteTable sites;
  std::string entries;
  std::string declarations;
  std::string tasks;
  std::string definitions;
  std::string kernels;
  for (Word number = 0; number < count; ++number) {
    const Traits& own = traits[number];
    RoutineEmitter emitter(form, traits, number, sites);
    declarations += emitter.signature() + ";\n";
    definitions += "\n" + emitter.definition();
    kernels += kernel_of(number, own);
    if (own.is_cell) continue;
    entries +=
        fmt::format("constexpr Site kEntry{} = kSite{};\n", number, sites.number_of(own.entry));
    tasks += "\n" + task_of_function(number, own);
  }
  if (calls_closures(form)) {
    declarations += closure_call_signature(form) + ";\n";
    tasks += "\n" + task_of_function(count, traits[count]);
    definitions += "\n" + closure_call(form);
  }

  std::string text =
      "namespace epi::generated {\n\n"
      "// What each path stands for: work, comm, broadcast, conditional.\n";
  for (int k = 0; k < std::ssize(sites.tallies); ++k)
    text += site_constant(fmt::format("kSite{}", k), k, sites.tallies[k]);
  text += fmt::format("{}\n{}{}{}\n{}\n}}  // namespace epi::generated\n", entries, declarations,
                      tasks, definitions, kernels);
  return {std::move(text),
          {traits.begin(), traits.end() - 1},
          std::move(sites.tallies),
          std::ranges::any_of(traits, &Traits::stores_references)};
}

}  // namespace epi::lower
