#include "host/theory/walk.hpp"

#include <fmt/format.h>

#include <charconv>
#include <sstream>

#include "host/theory/readings.hpp"
#include "host/theory/spelling.hpp"

namespace epi::theory {

Choices Choices::parse(std::string_view text) {
  const auto number = [text](std::string_view digits) {
    std::size_t value = 0;
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
    if (error != std::errc() || end != digits.data() + digits.size()) {
      throw Error(fmt::format(
          "--replay: expected what `epi explore` printed, such as 3:1,8:2, but got `{}`", text));
    }
    return value;
  };
  Choices choices;
  std::istringstream list{std::string(text)};
  for (std::string item; std::getline(list, item, ',');) {
    const std::size_t position = number(item.substr(0, item.find(':')));
    const std::string choice = item.substr(std::min(item.find(':'), item.size() - 1) + 1);
    if (choice == "stop") {
      choices.stop = position;
    } else if (number(choice) > 0) {
      choices.others[position] = number(choice);
    }
  }
  return choices;
}

std::string Choices::text() const {
  std::vector<std::string> items;
  for (const auto& [position, choice] : others)
    items.push_back(fmt::format("{}:{}", position, choice));
  if (stop) items.push_back(fmt::format("{}:stop", *stop));
  return items.empty() ? "0:0" : fmt::format("{}", fmt::join(items, ","));
}

Walk::Walk(Scheduler& scheduler, Process root, calculus::Observe observe)
    : scheduler_(scheduler), observe_(std::move(observe)) {
  scheduler.machine().start(root, true, now_);
  scheduler.settle(now_, &stranded_);
}

State Walk::unspelled() const { return {state().agents, state().slots, state().name_count}; }

std::optional<std::size_t> Walk::find(const std::function<bool(Step, const Effect&)>& is_wanted) {
  const State from = unspelled();
  Effect trial;
  std::size_t choice = 0;
  bool is_found = false;
  scheduler_.for_each_step(from, Scheduler::Steps::enough_first, [&](Step step) {
    scheduler_.take(from, step, trial);
    is_found = is_wanted(step, trial);
    choice += is_found ? 0 : 1;
    return !is_found;
  });
  return is_found ? std::optional(choice) : std::nullopt;
}

bool Walk::advance(std::size_t choice) {
  if (now_.fault) return false;
  Reductions reductions;
  Effect effect{.trace = &reductions};
  std::size_t passed = 0;
  scheduler_.for_each_step(unspelled(), Scheduler::Steps::enough_first, [&](Step step) {
    if (passed++ < choice) return true;
    scheduler_.take(state(), step, effect, &stranded_);
    if (step[0].important && scheduler_.in_rounds()) ++round_;
    return false;
  });
  if (passed <= choice) return false;

  if (choice > 0) choices_.others[position_] = choice;
  ++position_;
  effect.trace = nullptr;
  now_ = std::move(effect);
  for (const Datum output : now_.outputs) numbers_.push_back(value_of_number(output));
  for (calculus::Reduction& reduction : reductions) {
    reduction.round = round_;
    reduction.soup = [this] { return lines_of(scheduler_.machine(), state()); };
    observe_(reduction);
  }
  return true;
}

void Walk::fail(Diagnostic diagnostic) const {
  if (scheduler_.in_rounds()) diagnostic.round = round_;
  throw Error(Status::stuck, std::move(diagnostic));
}

std::optional<std::vector<Value>> Walk::finish(std::size_t choice) {
  if (now_.fault) fail(*now_.fault);
  Machine& machine = scheduler_.machine();
  const std::vector<Reading> readings = readings_of(machine, state());
  if (choice >= readings.size()) return std::nullopt;
  if (choice > 0) choices_.others[position_] = choice;
  const auto& [values, fault] = readings[choice];
  if (fault) fail(*fault);
  std::vector<Value> outputs = numbers_;
  outputs.insert(outputs.end(), values.begin(), values.end());
  if (!outputs.empty()) return outputs;

  for (const Agent& agent : state().agents) {
    if (!agent.guard->replicated) ++stranded_[agent.guard->process];
  }
  fail(explain_silence(machine.source(), machine.module(), {stranded_.begin(), stranded_.end()}));
}

}  // namespace epi::theory
