// Questions about all the runs of a term: its outcomes, its bisimilarity to another, and its
// correspondence with a BUTF program. Each function throws Error for an input that it cannot use.
#pragma once

#include <array>

#include "epi/epi.hpp"
#include "host/calculus/rules.hpp"

namespace epi::theory {

/// An Eπ term, or a BUTF program that stands for its translation.
struct Subject {
  Program program;
  std::vector<Value> inputs{};
};

/// Without a language, a text that is no BUTF but is Eπ counts as Eπ.
Program compile_either(const std::string& text, CompileOptions options, const std::string& name);

/// Each program that takes inputs gets these.
std::array<Subject, 2> with_inputs(const Program& left, const Program& right,
                                   const std::vector<Value>& inputs);

enum class Schedule : std::uint8_t { rounds, free };

struct SearchOptions {
  Schedule schedule = Schedule::rounds;
  bool reduce = true;
  std::int64_t max_states = 1'000'000;
  bool draws = false;
  /// Of these, memory, time and `on_progress` apply.
  RunOptions limits{};
};

/// Sets `schedule`, `reduce`, `no-reduce` or `max-states`. Returns false for another name.
bool set_search_option(SearchOptions& options, std::string name, const std::string& value);

struct Search {
  std::int64_t states = 0;
  std::int64_t transitions = 0;
  double seconds = 0;
  /// Why it is incomplete, if it is.
  std::optional<Diagnostic> limit;
  bool interrupted = false;
};

using Reductions = std::vector<calculus::Reduction>;

struct Trace {
  Reductions reductions;
  std::string replay;  // for `replay`
};

struct Outcome {
  Status status = Status::ok;  // or stuck
  std::vector<Value> outputs{};
  std::int64_t work = 0;
  std::int64_t span = 0;
  /// A loop on the way has work or outputs, so that each further turn gives a further outcome.
  bool and_more = false;
  /// These two are missing if a limit left no room to follow the run again.
  std::optional<Trace> trace{};
  std::optional<Diagnostic> error{};
};

struct Exploration : Search {
  Schedule schedule = Schedule::rounds;
  std::vector<Outcome> outcomes;
  bool can_run_forever = false;
  std::optional<Trace> loop;  // it ends in a state that it has been in
  std::string dot;
};

Exploration explore(const Subject& subject, const SearchOptions& options);

/// Makes the run that `choices` stand for.
Result replay(const Subject& subject, const SearchOptions& options, const std::string& choices,
              const calculus::Observe& observe);

/// One side moves, and the other answers as well as it can.
struct Turn {
  int side;  // 0 or 1
  Reductions move;
  std::optional<Reductions> answer{};  // none in the last turn
};

struct Difference {
  std::string context;  // its name, if there is one
  std::vector<Turn> turns;
  std::string unmatched;  // what the side of the last turn does, and the other cannot
};

struct Equivalence : Search {
  std::vector<std::string> contexts;
  std::optional<Difference> difference;
};

/// In each context, or else in the empty one.
Equivalence equiv(const Subject& left, const Subject& right, const std::vector<Source>& contexts,
                  const SearchOptions& options);

struct MatchedStep {
  std::string rule;
  std::string expression;  // after the step
  Reductions reductions;   // of the translation of the expression before it
};

struct Mismatch {
  enum class Of : std::uint8_t { butf_step, important_reduction };
  Of of;
  MatchedStep step;  // the half of it that exists
};

struct Correspondence : Search {
  enum class End : std::uint8_t { value, stuck, loop };
  std::string expression;
  std::vector<MatchedStep> steps;
  End end = End::value;
  std::optional<Mismatch> mismatch;  // after the steps
};

Correspondence correspond(const Subject& subject, const SearchOptions& options);

}  // namespace epi::theory
