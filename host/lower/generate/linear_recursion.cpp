// The part of RoutineEmitter that turns a recursion with one call on each path into two loops. The
// first follows the calls down, and keeps only their parameters. The second runs the body for each,
// from the deepest up, with the reply of the one below. So depth costs a few words, on a GPU too.
#include <algorithm>

#include "host/lower/form/walk.hpp"
#include "host/lower/generate/routine_emitter.hpp"

namespace epi::lower {

namespace {

bool has_call_of(Word routine, const Statement& statement) {
  if (const auto* branch = std::get_if<Branch>(&statement)) {
    return std::ranges::any_of(std::array{branch->yes, branch->no}, [&](const Body* arm) {
      return std::ranges::any_of(arm->statements,
                                 [&](const Statement& s) { return has_call_of(routine, s); });
    });
  }
  const auto* join = std::get_if<Join>(&statement);
  return join != nullptr && std::ranges::any_of(join->calls, [&](const Call& call) {
           return !call.callee.is_value() && call.callee.word == routine;
         });
}

bool can_run_twice(const Statement& statement) {
  if (const auto* branch = std::get_if<Branch>(&statement)) {
    return std::ranges::all_of(branch->yes->statements, can_run_twice) &&
           std::ranges::all_of(branch->no->statements, can_run_twice);
  }
  return !suspends(statement) && !std::holds_alternative<Record>(statement) &&
         !std::holds_alternative<BoxCell>(statement) && !std::holds_alternative<Store>(statement);
}

bool is_linear(Word routine, const Body& body) {
  const auto calls = [&](const Statement& statement) { return has_call_of(routine, statement); };
  const auto first = std::ranges::find_if(body.statements, calls);
  if (first == body.statements.end()) return true;
  if (!std::all_of(body.statements.begin(), first, can_run_twice) ||
      std::any_of(std::next(first), body.statements.end(), calls)) {
    return false;
  }
  const auto* branch = std::get_if<Branch>(&*first);
  return branch != nullptr ? is_linear(routine, *branch->yes) && is_linear(routine, *branch->no)
                           : std::get<Join>(*first).calls.size() == 1;
}

}  // namespace

/// Nothing is freed on the way up, so all that it makes should be part of its reply.
bool RoutineEmitter::is_linear_recursion() const {
  return own_.calls_itself && !own_.has_maps && !own_.changes_arguments &&
         (own_.reply_references > 0 || !own_.leaves_objects) && is_linear(number_, *routine_.body);
}

void RoutineEmitter::linear_recursion() {
  std::vector<std::string> saved{"clock"};
  for (const Operand& parameter : routine_.parameters) saved.push_back(w_.name(parameter));
  w_.line("Word* waiting = nullptr;");
  w_.line("Reply<{}> reply{{}};", own_.reply_words());
  w_.line("for (bool descends = true;;) {{");
  w_.line("while (descends) {{");
  w_.line("descends = false;");
  counts_ = false;
  descent(*routine_.body, true, fmt::format("{}", fmt::join(saved, ", ")));
  counts_ = true;
  w_.line("}}");
  w_.line("[[maybe_unused]] const auto below = reply;");
  body(*routine_.body, sink_for_reply(true));
  w_.line("if (waiting == nullptr) break;");
  w_.line("waiting = resume(waiting, {});", fmt::join(saved, ", "));
  w_.line("}}");
  flush_counters();
  w_.line("return reply;");
}

/// It stops where a path makes no call, or a tail call, which the second loop then turns.
void RoutineEmitter::descent(const Body& body, bool is_tail, const std::string& saved) {
  const auto call = std::ranges::find_if(
      body.statements, [this](const Statement& s) { return has_call_of(number_, s); });
  if (call == body.statements.end()) return;
  is_tail = is_tail && &*call == tail_of(body);
  if (is_tail && std::holds_alternative<Join>(*call)) return;
  for (const Statement& statement : std::ranges::subrange(body.statements.begin(), call)) {
    if (const auto* nested = std::get_if<Branch>(&statement)) branch(*nested);
    w_.simple(statement);
  }
  if (const auto* nested = std::get_if<Branch>(&*call)) {
    w_.line("if ({}) {{", w_.name(nested->condition));
    descent(*nested->yes, is_tail, saved);
    w_.line("}} else {{");
    descent(*nested->no, is_tail, saved);
    return w_.line("}}");
  }
  w_.line("lane.descend(clock);");
  w_.line("waiting = postpone(EPI_FRAME({}), waiting, {});", 2 + routine_.parameters.size(), saved);
  pass_to_self(std::get<Join>(*call).calls[0]);
  w_.line("descends = true;");
}

}  // namespace epi::lower
