// Checks the side conditions. Every name is either a value, which only clients of its servers may
// use as a channel, or private to one idiom, and then it may occur nowhere else.
#include <fmt/format.h>

#include <set>
#include <unordered_map>
#include <utility>

#include "host/lower/recognise/flow.hpp"
#include "host/lower/recognise/idioms.hpp"
#include "host/lower/recognise/write_idioms.hpp"
#include "host/support/deep.hpp"

namespace epi::lower {

using namespace calculus;

namespace {

constexpr int kNotAValue = -1;

class Recogniser {
 public:
  explicit Recogniser(const Module& module)
      : module_(module), depth_of_(module.name_count(), kNotAValue) {
    program_.function_named.resize(module.name_count());
    program_.held_as.resize(module.name_count());
  }

  FlowProgram run() {
    for (const Name input : module_.inputs) bind(input);
    program_.held_as[kObserver] = "frame slot";
    program_.root = flow(*module_.root, kObserver);
    complete_captures();
    return std::move(program_);
  }

 private:
  /// What a group's functions mention of the names outside it.
  struct Mentions {
    Group* group;
    std::set<Name> values{};
    std::set<const Group*> groups{};
  };

  [[noreturn]] static void refuse(const ProcessNode& p, std::string reason) {
    throw Obstacle{p.site, std::move(reason)};
  }

  void bind(Name name) { depth_of_[name] = static_cast<int>(open_.size()); }

  void use(Name name, Site site) {
    if (depth_of_[name] == kNotAValue) {
      throw Obstacle{site,
                     fmt::format("`{}` is global or private to another idiom, yet it is used here",
                                 module_.spelling(name))};
    }
    const Function* function = program_.function_named[name];
    if (function != nullptr && function->body == nullptr) mentioned_early_.insert(function);
    for (auto depth = std::ssize(open_); depth > depth_of_[name]; --depth) {
      Mentions& mentions = *open_[depth - 1];
      const bool is_new = function != nullptr ? mentions.groups.insert(function->group).second
                                              : mentions.values.insert(name).second;
      if (!is_new) break;
      spend(1, site);
    }
  }

  void spend(std::size_t captures, Site site) {
    constexpr std::size_t kMostCaptures = 2'000'000;
    captures_ += captures;
    if (captures_ > kMostCaptures) throw Obstacle{site, "its closures capture too many values"};
  }

  /// A group is made after every group that it mentions, itself aside.
  void complete_captures() {
    for (Mentions& mentions : mentions_) {
      for (const Group* other : mentions.groups) {
        if (other == mentions.group) continue;
        spend(other->captures.size(), {});
        mentions.values.insert(other->captures.begin(), other->captures.end());
      }
      mentions.group->captures.assign(mentions.values.begin(), mentions.values.end());
    }
  }

  Term atom(Term term) {
    if (term->is == TermNode::Is::operation) throw Obstacle{term->site, "this message is computed"};
    if (term->is == TermNode::Is::name) use(term->name, term->site);
    if (term->is == TermNode::Is::floating) program_.has_floats = true;
    return term;
  }

  Term value(Name name, Site site) {
    return atom(&program_.subjects.emplace_back(
        TermNode{.is = TermNode::Is::name, .name = name, .site = site}));
  }

  Term subject(const ProcessNode& p) { return value(p.channel.subject, p.site); }

  const Flow* add(Flow node) { return &program_.nodes.emplace_back(std::move(node)); }

  /// Binds the node's names, and goes on with `next`.
  const Flow* add(Flow node, const ProcessNode& next, Name out) {
    for (const Name name : node.names) bind(name);
    node.children.push_back(flow(next, out));
    return add(std::move(node));
  }

  /// A process that must reply once on `out`.
  const Flow* flow(const ProcessNode& p, Name out) {
    return deep([&] {
      if (p.is(Action::send)) return last_send(p, out);
      if (p.is(Action::receive)) return request(p, out);
      if (p.form == Form::conditional) return conditional(p, out);
      if (p.form == Form::restriction) return restriction(p, out);
      refuse(p, "this does not lead to exactly one reply");
    });
  }

