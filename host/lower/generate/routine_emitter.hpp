// The C++ of one routine.
#pragma once

#include <set>

#include "host/lower/generate/stretches.hpp"
#include "host/lower/generate/traits.hpp"
#include "host/lower/generate/writer.hpp"

namespace epi::lower {

/// The distinct tallies that a program counts.
class SiteTable {
 public:
  int number_of(const Tally& tally);

  std::vector<Tally> tallies;
};

class RoutineEmitter {
 public:
  RoutineEmitter(const Form& form, const std::vector<Traits>& traits, Word number, SiteTable& sites)
      : form_(form),
        traits_(traits),
        number_(number),
        routine_(form.routines[number]),
        own_(traits[number]),
        sites_(sites),
        w_(form) {}

  std::string signature();
  /// With its signature.
  std::string definition();

 private:
  /// The variables that a body leaves its clock and its results in.
  struct Sink {
    std::string clock;
    std::vector<std::string> words;  // in the order of the results
    bool may_loop = false;
  };

  void function();
  [[nodiscard]] Sink sink_for_reply(bool may_loop) const;
  void free_garbage();
  void flush_counters();
  void poll_once(bool& has_polled);

  void cell();
  std::string indices_hold(const Hoisted& hoisted, std::string_view span);
  void loops_over_stretches(const Stretches& stretches, const Hoisted& general);
  void loop_over(std::string_view span, const Routine& cell, const Hoisted& hoisted);

  [[nodiscard]] bool is_linear_recursion() const;
  void linear_recursion();
  void descent(const Body& body, bool is_tail, const std::string& saved);

  void body(const Body& body, const Sink& sink);
  void count(const Tally& tally, const Operand& times);
  [[nodiscard]] Tally counted_on_entry(const Body& body) const;
  void branch(const Branch& s, const Sink& sink);
  void branch(const Branch& s);
  void pass_to_self(const Call& call);
  void turn(const Call& call);
  void join(const Join& s);
  void map(const Map& s);

  const Form& form_;
  const std::vector<Traits>& traits_;
  Word number_;
  const Routine& routine_;
  const Traits& own_;
  SiteTable& sites_;
  Writer w_;
  bool is_linear_ = false;
  bool counts_ = true;  // not in statements that will run a second time
  const std::unordered_set<const Statement*>* left_out_ = nullptr;  // of the loop being written
  std::set<int> counters_;  // the sites that a loop counts in variables of its own
};

}  // namespace epi::lower
