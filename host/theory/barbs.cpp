#include "host/theory/barbs.hpp"

#include <fmt/format.h>

#include "host/theory/spelling.hpp"

namespace epi::theory {

namespace {

class BarbFinder {
 public:
  BarbFinder(Machine& machine, const State& state) : machine_(machine), state_(state) {}

  std::set<std::string> all() {
    for (const Agent& agent : state_.agents) {
      const Guard& guard = *agent.guard;
      if (guard.role == Role::kept) read(state_.subject_of(agent), "has sent " + guard.note);
      if (guard.role != Role::receive || !machine_.is_public(state_, agent)) continue;
      const Spelling spell(machine_, state_, agent);
      const std::vector<std::string_view> holes(arity_of(*guard.process), "_");
      barbs_.insert(fmt::format("is ready for {}{}({})", spell(datum_of(state_.subject_of(agent))),
                                spell.label(), fmt::join(holes, ", ")));
    }
    return barbs_;
  }

 private:
  /// A handle is known by the way to it, so that sharing makes no difference.
  void read(Index handle, const std::string& way) {
    if (std::ranges::count(open_, handle) > 0) return;
    const std::string name = "h" + std::string(open_.size(), '\'');
    open_.push_back(handle);
    for (const Agent& agent : state_.agents) {
      machine_.meter().tick();
      if (agent.guard->role != Role::send || state_.subject_of(agent) != handle) continue;
      const Label label = agent.guard->process->channel.label;
      if (label != Label::none && label != Label::all) read_offer(agent, way, name);
    }
    open_.pop_back();
  }

  void read_offer(const Agent& sender, const std::string& way, const std::string& name) {
    std::vector<Datum> message;
    try {
      message = machine_.message_of(state_, sender);
    } catch (const Error&) {
      return;  // a send without a value is on offer to nobody
    }
    const Spelling spell = Spelling(machine_, state_, sender).anonymous();
    const std::string channel = way + " with " + name + spell.label();
    barbs_.insert(channel + spell.message(message));
    for (std::size_t k = 0; k < message.size(); ++k) {
      if (message[k].is_number() || name_of(message[k]) < machine_.free_names()) continue;
      deep([&] { read(name_of(message[k]), channel + spell.message(message, k, name + "'")); });
    }
  }

  Machine& machine_;
  const State& state_;
  std::vector<Index> open_;
  std::set<std::string> barbs_;
};

}  // namespace

std::set<std::string> barbs_of(Machine& machine, const State& state) {
  return BarbFinder(machine, state).all();
}

}  // namespace epi::theory
