// The part of RoutineEmitter that writes the loops over the cells of a map.
#include <fmt/ranges.h>

#include "host/lower/generate/routine_emitter.hpp"

namespace epi::lower {

void RoutineEmitter::cell() {
  constexpr Word kLargestCut = 120;
  w_.alias(routine_.index, "i");
  w_.line("const Word clock = words[kMapClock];");
  w_.line("Word* const cells = words_of(words[kMapArray]) + 1;");
  if (own_.reply_words() > 1) w_.line("const Word length = words[kMapLength];");
  int place = 0;
  for (const Operand& parameter : numbers_first(routine_.parameters))
    w_.line("const Word {} = words[kMapShared + {}];", w_.name(parameter), place++);
  w_.line("Word latest = clock;");

  const Hoisted general = hoist(form_, routine_, false);
  for (const Statement* statement : general.invariant) w_.simple(*statement);
  if (!general.at_both_ends.empty()) w_.line("lane.require({});", indices_hold(general, "span"));
  const bool is_worth_cutting = own_.is_leaf && !own_.allocates && own_.statements <= kLargestCut;
  const Stretches stretches(routine_,
                            is_worth_cutting ? general.cuts : std::vector<const Compute*>());
  if (stretches.all.empty()) {
    loop_over("span", routine_, general);
  } else {
    loops_over_stretches(stretches, general);
  }
  flush_counters();
  w_.line("return latest;");
}

/// Writes a test of one cell, and returns the test of the whole span.
std::string RoutineEmitter::indices_hold(const Hoisted& hoisted, std::string_view span) {
  Operands indices;
  std::vector<std::string> tests;
  for (const Check* check : hoisted.at_both_ends) {
    indices.push_back(check->value);
    tests.push_back(fmt::format("is_below({}, {})", w_.name(check->value), w_.name(check->bound)));
  }
  w_.line("const auto is_in_range = [&](Word i) {{");
  for (const Statement* statement : hoisted.motion.sources_of(indices)) w_.simple(*statement);
  w_.line("return {};", fmt::join(tests, " && "));
  w_.line("}};");
  return fmt::format("is_in_range({0}.first) && is_in_range({0}.end - 1)", span);
}

void RoutineEmitter::loops_over_stretches(const Stretches& stretches, const Hoisted& general) {
  Operands compared;
  std::vector<std::string> orders;
  for (const Compute* cut : stretches.cuts) {
    compared.insert(compared.end(), {cut->left, cut->right});
    orders.push_back(fmt::format("order_of<Operator::{}>({}, {})", name_of(cut->op),
                                 w_.name(cut->left), w_.name(cut->right)));
  }
  w_.line("const auto outcomes_at = [&](Word i) {{");
  for (const Statement* statement : general.motion.sources_of(compared)) w_.simple(*statement);
  w_.line("return outcomes({});", fmt::join(orders, ", "));
  w_.line("}};");
  w_.line("do {{");
  w_.line("const Stretch stretch = lane.take_stretch(span, outcomes_at);");
  for (const Stretch& stretch : stretches.all) {
    Word bits = 0;
    for (const bool outcome : stretch.outcomes) bits = 2 * bits + (outcome ? 1 : 0);
    w_.line("if (stretch.has({:#b})) {{", bits);
    const Hoisted hoisted = hoist(form_, stretch.cell, true);
    for (const Statement* statement : hoisted.invariant) w_.simple(*statement);
    const bool has_checks = !hoisted.at_both_ends.empty();
    if (has_checks) w_.line("if ({}) {{", indices_hold(hoisted, "stretch"));
    loop_over("stretch", stretch.cell, hoisted);
    w_.line("continue;");
    if (has_checks) w_.line("}}");
    w_.line("}}");
  }
  loop_over("stretch", routine_, general);
  w_.line("}} while (span.first < span.end);");
}

void RoutineEmitter::loop_over(std::string_view span, const Routine& cell, const Hoisted& hoisted) {
  left_out_ = &hoisted.left_out;
  // Where all cells take equally long, one clock stands for all.
  const std::optional<Moment>& end = cell.body->end;
  const bool ends_together = end && hoisted.motion.is_invariant(end->clock);
  if (ends_together) w_.line("latest = greater(latest, {});", w_.name(end->clock));
  if (own_.is_leaf && !own_.allocates && !own_.writes) w_.line("EPI_INDEPENDENT");
  w_.line("for (Word i = {0}.first; i < {0}.end; i += span.step) {{", span);
  if (own_.leaves_objects) w_.line("[[maybe_unused]] const Word mark = lane.mark();");
  w_.line("Reply<{}> reply{{}};", own_.reply_words());
  const Sink sink = sink_for_reply(false);
  body(*cell.body, sink);
  free_garbage();
  for (int column = 0; column < own_.reply_words(); ++column) {
    w_.line("cells[{}i] = reply.word[{}];", column > 0 ? fmt::format("{} * length + ", column) : "",
            column);
  }
  if (!ends_together) w_.line("latest = greater(latest, reply.clock);");
  w_.line("}}");
}

}  // namespace epi::lower
