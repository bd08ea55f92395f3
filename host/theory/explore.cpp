#include "host/theory/budget.hpp"
#include "host/theory/drawing.hpp"
#include "host/theory/outcomes.hpp"
#include "host/theory/subject.hpp"
#include "host/theory/walk.hpp"

namespace epi::theory {

namespace {

/// Runs along a path, and then lets `finish` complete the choices. Gives nothing in the rare case
/// that the run meets another form of a state than the search did.
std::optional<Trace> trace_of(Space& space, Process root, const std::vector<Edge>& path,
                              const std::function<Choices(Walk&)>& finish) {
  Trace trace;
  Walk walk(space.scheduler(), root, [&](const calculus::Reduction& reduction) {
    trace.reductions.push_back(reduction);
    trace.reductions.back().soup = nullptr;
  });
  for (const Edge& edge : path) {
    const auto choice = walk.find(
        [&](Step step, const Effect& effect) { return space.find_edge(step, effect) == edge; });
    if (!choice) return std::nullopt;
    walk.advance(*choice);
  }
  trace.replay = finish(walk).text();
  return trace;
}

void add_trace(Space& space, Process root, Ending& ending) {
  ending.outcome.trace = trace_of(space, root, ending.path, [&](Walk& walk) {
    try {
      walk.finish(ending.reading);
    } catch (const Error& stuck) {
      ending.outcome.error = stuck.diagnostic();
    }
    return walk.choices();
  });
}

void sum_up(Space& space, Process root, std::vector<Ending>& endings, Exploration& found) {
  const Components components = components_of(space.graph(), [](const Edge&) { return true; });
  const auto loop = find_loop(space.graph(), components);
  found.can_run_forever = loop.has_value();
  find_endings(space, components, endings);
  for (Ending& ending : endings) add_trace(space, root, ending);
  if (!loop) return;
  found.loop = trace_of(space, root, *loop, [](const Walk& walk) {
    return Choices{walk.choices().others, walk.position()};
  });
}

}  // namespace

Exploration explore(const Subject& subject, const SearchOptions& options) {
  Exploration found;
  found.schedule = options.schedule;
  Budget budget(options, found);
  std::optional<Loaded> loaded;
  budget.spend([&] { loaded.emplace(subject, Observer::of_output, budget.meter()); });
  if (!loaded) return found;

  const Process root = loaded->root;
  Scheduler scheduler(loaded->machine, options.schedule);
  Space space(scheduler, options);
  budget.spend_most([&] { space.build(root); });
  budget.count(space.graph());
  if (found.interrupted || found.states == 0) return found;

  std::vector<Ending> endings;
  budget.spend([&] {
    sum_up(space, root, endings, found);
    if (options.draws) found.dot = dot_of(space);
  });
  for (Ending& ending : endings) found.outcomes.push_back(std::move(ending.outcome));
  return found;
}

}  // namespace epi::theory
