// Expands the macros, and pushes `!` down onto single prefixes.
#include <algorithm>

#include "host/calculus/term.hpp"
#include "host/support/deep.hpp"

namespace epi::calculus {

namespace {

/// One way to wake a copy of a replicated process: `new names. (prefix | rest)`.
struct Trigger {
  Process prefix;
  std::vector<Name> names{};
  std::vector<Process> rest{};

  /// Whether only its own copy can know its channel.
  [[nodiscard]] bool is_private() const {
    const Channel& channel = prefix->channel;
    return std::ranges::any_of(names, [&](Name name) {
      return name == channel.subject || (channel.index != nullptr && channel.index->is_name(name));
    });
  }
};

bool can_meet(const ProcessNode& send, const ProcessNode& receive) {
  const Channel& a = send.channel;
  const Channel& b = receive.channel;
  const bool same_index = a.index == nullptr || b.index == nullptr ||
                          (a.index->is == b.index->is && a.index->number == b.index->number &&
                           a.index->name == b.index->name);
  return receive.is(Action::receive) && a.subject == b.subject && a.label == b.label &&
         same_index && send.terms.size() == receive.names.size();
}

class Normaliser {
 public:
  Normaliser(Module& module, bool expand_repeat) : m_(module), expand_repeat_(expand_repeat) {}

  Process plain(Process process) {
    if (process->form == Form::nil) return process;
    return deep([&] {
      if (process->form == Form::replication) return replicated(process->children[0]);
      if (process->form == Form::cell) return plain(expand_cell(*process));
      if (process->form == Form::repeat && expand_repeat_) return plain(expand_repeat(*process));
      ProcessNode copy = *process;
      for (Process& child : copy.children) child = plain(child);
      return copy.children == process->children ? process : add(std::move(copy));
    });
  }

 private:
  Process add(ProcessNode node) {
    m_.site = node.site;
    return m_.add(std::move(node));
  }

  // Cell(h, i, v) = !h@all(r). r<i, v> | !h@i<i, v>
  Process expand_cell(const ProcessNode& cell) {
    m_.site = cell.site;
    const Name h = cell.names[0];
    const Name r = m_.fresh("r");
    return m_.parallel({m_.replicate(m_.receive({h, Label::all}, {r}, m_.send({r}, cell.terms))),
                        m_.replicate(m_.send({h, Label::term, cell.terms[0]}, cell.terms))});
  }

  // Repeat(s, r, d) = new c. (c<s> | !c(n). [n > 0] r<n-1, n-1>. c<n-1>, d<>)
  Process expand_repeat(const ProcessNode& repeat) {
    m_.site = repeat.site;
    const Name c = m_.fresh("c");
    const Name n = m_.fresh("n");
    const Term less = m_.operation(Operator::subtract, m_.name(n), m_.number(1));
    const Process step = m_.test(m_.name(n), Operator::more, m_.number(0),
                                 m_.send({repeat.names[0]}, {less, less}, m_.send({c}, {less})),
                                 m_.send({repeat.names[1]}, {}));
    return m_.restrict({c},
                       m_.parallel({m_.send({c}, {m_.function(Operator::whole, repeat.terms[0])}),
                                    m_.replicate(m_.receive({c}, {n}, step))}));
  }

  Process replicated(Process body) {
    std::vector<Process> parts;
    if (body->form == Form::parallel || body->form == Form::replication) {
      for (const Process child : body->children)
        parts.push_back(deep([&] { return replicated(child); }));
    } else if (body->form == Form::cell) {
      return plain(body);
    } else {
      const std::vector<Trigger> all = triggers(body);
      for (const Trigger& trigger : all) parts.push_back(server(trigger, all));
    }
    return m_.parallel(std::move(parts));
  }

  std::vector<Trigger> triggers(Process body) {
    if (body->form == Form::prefix) return {{body}};
    if (body->form == Form::cell) return triggers(expand_cell(*body));
    std::vector<Trigger> all;
    for (const Process& child : body->children) {
      for (Trigger& trigger : deep([&] { return triggers(child); })) {
        trigger.names.insert(trigger.names.end(), body->names.begin(), body->names.end());
        if (body->form == Form::replication) trigger.rest.push_back(body);
        for (const Process& sibling : body->children) {
          if (&sibling != &child) trigger.rest.push_back(sibling);
        }
        spend(trigger.rest.size() + trigger.names.size());
        all.push_back(std::move(trigger));
      }
    }
    return all;
  }

  void spend(std::size_t nodes) {
    constexpr std::size_t kBudget = 4'000'000;
    spent_ += nodes;
    if (spent_ > kBudget) throw Error("a `!new` is past the size limit; guard it with a receive");
  }

  Process server(const Trigger& trigger, const std::vector<Trigger>& all) {
    ProcessNode prefix = *trigger.prefix;
    if (trigger.is_private() || (prefix.is(Action::broadcast) && !trigger.names.empty())) {
      const bool fires =
          prefix.is(Action::broadcast) ||
          (prefix.is(Action::send) && std::ranges::any_of(all, [&](const Trigger& other) {
             return can_meet(prefix, *other.prefix);
           }));
      return fires ? endless(trigger) : Module::nil();
    }
    std::vector<Process> after = trigger.rest;
    after.push_back(prefix.children[0]);
    Process next = m_.parallel(std::move(after));
    if (prefix.is(Action::receive)) {
      next = m_.restrict(trigger.names, next);
    } else {
      prefix.names = trigger.names;
    }
    prefix.children = {plain(next)};
    prefix.replicated = true;
    return add(std::move(prefix));
  }

  /// Every copy can fire unaided, so the run never ends. One copy after another shows that.
  Process endless(const Trigger& trigger) {
    const Name again = m_.fresh("again");
    ProcessNode prefix = *trigger.prefix;
    m_.site = prefix.site;
    prefix.children = {m_.parallel({prefix.children[0], m_.send({again}, {})})};
    std::vector<Process> copy = trigger.rest;
    copy.push_back(add(std::move(prefix)));
    const Process loop = m_.receive({again}, {}, m_.restrict(trigger.names, m_.parallel(copy)));
    return plain(m_.restrict({again}, m_.parallel({m_.send({again}, {}), m_.replicate(loop)})));
  }

  Module& m_;
  bool expand_repeat_;
  std::size_t spent_ = 0;
};

}  // namespace

Process normalise(Module& module, Process process, bool expand_repeat) {
  return Normaliser(module, expand_repeat).plain(process);
}

}  // namespace epi::calculus
