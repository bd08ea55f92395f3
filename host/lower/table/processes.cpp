#include "host/lower/table/processes.hpp"

#include <algorithm>
#include <array>
#include <unordered_map>
#include <utility>

#include "host/support/deep.hpp"
#include "host/support/size_of.hpp"
#include "kernels/table/scope.hpp"

namespace epi::lower {

namespace {

using namespace calculus;
using kernels::Command;
using kernels::kWordsOf;
using kernels::Needs;
using kernels::Prefix;
using kernels::Scope;
using kernels::TermStep;

/// The free names of processes, where there are only a few.
class FreeNames {
 public:
  using Few = std::optional<std::vector<Name>>;

  const Few& of(const ProcessNode& p) {
    if (const auto known = known_.find(&p); known != known_.end()) return known->second;
    Few names{std::in_place};
    for (const Process child : p.children) {
      const Few& inner = *deep([&] { return &of(*child); });
      if (!inner) return known_[&p];
      for (const Name name : *inner) add(names, name);
    }
    for (const Term term : p.terms) add(names, *term);
    if (p.form == Form::repeat) {
      for (const Name name : p.names) add(names, name);
    } else if (names) {
      std::erase_if(*names, [&](Name name) { return std::ranges::count(p.names, name) > 0; });
    }
    if (p.form == Form::prefix) add(names, p.channel.subject);
    if (p.channel.index != nullptr) add(names, *p.channel.index);
    return known_[&p] = std::move(names);
  }

 private:
  static void add(Few& names, Name name) {
    constexpr std::size_t kFew = 12;
    if (!names || std::ranges::count(*names, name) > 0) return;
    names->push_back(name);
    if (names->size() > kFew) names.reset();
  }

  static void add(Few& names, const TermNode& term) {
    if (term.is == TermNode::Is::name) add(names, term.name);
    if (term.is != TermNode::Is::operation) return;
    for (const Term side : {term.left, term.right}) deep([&] { add(names, *side); });
  }

  std::unordered_map<Process, Few> known_;
};

Needs operator+(Needs a, Needs b) { return {a.words + b.words, a.offers + b.offers}; }

Needs needs_of_names(std::size_t count) {
  const auto names = static_cast<Word>(count);
  return {Scope::words(names) + names * kWordsOf<kernels::Name>, 0};
}

class ProcessLowering {
 public:
  explicit ProcessLowering(Module& module) : m_(module), tables_(program_.tables) {}

  ProcessProgram run() {
    const Process root = normalise(m_, m_.root, false);
    tables_.statements.push_back({Command::end, {}, 0, 0, 0});
    add_prefix({}, nullptr);
    Code code;
    within(m_.globals, [&] {
      emit_names(code, m_.globals.size());
      add_built_in_receivers(code);
      process(*root, code);
    });
    // The round's own name is made before the code runs.
    finish(0, code, {kWordsOf<kernels::Name>, 0});
    return std::move(program_);
  }

 private:
  struct Place {
    std::int32_t depth;
    std::int32_t index;
  };

  /// Statements whose targets count from their own start.
  struct Code {
    std::vector<kernels::Statement> statements;
    Needs needs;

    std::int32_t add(Command command, std::int32_t a = 0) {
      statements.push_back({command, {}, a, 0, 0});
      return size_of(statements) - 1;
    }
    void land(std::int32_t jump) { statements[jump].target = size_of(statements); }
  };

  /// Runs `body` with the names in a scope at this depth.
  template <class Body>
  void within(const std::vector<Name>& names, Body body, std::optional<std::int32_t> depth = {}) {
    const std::int32_t outer = std::exchange(depth_, depth.value_or(depth_ + 1));
    for (std::int32_t k = 0; k < size_of(names); ++k) places_[names[k]].push_back({depth_, k});
    deep(body);
    for (const Name name : names) places_[name].pop_back();
    depth_ = outer;
  }

  std::int32_t add_check(Site site, Operator op = {}) {
    program_.checks.push_back({site, op});
    return size_of(program_.checks) - 1;
  }

  int stack_for(const TermNode& term) {
    if (term.is != TermNode::Is::operation) return 1;
    if (const auto known = stacks_.find(&term); known != stacks_.end()) return known->second;
    const int left = deep([&] { return stack_for(*term.left); });
    const int right = deep([&] { return stack_for(*term.right); });
    return stacks_[&term] = left == right ? left + 1 : std::max(left, right);
  }