  static bool is_last_send(const ProcessNode& p, std::size_t arity) {
    return p.is(Action::send) && p.channel.label == Label::none && p.terms.size() == arity &&
           p.next().form == Form::nil;
  }

  static bool is_reply(const ProcessNode& p, Name out) {
    return is_last_send(p, 1) && p.channel.subject == out;
  }

  static bool is_call(const ProcessNode& p, Name out) {
    return is_last_send(p, 2) && p.terms[1]->is_name(out);
  }

  const Flow* last_send(const ProcessNode& p, Name out) {
    // A mark on a reply would wait for the replies that are received before it.
    if (is_reply(p, out) && !p.marked)
      return add({Idiom::reply, p.site, false, {atom(p.terms[0])}});
    if (!is_call(p, out))
      refuse(p, "this send is neither the process's one reply nor its tail call");
    return add({Idiom::call, p.site, p.marked, {subject(p), atom(p.terms[0])}});
  }

  const Flow* write(const FoundWrite& found, Site site) {
    Flow node{Idiom::write, site, found.marks.index, {}, {}, {}, found.write, found.marks.end};
    for (const Name operand : found.operands) node.terms.push_back(value(operand, site));
    for (const Name channel : found.channels) program_.held_as[channel] = "indexed write";
    return add(std::move(node));
  }

  const Flow* request(const ProcessNode& p, Name out) {
    if (const auto found = match_write(p, out)) return write(*found, p.site);
    const Label label = p.channel.label;
    const std::size_t arity = p.names.size();
    if (label != Label::tup && (label != Label::len || arity != 1) &&
        (label != Label::fun || arity != 0)) {
      refuse(p, "this receive is not on a reply channel, a tuple, a length or a function");
    }
    const Idiom idiom = label == Label::tup   ? Idiom::unpack
                        : label == Label::len ? Idiom::size
                                              : Idiom::callable;
    Flow node{idiom, p.site, p.marked, {subject(p)}, p.names};
    if (idiom == Idiom::callable) {
      if (const Flow* mapping = map(p, out)) {
        node.children = {mapping};
        return add(std::move(node));
      }
    }
    return add(std::move(node), p.next(), out);
  }

  /// What follows `f@fun()`, if it is a map.
  const Flow* map(const ProcessNode& check, Name out) {
    const ProcessNode& size = check.next();
    if (!size.is(Action::receive) || size.channel.label != Label::len || size.names.size() != 1)
      return nullptr;
    const auto built =
        match_map(size.next(), check.channel.subject, size.channel.subject, size.names[0]);
    if (!built) return nullptr;
    hold(*built, "segmented expansion", "countdown");
    bind(size.names[0]);
    const Flow* mapping = add({Idiom::map,
                               built->done->site,
                               built->done->marked,
                               {subject(check), subject(size)},
                               {built->handle}},
                              *built->next, out);
    return add({Idiom::size, size.site, size.marked, {subject(size)}, size.names, {mapping}});
  }

  void hold(const BuiltArray& built, std::string_view items, std::string_view counters) {
    program_.held_as[built.handle] = "cell row";
    program_.held_as[built.items] = items;
    for (const Name counter : built.counters) program_.held_as[counter] = counters;
  }

  const Flow* conditional(const ProcessNode& p, Name out) {
    if (tests_against_zero(p, Operator::not_equal)) {
      const Term condition = atom(p.terms[0]);
      const Flow* yes = flow(*p.children[0], out);
      return add({Idiom::branch, p.site, p.marked, {condition}, {}, {yes}}, *p.children[1], out);
    }
    const bool guards = tests_against_zero(p, Operator::more_equal) &&
                        p.children[1]->form == Form::nil && p.terms[0]->is == TermNode::Is::name;
    const ProcessNode& next = p.next();
    if (guards && next.is(Action::receive) && !next.marked && next.names.size() == 2 &&
        next.channel.index != nullptr && next.channel.index->is_name(p.terms[0]->name)) {
      return add({Idiom::index, p.site, p.marked, {subject(next), atom(p.terms[0])}, next.names},
                 next.next(), out);
    }
    const auto built = guards && !p.marked ? match_iota(next, p.terms[0]->name) : std::nullopt;
    if (!built) refuse(p, "this test is neither against 0 nor the guard of an index or a range");
    hold(*built, "index range", "index range");
    return add({Idiom::iota, p.site, built->done->marked, {atom(p.terms[0])}, {built->handle}},
               *built->next, out);
  }

