#include "host/calculus/term.hpp"

#include <cassert>

namespace epi::calculus {

Name Module::fresh(std::string_view spelling) {
  spellings_.push_back(spelling);
  return static_cast<Name>(spellings_.size() - 1);
}

Term Module::number(Word value) {
  return &terms_.emplace_back(TermNode{.number = value, .site = site});
}

Term Module::number(kernels::Item value) {
  if (!value.is_float()) return number(value.number);
  return &terms_.emplace_back(
      TermNode{.is = TermNode::Is::floating, .number = value.number, .site = site});
}

Term Module::name(Name name) {
  return &terms_.emplace_back(TermNode{.is = TermNode::Is::name, .name = name, .site = site});
}

Term Module::operation(Operator op, Term left, Term right) {
  return &terms_.emplace_back(TermNode{TermNode::Is::operation, 0, 0, op, left, right, site});
}

Process Module::add(ProcessNode node) {
  constexpr std::size_t kMaxProcesses = 16'000'000;
  if (processes_.size() == kMaxProcesses) {
    throw Error("the Eπ term is past the size limit of 16000000 processes");
  }
  node.site = site;
  return &processes_.emplace_back(std::move(node));
}

Process Module::nil() {
  static const ProcessNode kNil;
  return &kNil;
}

Process Module::parallel(std::vector<Process> parts) {
  if (parts.size() < 2) return parts.empty() ? nil() : parts[0];
  return add({Form::parallel, std::move(parts)});
}

Process Module::replicate(Process body) { return add({Form::replication, {body}}); }

Process Module::restrict(std::vector<Name> names, Process body) {
  return names.empty() ? body : add({Form::restriction, {body}, std::move(names)});
}

Process Module::send(Channel channel, std::vector<Term> message, Process next) {
  return add({Form::prefix, {next}, {}, std::move(message), channel, Action::send});
}

Process Module::broadcast(Channel channel, std::vector<Term> message, Process next) {
  return add({Form::prefix, {next}, {}, std::move(message), channel, Action::broadcast});
}

Process Module::receive(Channel channel, std::vector<Name> names, Process next) {
  return add({Form::prefix, {next}, std::move(names), {}, channel, Action::receive});
}

Process Module::test(Term left, Operator relation, Term right, Process yes, Process no) {
  return add({Form::conditional, {yes, no}, {}, {left, right}, {}, {}, relation});
}

Process Module::repeat(Term count, Name items, Name done) {
  return add({Form::repeat, {}, {items, done}, {count}});
}

Process Module::cell(Name handle, Term index, Term value) {
  return add({Form::cell, {}, {handle}, {index, value}});
}

Process Module::mark(Process newest, bool marked) {
  assert(newest == &processes_.back());
  processes_.back().marked = marked;
  return newest;
}

}  // namespace epi::calculus
