#include "host/experiments/sweep.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <sstream>

#include "host/run/options.hpp"

namespace epi {

namespace {

std::int64_t parse_size(const std::string& text) {
  const std::size_t caret = text.find('^');
  if (caret == std::string::npos) return parse_count(text);
  const std::int64_t base = parse_count(text.substr(0, caret));
  std::int64_t power = 1;
  for (auto left = std::min<std::int64_t>(parse_count(text.substr(caret + 1)), 64); left > 0;
       --left) {
    if (__builtin_mul_overflow(power, base, &power)) throw Error(text + " does not fit in 64 bits");
  }
  return power;
}

void add_range(std::string item, bool doubles, Sizes& sizes) {
  constexpr std::size_t kMostSizes = 100'000;
  std::erase(item, ' ');
  const std::size_t dots = item.find("..");
  if (dots == std::string::npos) return sizes.push_back(parse_size(item));
  const std::size_t colon = item.find(':', dots);
  std::int64_t n = parse_size(item.substr(0, dots));
  const std::int64_t last = parse_size(item.substr(dots + 2, colon - dots - 2));
  const std::int64_t step = colon != std::string::npos ? parse_size(item.substr(colon + 1))
                            : doubles                  ? 0
                                                       : 1;
  if (last < n) throw Error(fmt::format("the range {} is empty", item));
  if (colon != std::string::npos && step == 0)
    throw Error(fmt::format("the range {} has a step of 0", item));
  const auto stride = [&] { return step > 0 ? step : std::max<std::int64_t>(n, 1); };
  for (sizes.push_back(n); stride() <= last - n; sizes.push_back(n += stride())) {
    if (sizes.size() > kMostSizes)
      throw Error(fmt::format("the range {} has more than {} sizes", item, kMostSizes));
  }
}

class Sweeper {
 public:
  Sweeper(const Program& program, Sweep& outcome, const RunOptions& options)
      : program_(program), outcome_(outcome), plan_(outcome.plan), options_(options) {}

  void run() {
    for (const std::int64_t m : plan_.m.empty() ? Sizes{0} : plan_.m) {
      for (const std::int64_t n : plan_.n) {
        SweepPoint point = measure(n, m);
        if (point.runs.back().status != Status::ok) {
          outcome_.failure = point.runs.back();
          return study();
        }
        outcome_.points.push_back(std::move(point));
      }
    }
    study();
  }

 private:
  /// It ends with the first run that fails.
  [[nodiscard]] SweepPoint measure(std::int64_t n, std::int64_t m) const {
    using Is = SweepPlan::Input::Is;
    SweepPoint point{n, m, {}};
    for (const std::int64_t seed : plan_.seeds.empty() ? Sizes{0} : plan_.seeds) {
      std::vector<Value> inputs;
      for (const auto& [is, value] : plan_.inputs)
        inputs.push_back(is == Is::value ? value : is == Is::n ? n : is == Is::m ? m : seed);
      Result& result = point.runs.emplace_back(program_.run(inputs, options_));
      result.value = {};
      if (result.status == Status::ok) continue;
      result.error.message +=
          fmt::format(" (for n = {}{}{})", n, plan_.m.empty() ? "" : fmt::format(", m = {}", m),
                      plan_.seeds.empty() ? "" : fmt::format(", seed {}", seed));
      break;
    }
    return point;
  }

  void study() {
    outcome_.lines.push_back({true, false});
    if (!plan_.m.empty())
      outcome_.lines.insert(outcome_.lines.end(), {{false, true}, {true, true}});
    if (outcome_.points.empty()) return;
    limit_probes();
    for (SweepLine& line : outcome_.lines) follow(line);
    for (std::size_t cost = 0; cost < kCosts.size() && !outcome_.failure; ++cost) {
      const std::optional<Bound>& claim = plan_.claims.at(cost);
      if (claim) outcome_.judgements.at(cost) = judge(*claim, cost);
    }
  }

  /// A program may never end on a size that its author did not think of.
  void limit_probes() {
    constexpr double kMargin = 8;
    constexpr double kLeast = 1e6;
    double work = kLeast;
    double seconds = 2;
    for (const SweepPoint& point : outcome_.points) {
      work = std::max(work, kMargin * std::ranges::max(point.costs(0)));
      seconds = std::max(seconds, kMargin * kMargin * point.runs[0].seconds);
    }
    const auto most = static_cast<std::int64_t>(std::min(work, 9e18));
    options_.max_work = std::min(options_.max_work.value_or(most), most);
    options_.timeout = std::min(options_.timeout.value_or(seconds), seconds);
    options_.profile = false;
  }

