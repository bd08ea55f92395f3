#include "host/theory/report.hpp"

#include <fmt/format.h>

#include "host/values/formats.hpp"

namespace epi::theory {

namespace {

constexpr std::array kSides{"left", "right"};

Json json_of(const Search& search, Json json) {
  json.update({{"complete", !search.limit},
               {"states", search.states},
               {"transitions", search.transitions},
               {"seconds", search.seconds}});
  Json whole{{"status", to_string(search.limit ? Status::limit : Status::ok)}};
  whole.update(json);
  if (search.limit) whole["error"] = epi::json_of(*search.limit);
  return whole;
}

Json json_of(const Reductions& reductions, const LineIndex* lines = nullptr, bool rounds = false) {
  Json json = Json::array();
  for (const calculus::Reduction& one : reductions) {
    json.push_back({{"rule", one.rule}, {"important", one.important}, {"text", one.text}});
    if (lines != nullptr) json.back()["line"] = lines->line(one.site);
    if (rounds) json.back()["round"] = one.round;
  }
  return json;
}

std::string verdict_of(const Equivalence& found) {
  return found.difference ? "different" : found.limit ? "undecided" : "bisimilar";
}

std::string verdict_of(const Correspondence& found) {
  return found.mismatch ? "fails" : found.limit ? "undecided" : "holds";
}

std::string scope_of(const Equivalence& found) {
  return fmt::format(
      "This covers only {}. The paper's relation is closed under all contexts, which no search can "
      "try.",
      found.contexts.empty()
          ? "the empty context"
          : fmt::format("the contexts tried: {}", fmt::join(found.contexts, ", ")));
}

/// A long list shows its two ends.
std::string text_of(const Reductions& reductions, std::size_t most, std::string_view indent) {
  std::string text;
  for (std::size_t k = 0; k < reductions.size(); ++k) {
    if (reductions.size() > most + 1 && k == most / 2) {
      text += fmt::format("{}  ... {} more\n", indent, reductions.size() - most);
      k = reductions.size() - most / 2;
    }
    text += fmt::format("{}{} {:<11}  {}\n", indent, reductions[k].important ? "*" : " ",
                        reductions[k].rule, reductions[k].text);
  }
  return text;
}

std::string text_of(const std::optional<Trace>& trace, Schedule schedule) {
  constexpr std::size_t kMostShown = 12;
  if (!trace) return "";
  return text_of(trace->reductions, kMostShown, "  ") +
         fmt::format("  replay: epi trace{} --replay {}\n",
                     schedule == Schedule::free ? " --schedule free" : "", trace->replay);
}

}  // namespace

Json json_of(const Exploration& found, const Source& source) {
  const LineIndex lines(source);
  const bool rounds = found.schedule == Schedule::rounds;
  const auto json_of_trace = [&](const Trace& trace) {
    return Json{{"trace", json_of(trace.reductions, &lines, rounds)}, {"replay", trace.replay}};
  };
  Json outcomes = Json::array();
  for (const Outcome& outcome : found.outcomes) {
    Json& json = outcomes.emplace_back(
        Json{{"status", to_string(outcome.status)},
             {"outputs", Json::parse(to_string(Value::array_of(outcome.outputs), Format::json))},
             {"work", outcome.work}});
    if (rounds) json["span"] = outcome.span;
    if (outcome.and_more) json["and_more"] = true;
    if (outcome.error) json["error"] = epi::json_of(*outcome.error);
    if (outcome.trace) json.update(json_of_trace(*outcome.trace));
  }
  Json json{{"schedule", rounds ? "rounds" : "free"},
            {"outcomes", outcomes},
            {"can_run_forever", found.can_run_forever}};
  if (found.loop) json["loop"] = json_of_trace(*found.loop);
  return json_of(found, json);
}

std::string text_of(const Exploration& found) {
  std::string text = counted(std::ssize(found.outcomes), "outcome") +
                     (found.limit ? " so far; the search is incomplete\n" : "\n");
  for (const Outcome& outcome : found.outcomes) {
    std::vector<std::string> outputs;
    for (const Value& output : outcome.outputs) outputs.push_back(to_string(output));
    text += outcome.status == Status::ok
                ? fmt::format("\noutput {}", fmt::join(outputs, " "))
                : "\nstuck" + (outcome.error ? ": " + outcome.error->message : "");
    text += fmt::format("; work {}", outcome.work);
    if (found.schedule == Schedule::rounds) text += fmt::format(", span {}", outcome.span);
    text += outcome.and_more ? "; and more with each turn of a loop on the way\n" : "\n";
    text += text_of(outcome.trace, found.schedule);
  }
  if (found.can_run_forever)
    text += "\nit can run for ever\n" + text_of(found.loop, found.schedule);
  return text;
}

Json json_of(const Equivalence& found) {
  Json json{{"verdict", verdict_of(found)}, {"contexts", found.contexts}};
  if (!found.difference && !found.limit) json["note"] = scope_of(found);
  if (found.difference) {
    Json& witness = json["witness"];
    if (!found.contexts.empty()) witness["context"] = found.difference->context;
    for (const auto& [side, move, answer] : found.difference->turns) {
      witness["turns"].push_back({{"side", kSides.at(side)},
                                  {"steps", json_of(move)},
                                  {"answer", answer ? json_of(*answer) : Json()}});
    }
    witness["unmatched"] = found.difference->unmatched;
  }
  return json_of(found, json);
}

std::string text_of(const Equivalence& found) {
  constexpr std::size_t kMostShown = 6;
  if (!found.difference)
    return verdict_of(found) + "\n" + (found.limit ? "" : scope_of(found) + "\n");
  const auto& [context, turns, unmatched] = *found.difference;
  std::string text = context.empty() ? "different\n" : "different in the context " + context + "\n";
  for (const auto& [side, move, answer] : turns) {
    const char* own = kSides.at(side);
    const char* other = kSides.at(1 - side);
    if (!move.empty())
      text += fmt::format("the {} steps:\n{}", own, text_of(move, kMostShown, "  "));
    text += !answer ? fmt::format("the {} {}, which the {} cannot match\n", own, unmatched, other)
            : answer->empty()
                ? fmt::format("the {} stays as it is\n", other)
                : fmt::format("the {} answers:\n{}", other, text_of(*answer, kMostShown, "  "));
  }
  return text;
}

Json json_of(const Correspondence& found) {
  constexpr std::array kEnds{"value", "stuck", "loop"};
  Json json{
      {"verdict", verdict_of(found)}, {"expression", found.expression}, {"steps", Json::array()}};
  for (const auto& [rule, expression, reductions] : found.steps) {
    json["steps"].push_back(
        {{"rule", rule}, {"expression", expression}, {"reductions", json_of(reductions)}});
  }
  if (found.mismatch) {
    const auto& [of, step] = *found.mismatch;
    json["mismatch"] =
        of == Mismatch::Of::butf_step
            ? Json{{"side", "butf"}, {"rule", step.rule}, {"expression", step.expression}}
            : Json{{"side", "epi"}, {"reductions", json_of(step.reductions)}};
    json["mismatch"]["step"] = found.steps.size() + 1;
  } else if (!found.limit) {
    json["end"] = kEnds.at(static_cast<std::size_t>(found.end));
  }
  return json_of(found, json);
}

std::string text_of(const Correspondence& found) {
  constexpr std::size_t kMostShown = 4;
  constexpr std::string_view kIndent = "             ";
  constexpr std::array kEnds{"a value", "an expression that is stuck",
                             "an expression that it has been before"};
  const auto line_of = [](const MatchedStep& step) {
    return fmt::format("-> {:<7} {}\n", step.rule, step.expression);
  };
  std::string text = fmt::format("{:11}{}\n", "", found.expression);
  for (const MatchedStep& step : found.steps)
    text += line_of(step) + text_of(step.reductions, kMostShown, kIndent);
  if (!found.mismatch) {
    return text + (found.limit ? "undecided\n"
                               : fmt::format("holds, both ways, for {} to {}\n",
                                             counted(std::ssize(found.steps), "step"),
                                             kEnds.at(static_cast<std::size_t>(found.end))));
  }
  const auto& [of, step] = *found.mismatch;
  const bool of_butf = of == Mismatch::Of::butf_step;
  return text +
         (of_butf ? line_of(step) : "-> ?\n" + text_of(step.reductions, kMostShown, kIndent)) +
         fmt::format("fails at step {}: {}\n", found.steps.size() + 1,
                     of_butf
                         ? "no important reduction of the translation matches this step of BUTF"
                         : "no step of BUTF matches this important reduction of the translation");
}

std::string summary_of(const Search& search) {
  return fmt::format("{}, {}; {:.3f} s", counted(search.states, "state"),
                     counted(search.transitions, "transition"), search.seconds);
}

}  // namespace epi::theory