  const Flow* restriction(const ProcessNode& p, Name out) {
    const auto [names, parts] = split_restriction(p);
    if (parts.size() == names.size() + 1 && parts.back()->is(Action::receive) &&
        parts.back()->channel.subject == names[0] && parts.back()->channel.label == Label::none) {
      return await(p, out);
    }
    std::vector<Process> servers;
    Process rest = nullptr;
    for (const Process part : parts) {
      if (part->form == Form::replication || part->form == Form::cell) {
        servers.push_back(part);
      } else if (std::exchange(rest, part) != nullptr) {
        refuse(*part, "this runs beside the process that owes the reply");
      }
    }
    if (rest == nullptr || servers.empty())
      refuse(p, "these names have no servers with one client");
    return server_in(*servers[0], Action::receive) != nullptr ? functions(p, servers, *rest, out)
                                                              : data(p, servers, *rest, out);
  }

  /// new o1 … on. (P1 | … | Pn | o1(v1). … on(vn). P)
  const Flow* await(const ProcessNode& p, Name out) {
    const auto [replies, parts] = split_restriction(p);
    Flow node{Idiom::await, p.site};
    Process next = parts.back();
    for (const Name reply : replies) {
      if (!next->is(Action::receive) || next->channel.subject != reply ||
          next->channel.label != Label::none || next->names.size() != 1 || next->marked) {
        refuse(*next,
               fmt::format("this should receive the one reply on `{}`", module_.spelling(reply)));
      }
      node.names.push_back(next->names[0]);
      next = next->children[0];
    }
    if (const Flow* applied = let(p, node.names, *next, out)) return applied;
    for (std::size_t k = 0; k < replies.size(); ++k) {
      // A lone reply is received at once, so it may be marked and computed.
      const bool lone = replies.size() == 1 && is_reply(*parts[k], replies[k]);
      program_.held_as[replies[k]] =
          is_reply(*parts[k], replies[k]) ? "register" : "register or frame slot";
      node.children.push_back(lone ? computed_reply(*parts[k]) : flow(*parts[k], replies[k]));
    }
    return add(std::move(node), *next, out);
  }

  const Flow* computed_reply(const ProcessNode& p) {
    const Term term = p.terms[0];
    if (term->is == TermNode::Is::operation) {
      if (kernels::is_function(term->op)) program_.has_floats = true;
      atom(term->left);
      atom(term->right);
    } else {
      atom(term);
    }
    return add({Idiom::reply, p.site, p.marked, {term}});
  }

  /// await(new f. (o1<f> | Fun(f, …)), P; g v). g<v, out>, where f has no other use.
  const Flow* let(const ProcessNode& p, const std::vector<Name>& values, const ProcessNode& call,
                  Name out) {
    if (values.size() != 2 || !is_call(call, out) || call.channel.subject != values[0] ||
        !call.terms[0]->is_name(values[1])) {
      return nullptr;
    }
    const auto [replies, operands] = split_restriction(p);
    const auto [names, parts] = split_restriction(*operands[0]);
    if (names.size() != 1 || parts.size() != 3 || !is_reply(*parts[0], replies[0]) ||
        parts[0]->marked || !parts[0]->terms[0]->is_name(names[0]) ||
        !is_function(names[0], *parts[1], *parts[2])) {
      return nullptr;
    }
    const ProcessNode& server = parts[1]->next();
    program_.held_as[names[0]] = program_.held_as[replies[0]] = "register";
    program_.held_as[replies[1]] = "register or frame slot";
    return add({Idiom::let,
                call.site,
                call.marked,
                {},
                {server.names[0]},
                {flow(*operands[1], replies[1])}},
               server.next(), server.names[1]);
  }

