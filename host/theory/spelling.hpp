// Shows agents and their messages to a person.
#pragma once

#include "host/theory/machine.hpp"

namespace epi::theory {

/// Spells names as the state does, or else as one of its agents knows them.
class Spelling {
 public:
  Spelling(const Machine& machine, const State& state, const Agent& agent)
      : machine_(machine), state_(state), agent_(agent) {}

  /// Private names are all `_`, as they are to an observer.
  [[nodiscard]] Spelling anonymous() const;

  std::string operator()(Datum datum) const;
  /// `@len`, or nothing.
  [[nodiscard]] std::string label() const;
  /// `<1, x>`, with `name` at one position.
  [[nodiscard]] std::string message(const std::vector<Datum>& items, std::size_t position = kNone,
                                    std::string_view name = {}) const;
  /// `c@len<1, x>`
  [[nodiscard]] std::string action(const std::vector<Datum>& items, std::size_t position = kNone,
                                   std::string_view name = {}) const;
  [[nodiscard]] std::string process() const;

 private:
  const Machine& machine_;
  const State& state_;
  const Agent& agent_;
  bool anonymous_ = false;
};

/// One line for each agent.
std::vector<std::string> lines_of(const Machine& machine, const State& state);

}  // namespace epi::theory
