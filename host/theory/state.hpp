// A process as the search holds it: a multiset of guarded processes over numbered names.
#pragma once

#include <algorithm>

#include "host/theory/pool.hpp"
#include "host/theory/powers.hpp"

namespace epi::theory {

enum class Role : std::uint8_t {
  send,
  receive,
  broadcast,
  test,
  kept,  // a name that the observer has received
};

/// A prefix or conditional with its numbers filled in, and a slot for each distinct free name.
struct Guard {
  Role role;
  Process process = nullptr;
  bool marked = false;
  bool replicated = false;
  /// The values of the free names. The name in slot k has the reference k + 1.
  std::vector<std::pair<Name, Datum>> captured{};
  /// For each slot, what may be done with its name once this has fired.
  std::vector<Powers> powers{};

  Index congruence_class = 0;
  std::uint64_t hash = 0;  // of that class, whatever the order in which classes were found

  // A prefix has its subject in slot 0.
  Index port = 0;  // stands for the label, the arity, and an index that is a number
  Index index_slot = kNone;
  bool is_labelled = false;
  Powers offer = 0;     // its own action
  Powers partners = 0;  // the actions that it meets
  Powers broadcast = 0;

  std::size_t offspring = 0;  // how many guards follow it at once
  std::string note{};         // how a kept name came to the observer

  [[nodiscard]] bool is_prefix() const { return role <= Role::broadcast; }
};

struct Agent {
  const Guard* guard;
  Index first;  // of its slots, in State::slots
};

/// The free names of the program come first, and keep their numbers.
struct State {
  std::vector<Agent> agents;
  std::vector<Index> slots;
  Index name_count = 0;
  /// Only while a trace is shown: how each name is spelled.
  std::vector<std::string> spellings;

  [[nodiscard]] std::span<const Index> names_of(const Agent& agent) const {
    return {slots.data() + agent.first, agent.guard->powers.size()};
  }
  [[nodiscard]] Index subject_of(const Agent& agent) const { return slots[agent.first]; }

  /// Whether agent k is the same as the one before it. Canonical order puts such copies together.
  [[nodiscard]] bool is_copy(Index k) const {
    return k > 0 && agents[k].guard->congruence_class == agents[k - 1].guard->congruence_class &&
           std::ranges::equal(names_of(agents[k]), names_of(agents[k - 1]));
  }
};

inline Datum datum_of(Index name) { return {1, Word{name} + 1}; }
inline Index name_of(Datum datum) { return static_cast<Index>(datum.reference - 1); }

}  // namespace epi::theory
