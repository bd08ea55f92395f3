#include <fmt/format.h>

#include "host/butf/printer.hpp"
#include "host/butf/small_steps.hpp"
#include "host/run/compiled.hpp"
#include "host/theory/budget.hpp"
#include "host/theory/partition.hpp"
#include "host/theory/weak_steps.hpp"
#include "host/translate/translate.hpp"

namespace epi::theory {

namespace {

/// An expression on the leftmost path, and every step that it can take.
struct Stage {
  std::size_t term;  // the terms of its reducts follow this one
  std::vector<butf::SmallStep> steps;
};

class Checker {
 public:
  Checker(const Subject& subject, Correspondence& found, Behaviours& behaviours,
          ReferenceMeter& meter)
      : program_(subject.program.compiled()),
        stepper_(program_.source(), *program_.tree(), subject.inputs, meter),
        found_(found),
        behaviours_(behaviours),
        meter_(meter) {}

  void run() {
    reduce();
    roots_ = translate_each(stepper_.tree(), terms_, program_.options(), module_, meter_);
    for (Process& root : roots_) root = normalise(module_, root, true);
    Machine machine(program_.source(), module_, roots_, Observer::of_free_names, meter_);
    Observation observation(machine, behaviours_, 'a');
    for (const Process root : roots_) starts_.push_back(observation.add(root));
    const Partition partition(behaviours_, meter_);
    for (const Stage& stage : stages_) {
      if (!found_.mismatch) check(stage, observation, partition);
    }
  }

 private:
  void reduce() {
    constexpr std::size_t kMostSteps = 2000;
    const butf::Expression* expression = stepper_.start();
    found_.expression = print(stepper_.tree(), *expression);
    for (Pool seen; seen.add(print(stepper_.tree(), *stepper_.closed(expression))).is_new;) {
      if (stages_.size() > kMostSteps) {
        throw Error(Status::limit,
                    {fmt::format("the program takes more than {} small steps", kMostSteps)});
      }
      const Stage& stage =
          stages_.emplace_back(Stage{terms_.size(), stepper_.steps_of(*expression)});
      terms_.push_back(stepper_.closed(expression));
      for (const butf::SmallStep& step : stage.steps)
        terms_.push_back(stepper_.closed(step.result));
      if (stage.steps.empty()) {
        found_.end =
            is_value(*expression) ? Correspondence::End::value : Correspondence::End::stuck;
        return;
      }
      expression = stage.steps[0].result;
    }
    found_.end = Correspondence::End::loop;
  }

  [[nodiscard]] MatchedStep shown(const butf::SmallStep& step) const {
    return {std::string(step.rule), print(stepper_.tree(), *step.result), {}};
  }

  void check(const Stage& stage, Observation& observation, const Partition& partition) {
    WeakSteps weak(behaviours_, starts_[stage.term], meter_);
    std::erase_if(weak.all,
                  [&](const auto& step) { return !behaviours_.is_important(step.label); });
    const auto reductions_of = [&](const WeakSteps::WeakStep& step) {
      return Observation::Run(observation, roots_[stage.term]).follow(weak.path_of(step));
    };
    const std::span reducts = std::span(starts_).subspan(stage.term + 1, stage.steps.size());

    for (std::size_t k = 0; k < reducts.size(); ++k) {
      const auto matches = [&](const auto& step) {
        return partition.are_bisimilar(step.target, reducts[k]);
      };
      if (std::ranges::any_of(weak.all, matches)) continue;
      found_.mismatch = {Mismatch::Of::butf_step, shown(stage.steps[k])};
      return;
    }
    for (const WeakSteps::WeakStep& step : weak.all) {
      const auto matches = [&](Index reduct) {
        return partition.are_bisimilar(step.target, reduct);
      };
      if (std::ranges::any_of(reducts, matches)) continue;
      found_.mismatch = {Mismatch::Of::important_reduction, {"", "", reductions_of(step)}};
      return;
    }
    if (stage.steps.empty()) return;

    // Of the reductions that match, show one that comes from the same place, if there is one.
    constexpr std::size_t kMostTried = 16;
    std::erase_if(weak.all, [&](const auto& step) {
      return !partition.are_bisimilar(step.target, reducts[0]);
    });
    std::ranges::stable_partition(weak.all,
                                  [&](const auto& step) { return step.target == reducts[0]; });
    MatchedStep& matched = found_.steps.emplace_back(shown(stage.steps[0]));
    const Site place = stage.steps[0].site;
    for (const auto& step : std::span(weak.all).first(std::min(kMostTried, weak.all.size()))) {
      const Reductions reductions = reductions_of(step);
      const bool is_same = !reductions.empty() && reductions.back().site.begin == place.begin &&
                           reductions.back().site.end == place.end;
      if (is_same || matched.reductions.empty()) matched.reductions = reductions;
      if (is_same) break;
    }
  }

  const Program::Compiled& program_;
  butf::SmallStepper stepper_;
  Correspondence& found_;
  Behaviours& behaviours_;
  ReferenceMeter& meter_;
  calculus::Module module_;
  std::vector<Stage> stages_;
  std::vector<const butf::Expression*> terms_;
  std::vector<Process> roots_;  // by term
  std::vector<Index> starts_;   // by term
};

}  // namespace

Correspondence correspond(const Subject& subject, const SearchOptions& options) {
  if (subject.program.compiled().tree() == nullptr)
    throw Error("the correspondence is that of a BUTF program, and this is Eπ");
  subject.program.compiled().check_inputs(subject.inputs);
  Correspondence found;
  Budget budget(options, found);
  Behaviours behaviours(options.max_states);
  budget.spend([&] { Checker(subject, found, behaviours, budget.meter()).run(); });
  budget.count(behaviours.graph);
  return found;
}

}  // namespace epi::theory
