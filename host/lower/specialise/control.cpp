#include "host/lower/specialise/control.hpp"

#include <algorithm>
#include <utility>

#include "host/lower/form/walk.hpp"

namespace epi::lower {

namespace {

Clock clock_at(const Moment& moment) { return {moment.clock, 0, moment.trail}; }

Operands fresh_like(Form& form, const Operands& words) {
  Operands fresh;
  for (const Operand& word : words)
    fresh.push_back(form.fresh(word.is_reference() ? Type::reference : Type::number));
  return fresh;
}

}  // namespace

void Control::routine(Routine& routine, const Part& part) {
  routine.start = clocks_.fresh_after(now_);
  const Clock outer = std::exchange(now_, clock_at(routine.start));
  Strand strand{};
  strand.sketch = b_.apart([&] { strand.words = part(); });
  strand.end = std::exchange(now_, outer);
  routine.body = close(std::move(strand), true);
}

Body* Control::close(Strand strand, bool in_time) {
  std::optional<Moment> end;
  if (in_time && strand.words) b_.extend(strand.sketch, [&] { end = clocks_.moment(strand.end); });
  Body* body = b_.finish(std::move(strand.sketch));
  body->completes = strand.words.has_value();
  body->results = std::move(strand.words).value_or(Operands{});
  body->end = end;
  return body;
}

void Control::tick(Site site) {
  ++now_.offset;
  if (!b_.form.settings.fuse) b_.append(Wait{clocks_.round(now_)});
  b_.count({.work = 1});
  if (!b_.form.settings.profile) return;

  const auto number = static_cast<std::int32_t>(b_.form.sites.size());
  b_.form.sites.push_back(site);
  b_.append(Step{clocks_.round(now_), number});
  now_.trail = b_.record({Operand::number(kernels::Trail::kHeader), clocks_.round(now_),
                          Operand::number(number), now_.trail});
}

void Control::advance(Operand rounds) { now_.base = b_.compute(Operator::add, now_.base, rounds); }

Operand Control::on_other_clock(Operand start, const std::function<void()>& make) {
  const Clock own = std::exchange(now_, {start});
  make();
  return clocks_.round(std::exchange(now_, own));
}

void Control::extend(Strand& strand, const std::function<void()>& make) {
  std::swap(now_, strand.end);
  b_.extend(strand.sketch, make);
  std::swap(now_, strand.end);
}

Strand Control::arm(const Part& part) {
  const Clock start = now_;
  Strand strand{.first_value = b_.form.value_count};
  strand.sketch = b_.aside([&] { strand.words = part(); });
  strand.end = std::exchange(now_, start);
  return strand;
}

std::optional<Operands> Control::branch(Operand condition, Strand yes, Strand no) {
  if (yes.sketch.suspensions + no.sketch.suspensions == 0)
    return branch_at_once(condition, std::move(yes), std::move(no));
  std::optional<Operands> results = yes.words ? yes.words : no.words;
  if (results) results = fresh_like(b_.form, *results);
  const Moment end = clocks_.fresh_after(now_);
  b_.append(Branch{condition, close(std::move(yes), true), close(std::move(no), true),
                   results.value_or(Operands{}), end});
  now_ = clock_at(end);
  return results;
}

/// The clock is one more result, and stays a value plus a constant as far as it can.
std::optional<Operands> Control::branch_at_once(Operand condition, Strand yes, Strand no) {
  const Strand& first = yes.words ? yes : no;
  const Strand& second = no.words ? no : yes;
  const Clock a = first.end;
  const Clock b = second.end;
  const Word common = std::min(a.offset, b.offset);
  const bool keeps_base = a.base == now_.base && b.base == now_.base;
  for (Strand* strand : {&yes, &no}) {
    if (!strand->words) continue;
    Operand rest = Operand::number(strand->end.offset - common);
    if (!keeps_base)
      b_.extend(strand->sketch, [&] { rest = b_.compute(Operator::add, strand->end.base, rest); });
    strand->words->insert(strand->words->end(), {strand->end.trail, rest});
  }

  // A word that both arms take from outside is no result of the branch.
  const Operands ours = first.words.value_or(Operands{});
  const Operands theirs = second.words.value_or(Operands{});
  Operands words = ours;
  Operands results;
  std::array<Operands, 2> given;
  for (std::size_t k = 0; k < ours.size(); ++k) {
    if (ours[k] == theirs[k] && !(ours[k].is_value() && ours[k].word >= yes.first_value)) continue;
    words[k] = results.emplace_back(fresh_like(b_.form, {ours[k]})[0]);
    given[0].push_back(ours[k]);
    given[1].push_back(theirs[k]);
  }
  const bool completes = first.words.has_value();
  if (yes.words) yes.words = given[0];
  if (no.words) no.words = given[1];
  b_.append(Branch{condition, close(std::move(yes), false), close(std::move(no), false), results});
  if (!completes) return std::nullopt;

  const Operand rest = words.back();
  now_ = {keeps_base ? b_.compute(Operator::add, now_.base, rest) : rest, common, words.end()[-2]};
  clocks_.note_common_past(now_, a, b);
  words.resize(words.size() - 2);
  return words;
}

bool Control::join(std::size_t count,
                   const std::function<std::optional<Operands>(std::size_t)>& part,
                   std::vector<Operands>& replies) {
  const Clock start = now_;
  std::optional<Clock> latest;
  const auto wait_for = [&](const Clock& clock) {
    if (clock != start) latest = latest ? clocks_.later(*latest, clock) : clock;
  };
  // Parts that are done without suspending run first, one after another.
  bool completes = true;
  std::vector<std::pair<std::size_t, Strand>> away;
  replies.resize(count);
  for (std::size_t k = 0; k < count; ++k) {
    Strand strand{.first_value = b_.form.value_count};
    strand.sketch = b_.aside([&] { strand.words = part(k); }, true);
    strand.end = std::exchange(now_, start);
    completes = completes && strand.words;
    if (strand.words) replies[k] = *strand.words;
    if (strand.sketch.suspensions > 0) {
      away.emplace_back(k, std::move(strand));
      continue;
    }
    b_.splice(std::move(strand.sketch));
    if (strand.words) wait_for(strand.end);
  }

  Clock end = start;
  if (away.size() == 1) {
    b_.splice(std::move(away[0].second.sketch));
    end = away[0].second.end;
  } else if (!away.empty()) {
    Join join;
    for (auto& [k, strand] : away) {
      join.calls.push_back(call_for(strand, start));
      replies[k] = strand.words.value_or(Operands{});
    }
    join.end = clocks_.fresh_after(start);
    end = clock_at(join.end);
    b_.append(std::move(join));
  }
  if (completes) wait_for(end);
  now_ = latest.value_or(start);
  return completes;
}

/// A strand that is more than a call, and what leads up to it, becomes a routine. Its words are
/// then the call's results.
Call Control::call_for(Strand& strand, const Clock& start) {
  Sketch& sketch = strand.sketch;
  auto* last = std::get_if<Join>(&sketch.statements.back());
  if (sketch.suspensions == 1 && last != nullptr && last->calls.size() == 1 &&
      sketch.uncounted == Tally{}) {
    Call call = std::move(last->calls[0]);
    sketch.statements.pop_back();
    sketch.suspensions = 0;
    b_.splice(std::move(sketch));
    return call;
  }

  const bool completes = strand.words.has_value();
  Routine routine{.title = "an operand", .start = clocks_.fresh_after(start)};
  const Operand base = b_.form.fresh(Type::number);
  sketch.statements.emplace_front(
      Compute{base, Operator::subtract, routine.start.clock, Operand::number(start.offset)});
  routine.body = close({std::move(sketch), strand.end, strand.words}, true);
  each_use_within(*routine.body, [&](Operand& operand) {
    if (operand == start.base) operand = base;
    if (operand.is_value() && operand == start.trail) operand = routine.start.trail;
  });
  Operands arguments = capture(routine, strand.first_value);
  Operands results = fresh_like(b_.form, routine.body->results);
  if (completes) strand.words = results;
  return {add_routine(std::move(routine)), clocks_.moment(start), std::move(arguments), results};
}

Operands Control::capture(Routine& routine, Word first_value) {
  Operands captured;
  std::unordered_map<Word, Operand> parameter_for;
  each_use_within(*routine.body, [&](Operand& operand) {
    if (!operand.is_value() || operand.word >= first_value) return;
    const auto [entry, is_new] = parameter_for.try_emplace(operand.word);
    if (is_new) {
      captured.push_back(operand);
      entry->second = routine.parameters.emplace_back(b_.form.fresh(operand.type));
    }
    operand = entry->second;
  });
  return captured;
}

Operand Control::add_routine(Routine routine) {
  b_.form.routines.push_back(std::move(routine));
  return {Operand::Is::routine, Type::number, std::ssize(b_.form.routines) - 1};
}

Operands Control::call(Operand callee, Operands arguments,
                       const std::vector<bool>& replies_in_references) {
  Operands results;
  for (const bool reference : replies_in_references)
    results.push_back(b_.form.fresh(reference ? Type::reference : Type::number));
  const Moment start = clocks_.moment(now_);
  const Moment end = clocks_.fresh_after(now_);
  b_.append(Join{{{callee, start, std::move(arguments), results}}, end});
  now_ = clock_at(end);
  return results;
}

Operands Control::loop(const Operands& first,
                       const std::function<Operand(const Operands&)>& goes_on,
                       const std::function<std::optional<Operands>(const Operands&)>& turn) {
  const Word first_value = b_.form.value_count;
  const Operand self = add_routine({});
  Operands state = fresh_like(b_.form, first);
  std::vector<bool> references;
  for (const Operand& word : state) references.push_back(word.is_reference());

  Routine made{.title = "a loop", .parameters = state};
  routine(made, [&] {
    const Operand condition = goes_on(state);
    Strand again = arm([&] {
      const std::optional<Operands> next = turn(state);
      return next ? std::optional(call(self, *next, references)) : std::nullopt;
    });
    return branch(condition, std::move(again), arm([&] { return state; }));
  });
  Operands arguments = first;
  std::ranges::copy(capture(made, first_value), std::back_inserter(arguments));
  each_statement(*made.body, [&](Statement& statement) {
    made.changes_arguments |= std::holds_alternative<Store>(statement);
    each_known_call(statement, [&](Word callee, Operands& passed) {
      if (callee == self.word)
        passed.insert(passed.end(), made.parameters.begin() + std::ssize(state),
                      made.parameters.end());
    });
  });
  b_.form.routines[self.word] = std::move(made);
  return call(self, std::move(arguments), references);
}

Map Control::start_map(Operand length,
                       const std::function<std::optional<Operands>(Operand)>& cell) {
  const Word first_value = b_.form.value_count;
  Routine made{Routine::Role::cell, "one cell of a map"};
  made.index = b_.form.fresh(Type::number);
  routine(made, [&] { return cell(made.index); });
  Operands arguments = capture(made, first_value);
  return {
      .cell = add_routine(std::move(made)), .arguments = std::move(arguments), .length = length};
}

Operand Control::finish_map(Map map) {
  const Operand array = map.to = b_.form.fresh(Type::reference);
  map.start = clocks_.moment(now_);
  map.end = clocks_.fresh_after(now_);
  now_ = clock_at(map.end);
  b_.append(std::move(map));
  return array;
}

}  // namespace epi::lower
