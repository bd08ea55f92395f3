// What a process may ever do with a name that it holds, itself or through those that it tells.
// Channels are told apart by label and arity alone, so the answer depends on the shape of the
// process and not on where it stands.
#pragma once

#include <array>
#include <map>
#include <unordered_map>

#include "host/calculus/rules.hpp"
#include "host/limits/watchdog.hpp"

namespace epi::theory {

using calculus::Action;
using calculus::Datum;
using calculus::Label;
using calculus::Name;
using calculus::Process;

/// One bit for each action on each kind of channel. Past 21 kinds, bits are shared.
using Powers = std::uint64_t;
/// The observer may read the name back as an array or a tuple.
constexpr Powers kRead = Powers{1} << 63;

/// Who stands beside the term.
enum class Observer : std::uint8_t {
  of_output,      // `!o(x).0`, as in a run
  of_free_names,  // takes whatever is sent on any free name
};

class PowerAnalysis {
 public:
  struct Use {
    Name name;
    Powers direct = 0;
    std::uint64_t places = 0;  // in messages, one bit for each
  };
  /// Of the free names, in their order.
  using Uses = std::vector<Use>;

  PowerAnalysis(const std::vector<Process>& roots, Observer observer, ReferenceMeter& meter);

  /// Of a prefix or a conditional: all that follows its own action.
  [[nodiscard]] const Uses& after(Process guard) const { return after_.at(guard); }
  [[nodiscard]] Powers powers_of(const Use& use) const;
  Powers power(Action action, Label label, std::size_t arity);

 private:
  static constexpr std::size_t kPlaces = 64;

  Uses uses_of(Process process);
  Uses uses_after(Process guard);
  std::size_t place(Label label, std::size_t arity, std::size_t position);

  Observer observer_;
  ReferenceMeter& meter_;
  std::unordered_map<Process, Uses> after_;
  std::map<std::pair<Label, std::size_t>, std::size_t> channel_kinds_;
  std::map<std::tuple<Label, std::size_t, std::size_t>, std::size_t> places_;
  std::array<Use, kPlaces> received_{};  // what receivers do with a name in each place
};

}  // namespace epi::theory
