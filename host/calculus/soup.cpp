#include "host/calculus/soup.hpp"

#include <fmt/format.h>

#include <map>
#include <utility>

#include "host/calculus/printer.hpp"
#include "host/support/deep.hpp"

namespace epi::calculus {

void Soup::add(Process process, const Environment& environment) {
  if (process->form == Form::prefix) return add_prefix(process, environment);
  if (process->form == Form::conditional) {
    return conditionals[process->marked ? 1 : 0].push_back({process, environment});
  }
  const Environment inner = with_fresh(process->names, environment);
  for (const Process child : process->children) deep([&] { add(child, inner); });
}

void Soup::add_prefix(Process prefix, const Environment& environment) {
  const Channel& channel = prefix->channel;
  const Datum subject = environment[channel.subject];
  require_channel(source_, *prefix, subject);
  const Datum index = channel.index != nullptr ? value(*channel.index, environment) : Datum{};
  const auto entry = channels
                         .try_emplace({subject.reference, channel.label, index.number,
                                       index.reference, arity_of(*prefix)})
                         .first;
  entry->second.of(prefix->action, prefix->marked).push_back({prefix, environment});
  list(entry);
}

void Soup::list(decltype(channels)::iterator channel) {
  for (const int kind : {0, 1}) {
    if (!std::exchange(channel->second.listed[kind], true)) candidates[kind].push_back(channel);
  }
}

Environment Soup::with_fresh(const std::vector<Name>& names, Environment environment) {
  for (const Name name : names) {
    binders_.push_back(name);
    environment = environment.with(name, {1, std::ssize(binders_)});
  }
  return environment;
}

Opened Soup::open(Word handle) {
  std::vector<OnOffer> offers;
  for (auto entry = channels.lower_bound({handle, Label::term, kernels::kMinWord, 0, 0});
       entry != channels.end() && entry->first.subject == handle; ++entry) {
    const Address& address = entry->first;
    for (const bool marked : {false, true}) {
      const std::vector<Closure>& sends = entry->second.of(Action::send, marked);
      if (sends.empty() || address.label == Label::all) continue;
      const Environment environment = with_fresh(sends[0].process->names, sends[0].environment);
      offers.push_back({address.label, {address.index_number, address.index_name}, {}});
      for (const Term term : sends[0].process->terms)
        offers.back().message.push_back(value(*term, environment));
    }
  }
  return open_handle(offers);
}

std::vector<std::pair<Process, Word>> Soup::plain_prefixes() const {
  std::map<Process, Word> counts;
  for_each_prefix([&](const Closure& closure) {
    if (!closure.process->replicated) ++counts[closure.process];
  });
  return {counts.begin(), counts.end()};
}

std::string Soup::show(Datum datum) const {
  if (datum.is_number()) return spell_number(datum);
  const std::string_view spelling = module_.spelling(binders_[datum.reference - 1]);
  const Word serial = datum.reference - std::ssize(module_.globals);
  return serial > 0 ? fmt::format("{}#{}", spelling, serial) : std::string(spelling);
}

std::string Soup::show(const Address& address) const {
  std::string subject = show(Datum{1, address.subject});
  if (address.label == Label::none) return subject;
  return subject + "@" +
         (address.label == Label::term ? show(Datum{address.index_number, address.index_name})
                                       : std::string(spelling_of(address.label)));
}

std::string Soup::show(const Closure& closure) const {
  return print_line(*closure.process, [&](Name name) {
    const Datum* datum = closure.environment.find(name);
    return datum != nullptr ? show(*datum) : std::string(module_.spelling(name));
  });
}

}  // namespace epi::calculus
