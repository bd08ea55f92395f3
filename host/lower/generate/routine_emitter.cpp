#include "host/lower/generate/routine_emitter.hpp"

#include <algorithm>
#include <utility>

#include "host/lower/form/walk.hpp"

namespace epi::lower {

namespace {

/// Stands for the lines that add a loop's counters to the lane's, until all of them are known.
constexpr std::string_view kFlush = "FLUSH;";

/// Where each word stands once the numbers come first.
std::vector<int> places_of(const Operands& words) {
  int next_number = 0;
  auto next_reference = static_cast<int>(std::ranges::count(words, false, &Operand::is_reference));
  std::vector<int> places;
  for (const Operand& word : words)
    places.push_back(word.is_reference() ? next_reference++ : next_number++);
  return places;
}

std::string expand_flushes(std::string text, const std::set<int>& counters) {
  for (auto at = text.find(kFlush); at != std::string::npos; at = text.find(kFlush, at)) {
    const std::size_t start = text.rfind('\n', at) + 1;
    std::string lines;
    for (const int site : counters)
      lines += fmt::format("{0:{1}}lane.count(kSite{2}, take(hits{2}));\n", "", at - start, site);
    text.replace(start, at - start + kFlush.size() + 1, lines);
    at = start;
  }
  return text;
}

}  // namespace

int SiteTable::number_of(const Tally& tally) {
  const auto number = std::ranges::find(tallies, tally) - tallies.begin();
  if (number == std::ssize(tallies)) tallies.push_back(tally);
  return static_cast<int>(number);
}

std::string RoutineEmitter::signature() {
  w_.alias(routine_.start.clock, "clock");
  constexpr Word kLargestUnrolled = 24;
  const bool is_small = !own_.allocates && own_.statements <= kLargestUnrolled;
  const char* linkage = own_.is_leaf ? "EPI_LEAF" : is_small ? "EPI_SMALL_ROUTINE" : "EPI_ROUTINE";
  if (own_.is_cell)
    return fmt::format("EPI_LEAF Word task_{}(Lane& lane, Word* words, Span span)", number_);
  return fmt::format("{} Reply<{}> routine_{}(Lane& lane, Word clock{})", linkage,
                     own_.reply_words(), number_, w_.following(routine_.parameters, "Word "));
}

std::string RoutineEmitter::definition() {
  std::string text = fmt::format("// {}\n{} {{\n", harmless(routine_.title), signature());
  is_linear_ = !own_.is_cell && is_linear_recursion();
  own_.is_cell ? cell() : is_linear_ ? linear_recursion() : function();
  for (const Word given : w_.givens)
    text += fmt::format("  const Word given{0} = lane.given({0});\n", given);
  for (const int site : counters_) text += fmt::format("  Word hits{} = 0;\n", site);
  return expand_flushes(text + w_.text, counters_) + "}\n";
}

void RoutineEmitter::flush_counters() { w_.line("{}", kFlush); }

RoutineEmitter::Sink RoutineEmitter::sink_for_reply(bool may_loop) const {
  Sink sink{"reply.clock", {}, may_loop};
  for (const int place : places_of(routine_.body->results))
    sink.words.push_back(fmt::format("reply.word[{}]", place));
  return sink;
}

void RoutineEmitter::function() {
  if (routine_.links) w_.line("lane.require(Lane::kLinksInOrder);");
  if (own_.leaves_objects) w_.line("[[maybe_unused]] const Word mark = lane.mark();");
  if (own_.leaves_objects && own_.loops) w_.line("[[maybe_unused]] Word due = 0;");
  w_.line("Reply<{}> reply{{}};", own_.reply_words());
  if (own_.loops) w_.line("for (;;) {{");
  body(*routine_.body, sink_for_reply(true));
  if (own_.loops) {
    w_.line("break;");
    w_.line("}}");
    flush_counters();
  }
  free_garbage();
  w_.line("return reply;");
}

void RoutineEmitter::free_garbage() {
  if (!own_.leaves_objects) return;
  if (own_.reply_references == 0) return w_.line("lane.release(mark);");
  // Otherwise nearly all that a routine makes is part of its reply.
  if (!own_.has_maps && !own_.hands_on_replies) return;
  std::string roots;
  for (int place = own_.reply_numbers; place < own_.reply_words(); ++place)
    roots += fmt::format(", reply.word[{}]", place);
  w_.line("lane.keep(mark{});", roots);
}

/// A path that calls nothing needs no poll, and that is half of those in a recursion that forks.
void RoutineEmitter::poll_once(bool& has_polled) {
  if (!own_.is_cell && !std::exchange(has_polled, true)) w_.line("lane.descend(clock);");
}

void RoutineEmitter::count(const Tally& tally, const Operand& times) {
  if (tally == Tally{} || !counts_) return;
  const int site = sites_.number_of(tally);
  if (own_.is_cell || own_.loops || is_linear_) {
    counters_.insert(site);
    return w_.line("hits{} += {};", site, w_.name(times));
  }
  w_.line("lane.count(kSite{}{});", site, times.is_constant(1) ? "" : ", " + w_.name(times));
}

/// Callers count what a function counts on all its paths, so that a recursion has one site a call.
Tally RoutineEmitter::counted_on_entry(const Body& body) const {
  Tally total = &body == routine_.body && !own_.is_cell ? Tally{} : certain_counts(body);
  for (const Statement& statement : body.statements) {
    if (const auto* join = std::get_if<Join>(&statement)) {
      for (const Call& call : join->calls) total.add(traits_[callee_of(form_, call)].entry);
    }
  }
  return total;
}

void RoutineEmitter::body(const Body& body, const Sink& sink) {
  bool has_polled = false;
  count(counted_on_entry(body), Operand::number(1));
  const Statement* tail = tail_of(body);
  for (const Statement& statement : body.statements) {
    if ((left_out_ != nullptr && left_out_->contains(&statement)) || w_.simple(statement)) continue;
    if (const auto* counted = std::get_if<Count>(&statement)) {
      if (!counted->times.is_constant()) count(counted->tally, counted->times);
    } else if (const auto* nested = std::get_if<Branch>(&statement)) {
      if (&statement == tail) return branch(*nested, sink);
      branch(*nested);
    } else if (const auto* joined = std::get_if<Join>(&statement)) {
      const Call& call = joined->calls[0];
      if (&statement == tail && sink.may_loop && callee_of(form_, call) == number_)
        return turn(call);
      if (!is_linear_ || callee_of(form_, call) != number_) poll_once(has_polled);
      join(*joined);
    } else {
      poll_once(has_polled);
      map(std::get<Map>(statement));
    }
  }
  if (!body.completes) return w_.line("lane.give_up();");
  if (body.end) w_.line("{} = {};", sink.clock, w_.name(body.end->clock));
  for (std::size_t k = 0; k < sink.words.size(); ++k)
    w_.line("{} = {};", sink.words[k], w_.name(body.results[k]));
}

void RoutineEmitter::branch(const Branch& s, const Sink& sink) {
  w_.line("if ({}) {{", w_.name(s.condition));
  body(*s.yes, sink);
  w_.line("}} else {{");
  body(*s.no, sink);
  w_.line("}}");
}

void RoutineEmitter::branch(const Branch& s) {
  Sink sink;
  if (s.end) w_.line("Word {};", sink.clock = w_.name(s.end->clock));
  for (const Operand& result : s.results)
    w_.line("Word {};", sink.words.emplace_back(w_.name(result)));
  branch(s, sink);
}

void RoutineEmitter::pass_to_self(const Call& call) {
  std::vector<std::pair<std::string, std::string>> changes{{"clock", w_.name(call.start.clock)}};
  for (std::size_t k = 0; k < call.arguments.size(); ++k) {
    if (call.arguments[k] != routine_.parameters[k])
      changes.emplace_back(w_.name(routine_.parameters[k]), w_.name(call.arguments[k]));
  }
  for (const auto& [to, from] : changes) w_.line("const Word next_{} = {};", to, from);
  for (const auto& [to, from] : changes) w_.line("{0} = next_{0};", to);
}

void RoutineEmitter::turn(const Call& call) {
  pass_to_self(call);
  std::vector<std::string> references;
  for (const Operand& parameter : routine_.parameters) {
    if (parameter.is_reference()) references.push_back(w_.name(parameter));
  }
  const bool frees = own_.leaves_objects && !is_linear_;
  if (is_linear_) w_.line("descends = true;");
  if (frees && references.empty()) w_.line("lane.release(mark);");
  if (frees && !references.empty())
    w_.line("lane.tidy(mark, due, {});", fmt::join(references, ", "));
  w_.line("if (lane.is_due()) {{");
  flush_counters();
  w_.line("lane.poll_or_pause({0}, kEntry{0}, clock{1});", number_,
          w_.following(routine_.parameters));
  w_.line("}}");
  w_.line("continue;");
}

/// The last call is offered first, since the scheduler gives the oldest offer away.
void RoutineEmitter::join(const Join& s) {
  std::vector<std::string> offers(s.calls.size());
  const auto words = [&](const Call& call) {
    return fmt::format("lane, {}{}", w_.name(call.start.clock), w_.following(call.arguments));
  };
  for (std::size_t k = s.calls.size(); k-- > 1;) {
    const Word callee = callee_of(form_, s.calls[k]);
    const Traits& traits = traits_[callee];
    offers[k] = w_.temporary("offer");
    w_.line("Offer<task_{}, {}, {}> {}({});", callee, traits.task_words(),
            traits.reply_references > 0, offers[k], words(s.calls[k]));
  }

  std::string latest;
  for (std::size_t k = 0; k < s.calls.size(); ++k) {
    const Call& call = s.calls[k];
    const Word callee = callee_of(form_, call);
    const std::string reply = w_.temporary("reply");
    const std::string elsewhere =
        k == 0 ? ""
               : fmt::format("{0}.was_taken(lane) ? {0}.reply<{1}>() : ", offers[k],
                             traits_[callee].reply_words());
    const bool is_below = is_linear_ && callee == number_;
    w_.line("const auto {} = {};", reply,
            is_below ? "below" : fmt::format("{}routine_{}({})", elsewhere, callee, words(call)));
    const std::vector<int> places = places_of(call.results);
    for (std::size_t r = 0; r < places.size(); ++r)
      w_.alias(call.results[r], fmt::format("{}.word[{}]", reply, places[r]));
    if (k > 0) w_.line("const Word {0}_latest = greater({1}, {0}.clock);", reply, latest);
    latest = reply + (k > 0 ? "_latest" : ".clock");
  }
  w_.alias(s.end.clock, latest);
}

void RoutineEmitter::map(const Map& s) {
  const Traits& cell = traits_[s.cell.word];
  const std::string words = w_.temporary("map");
  w_.line("lane.admit({}, {});", w_.name(s.length), cell.batch > 0);
  w_.line("const Word {} = new_array(lane, array_layout(Kind::{}, {}, {}){}, {}, {});",
          w_.name(s.to), kernels::kind_of(s.layout) == kernels::Kind::columns ? "columns" : "array",
          kernels::numbers_per_cell(s.layout), kernels::references_per_cell(s.layout),
          (s.layout & kernels::kFloats) != 0 ? " | kFloats" : "", w_.name(s.length),
          w_.name(s.recipe));
  w_.line("Word {}[] = {{{}, {}, {}{}}};", words, w_.name(s.start.clock), w_.name(s.to),
          w_.name(s.length), w_.following(s.arguments));
  w_.line("const Word {} = lane.spread<task_{}, {}, {}>({});", w_.name(s.end.clock), s.cell.word,
          cell.batch, cell.reply_references > 0 && cell.allocates, words);
}

}  // namespace epi::lower
