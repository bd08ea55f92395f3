#include <fmt/format.h>

#include <utility>

#include "host/theory/subject.hpp"
#include "host/theory/walk.hpp"

namespace epi::theory {

namespace {

std::vector<Value> follow(Walk& walk, const Choices& choices) {
  Pool seen;  // since the last choice that was given
  for (;;) {
    const auto next = choices.others.lower_bound(walk.position());
    const bool is_given = next != choices.others.end() && next->first == walk.position();
    const std::size_t choice = is_given ? next->second : 0;
    std::string bytes;
    encode(walk.state(), bytes);
    const bool repeats = next == choices.others.end() && !choices.stop && !seen.add(bytes).is_new;
    if (walk.position() == choices.stop || (repeats && !walk.has_fault())) {
      throw Error(Status::limit,
                  {"the run is back in a state that it has been in, and can go on for ever"});
    }
    if (walk.advance(choice)) continue;
    const bool has_step = !walk.has_fault() && walk.find([](Step, const Effect&) { return true; });
    const bool has_unused = choices.others.upper_bound(walk.position()) != choices.others.end();
    if (auto outputs = has_step || has_unused ? std::nullopt : walk.finish(choice)) return *outputs;
    throw Error(Status::error,
                {fmt::format("--replay does not fit this run, from step {} on", walk.position()),
                 {},
                 "",
                 "give the program, inputs and options that `epi explore` had"});
  }
}

}  // namespace

Result replay(const Subject& subject, const SearchOptions& options, const std::string& choices,
              const calculus::Observe& observe) {
  const Choices parsed = Choices::parse(choices);
  Watchdog watchdog(options.limits);
  ReferenceMeter meter(watchdog);
  Result result = meter.measure([&](Result& outcome) {
    Loaded loaded(subject, Observer::of_output, meter);
    Scheduler scheduler(loaded.machine, options.schedule);
    Walk walk(scheduler, loaded.root, [&](const calculus::Reduction& reduction) {
      if (reduction.round > meter.round()) meter.start_round();
      if (reduction.important) meter.count_important();
      kernels::Tally& tally = meter.tally();
      ++(reduction.rule == "comm"        ? tally.comm
         : reduction.rule == "broadcast" ? tally.broadcast
                                         : tally.conditional);
      observe(reduction);
    });
    try {
      outcome.outputs = follow(walk, parsed);
      outcome.value = outcome.outputs->front();
    } catch (const Error& error) {
      // The walk knows the round of a fault, and whether there are rounds at all.
      outcome.status = error.status();
      outcome.error = error.diagnostic();
    }
  });
  result.backend_note = "replayed";
  result.seconds = watchdog.seconds();
  return result;
}

}  // namespace epi::theory
