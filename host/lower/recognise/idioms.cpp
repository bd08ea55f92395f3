#include "host/lower/recognise/idioms.hpp"

#include <algorithm>

namespace epi::lower {

using namespace calculus;

namespace {

using Names = std::vector<Name>;

bool are_names(const std::vector<Term>& terms, const Names& names) {
  return std::ranges::equal(terms, names, [](Term term, Name name) { return term->is_name(name); });
}

bool is_on(const ProcessNode& p, Action action, Name subject, Label label = Label::none) {
  return p.is(action) && p.channel.subject == subject && p.channel.label == label;
}

bool receives(const ProcessNode& p, Name subject, std::size_t arity) {
  return is_on(p, Action::receive, subject) && p.names.size() == arity;
}

bool is_cell(const ProcessNode& p, Name handle, Name index, Name value) {
  return p.form == Form::cell && p.names[0] == handle && are_names(p.terms, {index, value});
}

bool is_repeat(const ProcessNode& p, Name count, Name items, Name done) {
  return p.form == Form::repeat && p.terms[0]->is_name(count) && p.names == Names{items, done};
}

bool serves_length(const ProcessNode& p, Name handle, Name length) {
  const Process send = server_in(p, Action::send);
  return send != nullptr && is_on(*send, Action::send, handle, Label::len) &&
         are_names(send->terms, {length}) && send->next().form == Form::nil;
}

/// new r. f<x, r>. r(v). count(_, _). Cell(result, i, v)
bool is_map_element(const ProcessNode& each, Name f, Name count, Name result) {
  const ProcessNode& body = each.next();
  if (body.form != Form::restriction || body.names.size() != 1) return false;
  const Name r = body.names[0];
  const ProcessNode& call = body.next();
  if (!is_on(call, Action::send, f) || !are_names(call.terms, {each.names[1], r})) return false;
  const ProcessNode& reply = call.next();
  if (!receives(reply, r, 1) || !receives(reply.next(), count, 2)) return false;
  return !call.marked && !reply.marked && !reply.next().marked &&
         is_cell(reply.next().next(), result, each.names[0], reply.names[0]);
}

}  // namespace

Restricted split_restriction(const ProcessNode& process) {
  if (process.form != Form::restriction) return {};
  const ProcessNode& body = process.next();
  return {process.names, body.form == Form::parallel ? body.children : process.children};
}

Process server_in(const ProcessNode& process, Action action) {
  const bool serves =
      process.form == Form::replication && process.next().is(action) && !process.next().marked;
  return serves ? process.children[0] : nullptr;
}

bool tests_against_zero(const ProcessNode& process, Operator relation) {
  return process.form == Form::conditional && process.relation == relation &&
         process.terms[0]->is != TermNode::Is::operation && process.terms[1]->is_number(0);
}

std::optional<BuiltArray> match_iota(const ProcessNode& process, Name n) {
  const auto [names, parts] = split_restriction(process);
  if (names.size() != 3 || parts.size() != 3) return std::nullopt;
  const Name r = names[0];
  const Name d = names[1];
  const Name h = names[2];
  const Process each = server_in(*parts[1], Action::receive);
  if (!is_repeat(*parts[0], n, r, d) || each == nullptr || !receives(*each, r, 2) ||
      !is_cell(each->next(), h, each->names[0], each->names[1]) || !receives(*parts[2], d, 0)) {
    return std::nullopt;
  }
  const ProcessNode& after = parts[2]->next();
  if (after.form != Form::parallel || after.children.size() != 2 ||
      !serves_length(after.next(), h, n)) {
    return std::nullopt;
  }
  return BuiltArray{h, parts[2], after.children[1], r, {d}};
}

std::optional<BuiltArray> match_map(const ProcessNode& process, Name f, Name h, Name n) {
  if (process.form != Form::restriction || process.names.size() != 4) return std::nullopt;
  const Name result = process.names[0];
  const Name vals = process.names[1];
  const Name count = process.names[2];
  const Name done = process.names[3];
  const ProcessNode& ask = process.next();
  if (!is_on(ask, Action::broadcast, h, Label::all) || ask.marked ||
      !are_names(ask.terms, {vals}) || ask.next().form != Form::parallel ||
      ask.next().children.size() != 4) {
    return std::nullopt;
  }
  const std::vector<Process>& parts = ask.next().children;
  const Process each = server_in(*parts[1], Action::receive);
  if (!is_repeat(*parts[0], n, count, done) || each == nullptr || !receives(*each, vals, 2) ||
      !is_map_element(*each, f, count, result) || !receives(*parts[2], done, 0) ||
      !serves_length(*parts[3], result, n)) {
    return std::nullopt;
  }
  return BuiltArray{result, parts[2], parts[2]->children[0], vals, {count, done}};
}

}  // namespace epi::lower
