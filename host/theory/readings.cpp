#include "host/theory/readings.hpp"

#include <cmath>

#include "host/values/formats.hpp"

namespace epi::theory {

namespace {

class Reader {
 public:
  Reader(Machine& machine, const State& state) : machine_(machine), state_(state) {
    for (Index k = 0; k < state.agents.size(); ++k) {
      const Agent& agent = state.agents[k];
      if (agent.guard->role != Role::send || state.is_copy(k)) continue;
      const Label label = agent.guard->process->channel.label;
      if (label == Label::none || label == Label::all) continue;
      const Datum index = machine.index_of(state, agent);
      const std::size_t arity = label == Label::tup ? 0 : arity_of(*agent.guard->process);
      senders_[state.subject_of(agent)][{label, index.number, index.reference, arity}].push_back(k);
    }
  }

  std::vector<Reading> all() {
    std::vector<Reading> readings;
    for (bool has_more = true; has_more; has_more = !choices_.empty()) {
      readings.push_back(read());
      while (!choices_.empty() && ++choices_.back().taken == choices_.back().of)
        choices_.pop_back();
    }
    return readings;
  }

 private:
  struct Choice {
    std::size_t taken, of;
  };
  using Port = std::tuple<Label, Word, Word, std::size_t>;

  Reading read() {
    made_ = 0;
    Reading reading;
    ValueReader value_of([this](Word handle) { return open(name_of({1, handle})); });
    try {
      for (const Agent& agent : state_.agents) {
        if (agent.guard->role == Role::kept)
          reading.values.push_back(value_of(datum_of(state_.subject_of(agent))));
      }
    } catch (const Error& error) {
      return {{}, error.diagnostic()};
    }
    require_printable(Value::array_of(reading.values));
    return reading;
  }

  Opened open(Index handle) {
    std::vector<calculus::OnOffer> offers;
    for (const auto& [port, senders] : senders_[handle]) {
      machine_.meter().tick();
      if (made_ == choices_.size()) choices_.push_back({0, senders.size()});
      const Agent& sender = state_.agents[senders[choices_[made_++].taken]];
      offers.push_back({std::get<Label>(port), machine_.index_of(state_, sender),
                        machine_.message_of(state_, sender)});
    }
    return open_handle(offers);
  }

  Machine& machine_;
  const State& state_;
  std::map<Index, std::map<Port, std::vector<Index>>> senders_;
  std::vector<Choice> choices_;
  std::size_t made_ = 0;
};

}  // namespace

std::vector<Reading> readings_of(Machine& machine, const State& state) {
  return Reader(machine, state).all();
}

void sort_outputs(std::vector<Value>& outputs) {
  std::ranges::sort(outputs, {}, [](const Value& value) {
    const bool is_integer = value.kind() == Value::Kind::number;
    const bool is_ordered =
        is_integer || (value.kind() == Value::Kind::floating && !std::isnan(value.as_double()));
    return std::tuple(!is_ordered, is_ordered ? value.as_double() : 0,
                      is_integer ? value.number() : 0, is_integer ? "" : to_string(value));
  });
}

}  // namespace epi::theory
