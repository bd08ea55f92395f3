#include "host/theory/normal_text.hpp"

#include <utility>

namespace epi::theory {

namespace {

class NormalSpeller {
 public:
  explicit NormalSpeller(const std::vector<std::pair<Name, Datum>>& captured) {
    for (const auto& [name, value] : captured) scope_[name] = {.value = value};
  }

  NormalText spell(Process root) {
    guard(*root, 1);
    return std::move(text_);
  }

 private:
  enum Tag : std::uint8_t { kNumber, kFree, kBound, kOperation };

  struct Meaning {
    Datum value{};    // if it is free
    Word depth = 0;   // of its binder, in guards
    Word serial = 0;  // once it has been mentioned
  };
  using Hidden = std::vector<std::pair<Name, Meaning>>;

  void put(std::initializer_list<Word> words) { text_.words.insert(text_.words.end(), words); }

  static Word head_of(const calculus::ProcessNode& p) {
    return static_cast<Word>(p.form) | static_cast<Word>(p.action) << 4 |
           static_cast<Word>(p.channel.label) << 8 | static_cast<Word>(p.relation) << 12 |
           Word{p.marked} << 20 | Word{p.replicated} << 21 | static_cast<Word>(arity_of(p)) << 22;
  }

  void guard(const calculus::ProcessNode& p, Word depth) {
    put({head_of(p)});
    if (p.form == calculus::Form::prefix) name(p.channel.subject);
    if (p.channel.index != nullptr) term(*p.channel.index);
    Hidden hidden;
    bind(p.names, 2 * depth, hidden);
    for (const Name bound : p.names) {
      if (p.is(Action::receive)) scope_[bound].serial = ++serials_;
    }
    for (const calculus::Term part : p.terms) term(*part);
    for (const Process child : p.children) deep([&] { composition(child, depth); });
    unbind(hidden);
  }

  void composition(Process process, Word depth) {
    std::vector<Process> parts;
    std::vector<Name> names;
    flatten(process, parts, names);
    if (depth == 1) text_.offspring = std::max(text_.offspring, parts.size());
    Hidden hidden;
    bind(names, 2 * depth + 1, hidden);
    if (parts.size() > 1)
      std::ranges::stable_sort(parts, {}, [this](Process part) { return outline(part); });
    put({std::ssize(parts)});
    for (const Process part : parts) guard(*part, depth + 1);
    unbind(hidden);
  }

  static void flatten(Process process, std::vector<Process>& parts, std::vector<Name>& names) {
    if (process->form == calculus::Form::prefix || process->form == calculus::Form::conditional)
      return parts.push_back(process);
    names.insert(names.end(), process->names.begin(), process->names.end());
    for (const Process child : process->children) deep([&] { flatten(child, parts, names); });
  }

  void bind(const std::vector<Name>& names, Word depth, Hidden& hidden) {
    for (const Name bound : names)
      hidden.emplace_back(bound, std::exchange(scope_[bound], {datum_of(0), depth}));
  }

  void unbind(const Hidden& hidden) {
    for (std::size_t k = hidden.size(); k-- > 0;) scope_[hidden[k].first] = hidden[k].second;
  }

  std::optional<Datum> number(Datum value) {
    put({kNumber, value.number, value.reference});
    return value;
  }

  std::optional<Datum> name(Name used) {
    Meaning& meaning = scope_[used];
    if (meaning.depth > 0) {
      if (meaning.serial == 0) meaning.serial = ++serials_;
      put({kBound, meaning.depth, meaning.serial});
    } else if (meaning.value.is_number()) {
      return number(meaning.value);
    } else {
      const auto slot =
          std::ranges::find(text_.order, name_of(meaning.value)) - text_.order.begin();
      if (slot == std::ssize(text_.order)) text_.order.push_back(name_of(meaning.value));
      put({kFree, slot});
    }
    return std::nullopt;
  }

  /// Gives the value where that is known already, and spells it in place of the term.
  std::optional<Datum> term(const calculus::TermNode& t) {
    using Is = calculus::TermNode::Is;
    if (t.is == Is::name) return name(t.name);
    if (t.is != Is::operation)
      return number({t.number, t.is == Is::floating ? kernels::kFloatTag : 0});
    const std::size_t start = text_.words.size();
    put({kOperation, static_cast<Word>(t.op)});
    const std::optional<Datum> left = deep([&] { return term(*t.left); });
    const std::optional<Datum> right = deep([&] { return term(*t.right); });
    Datum result{};
    if (!left || !right || kernels::calculate(t.op, *left, *right, result) != kernels::Flaw::none)
      return std::nullopt;
    text_.words.resize(start);
    return number(result);
  }

  /// A hash of all but the bound names, by which components are ordered.
  std::uint64_t outline(Process process) {
    if (const auto known = outlines_.find(process); known != outlines_.end()) return known->second;
    std::uint64_t inside = 0;
    for (const Process child : process->children) inside += deep([&] { return outline(child); });
    if (process->form != calculus::Form::prefix && process->form != calculus::Form::conditional)
      return inside;
    std::uint64_t hash = mix(inside + static_cast<std::uint64_t>(head_of(*process)));
    if (process->form == calculus::Form::prefix)
      hash = mix(hash + outline(process->channel.subject));
    for (const calculus::Term part : process->terms) {
      hash = mix(hash + (part->is == calculus::TermNode::Is::name
                             ? outline(part->name)
                             : static_cast<std::uint64_t>(part->number)));
    }
    return outlines_[process] = hash;
  }

  [[nodiscard]] std::uint64_t outline(Name used) const {
    const auto found = scope_.find(used);
    if (found == scope_.end() || found->second.depth > 0) return 0;
    const Datum value = found->second.value;
    return value.is_number() ? static_cast<std::uint64_t>(value.number) : mix(value.reference);
  }

  std::unordered_map<Name, Meaning> scope_;
  std::unordered_map<Process, std::uint64_t> outlines_;
  Word serials_ = 0;
  NormalText text_;
};

}  // namespace

NormalText normal_text(Process guard, const std::vector<std::pair<Name, Datum>>& captured) {
  return NormalSpeller(captured).spell(guard);
}

}  // namespace epi::theory