  void follow(SweepLine& line) {
    const std::int64_t last_n = std::ranges::max(outcome_.points, {}, &SweepPoint::n).n;
    const std::int64_t last_m = std::ranges::max(outcome_.points, {}, &SweepPoint::m).m;
    const auto place = [&](std::int64_t size) {
      return std::pair(line.n_moves ? size : last_n, line.m_moves ? size : last_m);
    };
    std::set<std::int64_t> tried;
    const auto note = [&](const SweepPoint& point) {
      const std::int64_t size = line.n_moves ? point.n : point.m;
      if (place(size) != std::pair(point.n, point.m)) return;
      tried.insert(size);
      for (std::size_t cost = 0; cost < kCosts.size(); ++cost) {
        if (!point.costs(cost).empty())
          line.curves.at(cost)[static_cast<double>(size)] = point.mean(cost);
      }
    };
    std::ranges::for_each(outcome_.points, note);

    const std::int64_t corner = std::min(last_n, last_m);
    Sizes next = line.n_moves && line.m_moves && !tried.contains(corner) ? Sizes{corner} : Sizes{};
    do {
      for (const std::int64_t size : next) {
        tried.insert(size);
        SweepPoint probe = measure(place(size).first, place(size).second);
        if (probe.runs.back().interrupted) outcome_.failure = probe.runs.back();
        if (probe.runs.back().status == Status::ok)
          note(outcome_.probes.emplace_back(std::move(probe)));
        if (is_interrupted()) break;
      }
      std::vector<Curve> curves(line.curves.begin(), line.curves.end());
      std::erase(curves, Curve());
      next = is_interrupted() ? Sizes{} : further_sizes(tried, curves);
    } while (!next.empty());
    std::ranges::transform(line.curves, line.fits.begin(), fit_growth);
  }

  [[nodiscard]] bool is_interrupted() const {
    return outcome_.failure && outcome_.failure->interrupted;
  }

  /// The worst that any line gives.
  [[nodiscard]] Judgement judge(const Bound& claim, std::size_t cost) const {
    std::vector<Judgement> all;
    for (const SweepLine& line : outcome_.lines) {
      Judgement& one = all.emplace_back(
          judge_claim(line.curves.at(cost), claim.along(line.n_moves, line.m_moves)));
      if (outcome_.lines.size() == 1) continue;
      one.reason += !line.m_moves  ? ", at the largest m"
                    : line.n_moves ? ", where m = n"
                                   : " (read m for n), at the largest n";
    }
    return std::ranges::max(all, {}, &Judgement::verdict);
  }

  const Program& program_;
  Sweep& outcome_;
  const SweepPlan& plan_;
  RunOptions options_;
};

}  // namespace

Sizes parse_sizes(const std::string& text, std::string_view option) {
  Sizes sizes;
  std::istringstream list(text);
  try {
    for (std::string item; std::getline(list >> std::ws, item, ',');) {
      if (!sizes.empty() && item.size() >= 3 && item[0] == '0' && std::isdigit(item[1]) != 0 &&
          std::isdigit(item[2]) != 0) {
        throw Error(fmt::format(
            "the commas in {} look like thousands separators; write 1000 or 1_000", text));
      }
      add_range(item, option != "--seeds", sizes);
    }
    if (sizes.empty()) throw Error("give a range such as 16..1024, or a list such as 10,20,30");
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", option, error.diagnostic().message));
  }
  return sizes;
}

std::vector<double> SweepPoint::costs(std::size_t cost) const {
  std::vector<double> all;
  for (const Result& run : runs) {
    if (cost == 2 && !run.reductions) continue;
    all.push_back(static_cast<double>(cost == 0   ? run.work
                                      : cost == 1 ? run.span
                                                  : run.reductions.value_or(Reductions{}).total()));
  }
  return all;
}

double SweepPoint::mean(std::size_t cost) const {
  const std::vector<double> all = costs(cost);
  return std::accumulate(all.begin(), all.end(), 0.0) / static_cast<double>(runs.size());
}

Sweep sweep(const Program& program, SweepPlan plan, const RunOptions& options) {
  if (program.input_count() == 0) throw Error("a sweep needs a `main` whose first input is n");
  for (const std::optional<Bound>& claim : plan.claims) {
    if (claim && plan.m.empty() && claim->along(false, true) != Growth{})
      throw Error(fmt::format("the claim `{}` speaks of m, which is not swept", claim->text));
  }
  Sweep outcome{std::move(plan)};
  Sweeper(program, outcome, options).run();
  return outcome;
}

}  // namespace epi
