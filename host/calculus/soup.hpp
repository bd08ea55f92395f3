// The stepper's state: every prefix and conditional that waits to fire.
#pragma once

#include <algorithm>
#include <map>

#include "host/calculus/rules.hpp"
#include "host/support/bindings.hpp"

namespace epi::calculus {

using Environment = Bindings<Datum>;

struct Closure {
  Process process;
  Environment environment;
};

struct Address {
  Word subject;
  Label label;
  Word index_number;
  Word index_name;
  std::size_t arity;

  auto operator<=>(const Address&) const = default;
};

/// The prefixes on one channel, by action and then by mark.
struct Meeting {
  std::vector<Closure> waiting[3][2];
  bool listed[2] = {false, false};  // as a candidate for an administrative or an important step
  Word last_plain_receive = 0;      // the round in which one was consumed
  Word last_endless = 0;            // the round in which only replicated prefixes fired

  std::vector<Closure>& of(Action action, bool marked) {
    return waiting[static_cast<int>(action)][marked ? 1 : 0];
  }
};

class Soup {
 public:
  Soup(const Source& source, const Module& module) : source_(source), module_(module) {}

  std::map<Address, Meeting> channels;
  /// Both by mark, or rather by the kind of step.
  std::vector<Closure> conditionals[2];
  std::vector<decltype(channels)::iterator> candidates[2];

  void add(Process process, const Environment& environment);
  void list(decltype(channels)::iterator channel);
  Environment with_fresh(const std::vector<Name>& names, Environment environment);

  /// Throws Error if the term has no value.
  [[nodiscard]] Datum value(const TermNode& term, const Environment& environment) const {
    return value_of(source_, term, environment);
  }

  [[nodiscard]] Opened open(Word handle);
  [[nodiscard]] std::vector<std::pair<Process, Word>> plain_prefixes() const;

  [[nodiscard]] std::string show(Datum datum) const;
  [[nodiscard]] std::string show(const Address& address) const;
  [[nodiscard]] std::string show(const Closure& closure) const;

  template <class Visit>
  void for_each_prefix(Visit visit) const {
    for (const auto& [address, meeting] : channels) {
      for (const auto& by_mark : meeting.waiting) {
        for (const std::vector<Closure>& closures : by_mark) std::ranges::for_each(closures, visit);
      }
    }
  }

 private:
  void add_prefix(Process prefix, const Environment& environment);

  const Source& source_;
  const Module& module_;
  std::vector<Name> binders_;  // of each name made
};

}  // namespace epi::calculus
