// The three reductions of Eπ, on states that can be copied, compared and stored.
#pragma once

#include "host/theory/canonical.hpp"
#include "host/theory/prospects.hpp"

namespace epi::theory {

/// One enabled reduction.
struct Move {
  Index actor;        // the sender or the conditional
  Index first, last;  // its receivers, in Moves::receivers
  bool important;
  bool observed;  // the observer is a receiver too
};

struct Moves {
  std::vector<Move> all;
  std::vector<Index> receivers;

  [[nodiscard]] std::span<const Index> receivers_of(const Move& move) const {
    return {receivers.data() + move.first, move.last - move.first};
  }

  /// Visits the agents that the move uses up.
  template <class Visit>
  void for_each_consumed(const State& state, const Move& move, Visit visit) const {
    if (!state.agents[move.actor].guard->replicated) visit(move.actor);
    for (const Index receiver : receivers_of(move)) {
      if (!state.agents[receiver].guard->replicated) visit(receiver);
    }
  }
};

/// Moves that fire together: one, or those of a round.
using Step = std::span<const Move>;

struct Effect {
  State next;
  std::size_t first_spawned = 0;  // among its agents, until it is settled
  std::vector<Datum> outputs;     // the numbers that went to `o`
  std::string taken;              // what the observer of free names got
  std::optional<Diagnostic> fault;
  /// If set, this gets each reduction.
  std::vector<calculus::Reduction>* trace = nullptr;
};

class Machine {
 public:
  /// The roots are normalised terms of the module.
  Machine(const Source& source, const calculus::Module& module, const std::vector<Process>& roots,
          Observer observer, ReferenceMeter& meter);

  void start(Process root, bool spells_names, Effect& effect);
  void find_moves(const State& state, Moves& moves);
  void fire(const State& state, const Moves& moves, Step step, Effect& effect);

  /// Drops what can never fire. `stranded` counts the unreplicated prefixes among that.
  void collect(State& state, std::map<Process, Word>* stranded = nullptr);
  void canonicalise(State& state) { canonicaliser_(state); }
  void load(std::string_view bytes, State& state) const {
    decode(bytes, guards_, free_names(), state);
  }

  /// The message that a send offers. Names past the state's are new ones. Throws Error.
  std::vector<Datum> message_of(const State& state, const Agent& sender);
  [[nodiscard]] Datum index_of(const State& state, const Agent& prefix) const;

  [[nodiscard]] Index free_names() const { return static_cast<Index>(module_.globals.size()); }
  [[nodiscard]] bool is_public(const State& state, const Agent& prefix) const;
  [[nodiscard]] Observer observer() const { return observer_; }
  [[nodiscard]] std::span<const Powers> observer_powers() const { return observer_powers_; }
  [[nodiscard]] const Source& source() const { return source_; }
  [[nodiscard]] const calculus::Module& module() const { return module_; }
  [[nodiscard]] ReferenceMeter& meter() const { return meter_; }

 private:
  [[nodiscard]] bool is_observed(const State& state, const Agent& sender) const;
  void enter(const State& state, const Agent& agent);
  void make_names(const std::vector<Name>& binders, State& state);
  void spawn(Process process, State& state);
  void decide(const State& state, const Move& move, Effect& effect);
  void communicate(const State& state, const Moves& moves, const Move& move, Effect& effect);
  void observe(const State& state, const Agent& sender, Effect& effect);

  const Source& source_;
  const calculus::Module& module_;
  Observer observer_;
  ReferenceMeter& meter_;
  PowerAnalysis analysis_;
  Guards guards_{analysis_, meter_};
  Canonicaliser canonicaliser_{free_names()};
  Prospects prospects_;
  std::vector<Powers> observer_powers_, all_powers_;

  std::vector<Datum> scope_, message_;
  std::vector<Index> buckets_, chain_;
  std::vector<char> consumed_;
  Word names_made_ = 0;
};

}  // namespace epi::theory
