#include "host/theory/budget.hpp"
#include "host/theory/partition.hpp"
#include "host/theory/subject.hpp"
#include "host/theory/weak_steps.hpp"

namespace epi::theory {

namespace {

using WeakStep = WeakSteps::WeakStep;

/// Plays the bisimulation game on two states that differ. Each turn leads to a pair that an
/// earlier pass told apart, so the game ends.
class Game {
 public:
  Game(const Behaviours& behaviours, const Partition& partition, ReferenceMeter& meter,
       std::array<Observation::Run*, 2> runs)
      : behaviours_(behaviours), partition_(partition), meter_(meter), runs_(runs) {}

  Difference play(std::array<Index, 2> states) {
    while (difference_.unmatched.empty()) {
      const std::array steps{WeakSteps(behaviours_, states[0], meter_),
                             WeakSteps(behaviours_, states[1], meter_)};
      const Index pass = partition_.parting_of(states[0], states[1]);
      for (const int side : {0, 1}) {
        const WeakSteps& own = steps.at(side);
        const WeakSteps& other = steps.at(1 - side);
        if (pass == 1 ? win(side, own, other) : attack(side, own, other, pass - 1, states)) break;
      }
    }
    return difference_;
  }

 private:
  /// With a step or a barb that the other side lacks altogether.
  bool win(int side, const WeakSteps& own, const WeakSteps& other) {
    std::set<Index> labels;
    std::set<Index> barbs;
    for (const WeakStep& step : other.all) {
      labels.insert(step.label);
      if (step.label == Behaviours::kSilent)
        std::ranges::copy(behaviours_.barbs_at(step.target), std::inserter(barbs, barbs.end()));
    }
    for (const WeakStep& step : own.all) {
      std::string& unmatched = difference_.unmatched;
      if (!labels.contains(step.label)) unmatched = describe(step.label);
      for (const Index barb : behaviours_.barbs_at(step.target)) {
        if (step.label == Behaviours::kSilent && unmatched.empty() && !barbs.contains(barb))
          unmatched = behaviours_.barbs[barb];
      }
      if (unmatched.empty()) continue;
      Reductions move = runs_.at(side)->follow(own.path_of(step));
      if (step.label == Behaviours::kSilent)
        std::ranges::move(runs_.at(side)->rest(), std::back_inserter(move));
      difference_.turns.push_back({side, std::move(move)});
      return true;
    }
    return false;
  }

  bool attack(int side, const WeakSteps& own, const WeakSteps& other, Index passes,
              std::array<Index, 2>& states) {
    const auto key_of = [&](const WeakStep& step) {
      return std::pair(step.label, partition_.class_of(step.target, passes));
    };
    std::set<std::pair<Index, Index>> answers;
    for (const WeakStep& step : other.all) answers.insert(key_of(step));
    const auto move = std::ranges::find_if(
        own.all, [&](const WeakStep& step) { return !answers.contains(key_of(step)); });
    if (move == own.all.end()) return false;
    // The best answer is the one that holds out longest.
    const WeakStep& answer = *std::ranges::max_element(other.all, {}, [&](const WeakStep& step) {
      return step.label == move->label ? partition_.parting_of(step.target, move->target) : 0;
    });
    difference_.turns.push_back({side, runs_.at(side)->follow(own.path_of(*move)),
                                 runs_.at(1 - side)->follow(other.path_of(answer))});
    states.at(side) = move->target;
    states.at(1 - side) = answer.target;
    return true;
  }

  [[nodiscard]] std::string describe(Index label) const {
    const std::string text(behaviours_.labels[label]);
    if (text == "*") return "takes an important step";
    return text.starts_with('*') ? "sends " + text.substr(1) + " in an important step"
                                 : "sends " + text;
  }

  const Behaviours& behaviours_;
  const Partition& partition_;
  ReferenceMeter& meter_;
  std::array<Observation::Run*, 2> runs_;
  Difference difference_;
};

std::optional<Difference> compare(const Subject& left, const Subject& right, Behaviours& behaviours,
                                  ReferenceMeter& meter) {
  Loaded a(left, Observer::of_free_names, meter);
  Loaded b(right, Observer::of_free_names, meter);
  Observation of_a(a.machine, behaviours, 'a');
  Observation of_b(b.machine, behaviours, 'b');
  const std::array starts{of_a.add(a.root), of_b.add(b.root)};
  const Partition partition(behaviours, meter);
  if (partition.are_bisimilar(starts[0], starts[1])) return std::nullopt;
  Observation::Run run_a(of_a, a.root);
  Observation::Run run_b(of_b, b.root);
  return Game(behaviours, partition, meter, {&run_a, &run_b}).play(starts);
}

}  // namespace

Equivalence equiv(const Subject& left, const Subject& right, const std::vector<Source>& contexts,
                  const SearchOptions& options) {
  Equivalence found;
  std::vector<std::array<Subject, 2>> pairs;
  for (const Source& context : contexts) {
    found.contexts.push_back(context.name());
    pairs.push_back({in_context(context, left), in_context(context, right)});
  }
  if (contexts.empty()) pairs.push_back({left, right});

  Budget budget(options, found);
  for (std::size_t k = 0; k < pairs.size() && !found.difference && !found.interrupted; ++k) {
    Behaviours behaviours(options.max_states);
    budget.spend(
        [&] { found.difference = compare(pairs[k][0], pairs[k][1], behaviours, budget.meter()); });
    budget.count(behaviours.graph);
    if (found.difference && !contexts.empty()) found.difference->context = found.contexts[k];
  }
  if (found.difference) found.limit.reset();
  return found;
}

}  // namespace epi::theory
