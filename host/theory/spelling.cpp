#include "host/theory/spelling.hpp"

#include <fmt/format.h>

#include "host/calculus/printer.hpp"

namespace epi::theory {

Spelling Spelling::anonymous() const {
  Spelling copy = *this;
  copy.anonymous_ = true;
  return copy;
}

std::string Spelling::operator()(Datum datum) const {
  if (datum.is_number()) return spell_number(datum);
  const calculus::Module& module = machine_.module();
  const Index name = name_of(datum);
  if (name < machine_.free_names()) return std::string(module.spelling(module.globals[name]));
  if (anonymous_) return "_";
  if (!state_.spellings.empty()) return state_.spellings[name];
  for (const auto& [binder, value] : agent_.guard->captured) {
    if (!value.is_number() && state_.names_of(agent_)[name_of(value)] == name)
      return std::string(module.spelling(binder));
  }
  return "_";
}

std::string Spelling::label() const {
  const Label label = agent_.guard->process->channel.label;
  if (label == Label::none) return "";
  return "@" + (label == Label::term ? (*this)(machine_.index_of(state_, agent_))
                                     : std::string(calculus::spelling_of(label)));
}

std::string Spelling::message(const std::vector<Datum>& items, std::size_t position,
                              std::string_view name) const {
  std::vector<std::string> parts(items.size());
  std::ranges::transform(items, parts.begin(), *this);
  if (position < parts.size()) parts[position] = name;
  return fmt::format("{}<{}>", agent_.guard->role == Role::broadcast ? ":" : "",
                     fmt::join(parts, ", "));
}

std::string Spelling::action(const std::vector<Datum>& items, std::size_t position,
                             std::string_view name) const {
  return (*this)(datum_of(state_.subject_of(agent_))) + label() + message(items, position, name);
}

std::string Spelling::process() const {
  return calculus::print_line(*agent_.guard->process, [&](Name name) {
    for (const auto& [binder, value] : agent_.guard->captured) {
      if (binder == name)
        return (*this)(value.is_number() ? value
                                         : datum_of(state_.names_of(agent_)[name_of(value)]));
    }
    return std::string(machine_.module().spelling(name));
  });
}

std::vector<std::string> lines_of(const Machine& machine, const State& state) {
  std::vector<std::string> lines;
  for (const Agent& agent : state.agents) {
    if (agent.guard->role != Role::kept) lines.push_back(Spelling(machine, state, agent).process());
  }
  std::ranges::sort(lines);
  return lines;
}

}  // namespace epi::theory