  static bool is_offer(const ProcessNode& part, Label label) {
    const Process send = server_in(part, Action::send);
    return send != nullptr && send->channel.label == label && send->next().form == Form::nil;
  }

  /// !f(x, r). P and !f@fun<>
  static bool is_function(Name f, const ProcessNode& first, const ProcessNode& second) {
    const Process server = server_in(first, Action::receive);
    return server != nullptr && server->channel.subject == f &&
           server->channel.label == Label::none && server->names.size() == 2 &&
           is_offer(second, Label::fun) && second.next().channel.subject == f &&
           second.next().terms.empty();
  }

  const Flow* functions(const ProcessNode& p, const std::vector<Process>& servers,
                        const ProcessNode& rest, Name out) {
    Group& group = program_.groups.emplace_back();
    std::vector<Function*> members;
    for (const Name f : p.names) {
      const std::size_t k = 2 * members.size();
      if (servers.size() != 2 * p.names.size() || !is_function(f, *servers[k], *servers[k + 1])) {
        refuse(p, fmt::format("`{}` does not have exactly the two servers of a function",
                              module_.spelling(f)));
      }
      members.push_back(
          &program_.functions.emplace_back(Function{f, servers[k]->next().names[0], &group}));
      program_.function_named[f] = members.back();
      program_.held_as[f] = "closure row";
      bind(f);
    }
    open_.push_back(&mentions_.emplace_back(Mentions{&group}));
    for (std::size_t k = 0; k < members.size(); ++k) {
      const ProcessNode& server = servers[2 * k]->next();
      const std::size_t before = program_.nodes.size();
      bind(server.names[0]);
      mentioned_early_.erase(members[k]);
      members[k]->body = flow(server.next(), server.names[1]);
      members[k]->mentions_itself = mentioned_early_.contains(members[k]);
      members[k]->size = program_.nodes.size() - before;
    }
    open_.pop_back();
    return flow(rest, out);
  }

  /// Tuples, and arrays as their cells in order and then their length. Each may hold earlier ones.
  const Flow* data(const ProcessNode& p, const std::vector<Process>& servers,
                   const ProcessNode& rest, Name out) {
    std::unordered_map<Name, std::vector<Term>> cells;  // of the handles not yet complete
    for (const Name handle : p.names) cells[handle];
    std::vector<Flow> values;
    for (const Process server : servers) {
      const bool is_cell = server->form == Form::cell;
      const auto entry = cells.find(is_cell ? server->names[0] : server->next().channel.subject);
      if (entry == cells.end())
        refuse(*server, "this server's handle is already complete, or not made here");
      auto& [handle, items] = *entry;
      const std::vector<Term>& terms = is_cell ? server->terms : server->next().terms;
      const bool counts_cells = !terms.empty() && terms[0]->is_number(std::ssize(items));
      if (is_cell && counts_cells) {
        items.push_back(atom(terms[1]));
        continue;
      }
      if (is_offer(*server, Label::tup) && items.empty()) {
        for (const Term term : terms) atom(term);
        values.push_back({Idiom::tuple, server->site, false, terms, {handle}});
      } else if (is_offer(*server, Label::len) && terms.size() == 1 && counts_cells) {
        values.push_back({Idiom::array, server->site, false, std::move(items), {handle}});
      } else {
        refuse(*server,
               "this is not a tuple, the next cell of an array, or the number of its cells");
      }
      program_.held_as[handle] = "cell row";
      bind(handle);
      cells.erase(entry);
    }
    if (!cells.empty()) refuse(p, "one of these names is neither a tuple nor a whole array");
    const Flow* next = flow(rest, out);
    for (; !values.empty(); values.pop_back()) {
      values.back().children = {next};
      next = add(std::move(values.back()));
    }
    return next;
  }

  const Module& module_;
  FlowProgram program_;
  std::vector<int> depth_of_;  // per value: how many groups were open where it was bound
  std::deque<Mentions> mentions_;
  std::vector<Mentions*> open_;
  std::set<const Function*> mentioned_early_;  // before their bodies were complete
  std::size_t captures_ = 0;
};

}  // namespace

FlowProgram recognise(const Module& module) { return Recogniser(module).run(); }

}  // namespace epi::lower