  void add_steps(const TermNode& term, std::int32_t check) {
    if (term.is == TermNode::Is::number)
      return tables_.steps.push_back({TermStep::Is::number, {}, 0, term.number, check});
    if (term.is == TermNode::Is::floating)
      return tables_.steps.push_back({TermStep::Is::floating, {}, 0, term.number, check});
    if (term.is == TermNode::Is::name) {
      const Place place = places_.at(term.name).back();
      return tables_.steps.push_back({TermStep::Is::variable, {}, place.depth, place.index, check});
    }
    const std::int32_t own = add_check(term.site, term.op);
    const bool flipped = stack_for(*term.right) > stack_for(*term.left);
    deep([&] {
      add_steps(flipped ? *term.right : *term.left, own);
      add_steps(flipped ? *term.left : *term.right, own);
    });
    tables_.steps.push_back(
        {flipped ? TermStep::Is::flipped_operation : TermStep::Is::operation, term.op, 0, 0, own});
  }

  std::int32_t add_term(const TermNode& term) {
    const std::int32_t first = size_of(tables_.steps);
    add_steps(term, 0);
    tables_.terms.push_back({first, size_of(tables_.steps) - first});
    return size_of(tables_.terms) - 1;
  }

  std::int32_t add_term(Name name) {
    return add_term(TermNode{.is = TermNode::Is::name, .name = name});
  }

  std::int32_t add_prefix(const Prefix& prefix, Process origin) {
    constexpr std::int32_t kMaxPrefixes = 16'000'000;
    if (size_of(tables_.prefixes) == kMaxPrefixes)
      throw Error("the Eπ term is past the size limit of 16000000 prefixes");
    tables_.prefixes.push_back(prefix);
    program_.origins.push_back(origin);
    return size_of(tables_.prefixes) - 1;
  }

  /// Makes the code the continuation of a prefix.
  void finish(std::int32_t index, Code code, Needs own) {
    Prefix& prefix = tables_.prefixes[index];
    prefix.needs = code.needs + own;
    while (!code.statements.empty() && code.statements.back().command == Command::leave)
      code.statements.pop_back();
    if (code.statements.empty()) return;
    const std::int32_t last = code.add(Command::end);
    prefix.continuation = size_of(tables_.statements);
    for (kernels::Statement& statement : code.statements) {
      statement.target = prefix.continuation + std::min(statement.target, last);
      tables_.statements.push_back(statement);
    }
  }

  static void emit_names(Code& code, std::size_t count) {
    code.add(Command::names, static_cast<std::int32_t>(count));
    code.needs = code.needs + needs_of_names(count);
  }

  void emit_offer(Code& code, std::int32_t index) {
    const Word kept = tables_.prefixes[index].kept;
    code.add(Command::offer, index);
    code.needs =
        code.needs + Needs{kWordsOf<kernels::Offer> + kWordsOf<kernels::Channel> +
                               kWordsOf<kernels::Queue> + (kept >= 0 ? Scope::words(kept) : 0),
                           1};
  }

  /// The observer `!o(x).0`, and the partner of every marked conditional.
  void add_built_in_receivers(Code& code) {
    Prefix receiver{};
    receiver.action = Action::receive;
    receiver.replicated = receiver.delays_test = true;
    const std::int32_t round = add_prefix(receiver, nullptr);
    finish(round, {}, {Scope::words(0), 0});
    emit_offer(code, round);

    receiver.delays_test = false;
    receiver.arity = 1;
    receiver.terms = add_term(kObserver);
    const std::int32_t observer = add_prefix(receiver, nullptr);
    const Name x = m_.fresh("x");
    Code output;
    within({x}, [&] { output.add(Command::output, add_term(x)); }, 1);
    finish(observer, output, {Scope::words(1) + kWordsOf<kernels::Output>, 0});
    emit_offer(code, observer);
  }

  void process(const ProcessNode& p, Code& code) {
    if (p.form == Form::prefix) return emit_offer(code, prefix(p));
    if (p.form == Form::repeat) return repeat(p, code);
    if (p.form == Form::conditional)
      return p.marked ? emit_offer(code, delayed_test(p)) : test(p, code);
    if (p.form == Form::restriction) {
      emit_names(code, p.names.size());
      within(p.names, [&] { process(p.next(), code); });
      code.add(Command::leave);
      return;
    }
    for (const Process child : p.children) deep([&] { process(*child, code); });
  }

