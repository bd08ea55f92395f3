#include "host/experiments/sweep.hpp"

#include <fmt/format.h>

#include <sstream>

#include "host/run/options.hpp"

namespace epi {

namespace {

double parallelism(const Result& result) {
  return result.span > 0 ? static_cast<double>(result.work) / static_cast<double>(result.span) : 0;
}

}  // namespace

std::vector<std::int64_t> parse_sizes(const std::string& text) {
  std::vector<std::int64_t> sizes;
  std::istringstream list(text);
  try {
    for (std::string item; std::getline(list >> std::ws, item, ',');) {
      const std::size_t dots = item.find("..");
      std::int64_t n = parse_count(item.substr(0, dots));
      const std::int64_t last = dots == std::string::npos ? n : parse_count(item.substr(dots + 2));
      if (last < n) throw Error(fmt::format("the range {} is empty", item));
      for (sizes.push_back(n); n < last && n <= last / 2;)
        sizes.push_back(n = std::max<std::int64_t>(1, 2 * n));
    }
    if (sizes.empty()) throw Error("give a range such as 16..1024, or a list such as 10,20,30");
  } catch (const Error& error) {
    throw Error("--n: " + error.diagnostic().message);
  }
  return sizes;
}

Sweep sweep(const Program& program, const std::vector<std::int64_t>& sizes,
            std::vector<Value> other_inputs, const RunOptions& options) {
  if (program.input_count() == 0) throw Error("a sweep needs a `main` whose first input is n");
  other_inputs.emplace(other_inputs.begin());
  Sweep outcome;
  std::vector<Measurement> work;
  std::vector<Measurement> span;
  for (const std::int64_t n : sizes) {
    other_inputs[0] = n;
    SweepPoint point{n, program.run(other_inputs, options)};
    point.result.value = {};
    if (point.result.status != Status::ok) {
      point.result.error.message += fmt::format(" (for n = {})", n);
      outcome.failure = std::move(point);
      break;
    }
    work.push_back({static_cast<double>(n), static_cast<double>(point.result.work)});
    span.push_back({static_cast<double>(n), static_cast<double>(point.result.span)});
    outcome.points.push_back(std::move(point));
  }
  outcome.work = classify(work);
  outcome.span = classify(span);
  return outcome;
}

Json Sweep::json() const {
  Json all{{"status", to_string(failure ? failure->result.status : Status::ok)},
           {"points", Json::array()}};
  for (const auto& [n, result] : points) {
    all["points"].push_back({{"n", n}, {"parallelism", parallelism(result)}});
    all["points"].back().update(figures_of(result));
  }
  all["growth"] = {{"work", to_string(work)}, {"span", to_string(span)}};
  if (failure) all["error"] = figures_of(failure->result)["error"];
  return all;
}

Grid Sweep::grid() const {
  Grid table{{{"n", "work", "span", "parallelism", "seconds"}}};
  for (const auto& [n, result] : points) {
    table.rows.push_back({std::to_string(n), std::to_string(result.work),
                          std::to_string(result.span), fmt::format("{:.1f}", parallelism(result)),
                          fmt::format("{:.4f}", result.seconds)});
  }
  return table;
}

}  // namespace epi
