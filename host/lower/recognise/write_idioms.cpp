#include "host/lower/recognise/write_idioms.hpp"

#include <algorithm>
#include <array>
#include <map>

namespace epi::lower {

using namespace calculus;

namespace {

/// Each with all the marks that it can have.
struct Patterns {
  Patterns() {
    for (std::size_t k = 0; k < terms.size(); ++k)
      terms.at(k) = write_term(module, static_cast<Write>(k), operands, kObserver, {true, true});
  }

  Module module;
  std::array<Name, 3> operands{module.fresh("a"), module.fresh("b"), module.fresh("c")};
  std::array<Process, 5> terms{};
};

/// Binders are numbered apart, so one map of names serves all scopes.
class Comparison {
 public:
  bool same(const ProcessNode& pattern, const ProcessNode& p) {
    if (pattern.form != p.form || pattern.action != p.action || pattern.relation != p.relation ||
        pattern.channel.label != p.channel.label || (p.marked && !pattern.marked)) {
      return false;
    }
    if (pattern.marked) (p.form == Form::conditional ? marks.index : marks.end) = p.marked;
    if (p.form == Form::restriction)
      channels.insert(channels.end(), p.names.begin(), p.names.end());
    const auto same_names = [this](Name a, Name b) { return same(a, b); };
    const auto same_parts = [this](const auto* a, const auto* b) { return same(*a, *b); };
    return (p.form != Form::prefix || same(pattern.channel.subject, p.channel.subject)) &&
           (p.channel.index == nullptr || same(*pattern.channel.index, *p.channel.index)) &&
           std::ranges::equal(pattern.names, p.names, same_names) &&
           std::ranges::equal(pattern.terms, p.terms, same_parts) &&
           std::ranges::equal(pattern.children, p.children, same_parts);
  }

  std::map<Name, Name> meaning;
  WriteMarks marks{};
  std::vector<Name> channels;

 private:
  bool same(Name pattern, Name name) {
    return meaning.try_emplace(pattern, name).first->second == name;
  }

  bool same(const TermNode& pattern, const TermNode& term) {
    if (pattern.is != term.is) return false;
    if (term.is == TermNode::Is::name) return same(pattern.name, term.name);
    if (term.is != TermNode::Is::operation) return pattern.number == term.number;
    return pattern.op == term.op && same(*pattern.left, *term.left) &&
           same(*pattern.right, *term.right);
  }
};

/// Most receives are something else, and this spares them the patterns.
bool may_be_write(const ProcessNode& p) {
  const ProcessNode& next = p.next();
  if (p.channel.label == Label::len) return next.form == Form::conditional;
  return next.is(Action::receive) && next.channel.label != Label::tup && p.names.size() > 2;
}

}  // namespace

std::optional<FoundWrite> match_write(const ProcessNode& process, Name out) {
  if (!may_be_write(process)) return std::nullopt;
  static const Patterns kPatterns;
  for (std::size_t k = 0; k < kPatterns.terms.size(); ++k) {
    Comparison comparison;
    comparison.meaning[kObserver] = out;
    if (!comparison.same(*kPatterns.terms.at(k), process)) continue;
    FoundWrite found{static_cast<Write>(k), {}, comparison.marks, std::move(comparison.channels)};
    for (const Name operand : std::span(kPatterns.operands).first(operand_count(found.write)))
      found.operands.push_back(comparison.meaning.extract(operand).mapped());
    const auto is_operand = [&](const auto& own) {
      return std::ranges::count(found.operands, own.second) > 0;
    };
    if (std::ranges::none_of(comparison.meaning, is_operand)) return found;
  }
  return std::nullopt;
}

}  // namespace epi::lower