  template <class Branch>
  void test(const ProcessNode& p, Code& code, Branch branch) {
    const std::int32_t start = code.add(Command::test, add_term(*p.terms[0]));
    add_term(*p.terms[1]);
    code.statements[start].relation = p.relation;
    code.statements[start].check = add_check(p.site, p.relation);
    const Needs before = std::exchange(code.needs, {});
    deep([&] { branch(0); });
    const Needs first = std::exchange(code.needs, {});
    const std::int32_t jump = code.add(Command::jump);
    code.land(start);
    deep([&] { branch(1); });
    code.land(jump);
    code.needs = before + Needs{std::max(first.words, code.needs.words),
                                std::max(first.offers, code.needs.offers)};
  }

  void test(const ProcessNode& p, Code& code) {
    test(p, code, [&](int side) { process(*p.children[side], code); });
  }

  std::int32_t delayed_test(const ProcessNode& p) {
    Prefix wait{};
    wait.marked = wait.delays_test = true;
    wait.kept = -1;
    const std::int32_t index = add_prefix(wait, &p);
    Code code;
    test(p, code);
    finish(index, code, {});
    return index;
  }

  /// Opens the prefix's terms with its channel.
  Prefix start_prefix(const ProcessNode& p) {
    Prefix prefix{};
    prefix.action = p.action;
    prefix.label = p.channel.label;
    prefix.replicated = p.replicated;
    prefix.marked = p.marked;
    prefix.arity = p.is(Action::receive) ? size_of(p.names) : size_of(p.terms);
    prefix.kept = -1;
    prefix.check = add_check(p.site);
    prefix.terms = add_term(p.channel.subject);
    add_term(p.channel.index != nullptr ? *p.channel.index : TermNode{});
    return prefix;
  }

  std::int32_t prefix(const ProcessNode& p) {
    Prefix prefix = start_prefix(p);
    const bool receives = p.is(Action::receive);
    prefix.fresh_names = receives ? 0 : size_of(p.names);
    // A server lives as long as its name, and must not keep its whole scope alive for that long.
    const FreeNames::Few kept = p.replicated ? free_names_.of(p) : std::nullopt;
    if (kept) {
      prefix.kept = size_of(*kept);
      for (const Name name : *kept) add_term(name);
    }
    const std::int32_t index = add_prefix(prefix, &p);

    Code code;
    const auto fire = [&] {
      for (const Term term : p.terms) add_term(*term);
      process(p.next(), code);
    };
    const auto bind_and_fire = [&] {
      receives || !p.names.empty() ? within(p.names, fire) : deep(fire);
    };
    kept ? within(*kept, bind_and_fire, 0) : bind_and_fire();
    finish(index, code,
           receives          ? Needs{Scope::words(prefix.arity), 0}
           : p.names.empty() ? Needs{}
                             : needs_of_names(p.names.size()));
    return index;
  }

  /// Binds the count n, and runs `[n > 0] r<n-1, n-1>, d<>` again after each of its sends.
  void repeat(const ProcessNode& p, Code& code) {
    m_.site = p.site;
    const Name n = m_.fresh("n");
    const Process item = m_.send({p.names[0]}, {m_.name(n), m_.name(n)});
    const Process done = m_.send({p.names[1]}, {});
    const Process step = m_.test(m_.name(n), Operator::more, m_.number(0), item, done);
    code.add(Command::bind, add_term(*m_.function(Operator::whole, p.terms[0])));
    code.needs.words += Scope::words(1);
    within({n}, [&] {
      Prefix counted = start_prefix(*item);
      counted.counts_down = true;
      const std::array sends{add_prefix(counted, item), prefix(*done)};
      Code again;
      for (Code* target : {&code, &again})
        test(*step, *target, [&](int side) { emit_offer(*target, sends.at(side)); });
      finish(sends[0], again, {Scope::words(1), 0});
    });
    code.add(Command::leave);
  }

  Module& m_;
  ProcessProgram program_;
  device::ProcessTables& tables_;
  FreeNames free_names_;
  std::unordered_map<Name, std::vector<Place>> places_;
  std::unordered_map<Term, int> stacks_;
  std::int32_t depth_ = -1;
};

}  // namespace

ProcessProgram lower_to_processes(Module& module) { return ProcessLowering(module).run(); }

}  // namespace epi::lower
