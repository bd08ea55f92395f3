#include "host/run/report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>

#include "host/values/formats.hpp"

namespace epi {

namespace {

constexpr std::array<std::int64_t, 8> kProcessors{1, 2, 4, 16, 64, 256, 4096, 65536};

/// Brent: p processors need at most work / p + span steps, and never more than one does.
double brent_speedup(const Result& result, std::int64_t processors) {
  if (result.work == 0) return 1;
  const auto work = static_cast<double>(result.work);
  return std::max(
      1.0, work / (work / static_cast<double>(processors) + static_cast<double>(result.span)));
}

std::vector<std::pair<std::string, std::int64_t>> work_by_definition(const Profile& profile) {
  std::map<std::string, std::int64_t> totals;
  for (const LineCost& cost : profile.work_by_line)
    totals[cost.definition.empty() ? "(top level)" : cost.definition] += cost.steps;
  std::vector<std::pair<std::string, std::int64_t>> sorted(totals.begin(), totals.end());
  std::ranges::stable_sort(sorted, std::greater{}, [](const auto& entry) { return entry.second; });
  return sorted;
}

Json json_of(const Profile& profile, const Result& result) {
  Json json{{"work_by_definition", Json::array()},
            {"work_by_line", Json::array()},
            {"critical_path", Json::array()}};
  for (const auto& [definition, work] : work_by_definition(profile)) {
    json["work_by_definition"].push_back({{"definition", definition}, {"work", work}});
  }
  for (const LineCost& cost : profile.work_by_line) {
    json["work_by_line"].push_back(
        {{"line", cost.line}, {"definition", cost.definition}, {"work", cost.steps}});
  }
  for (const LineCost& cost : profile.critical_path) {
    json["critical_path"].push_back(
        {{"line", cost.line}, {"definition", cost.definition}, {"steps", cost.steps}});
  }
  for (const std::int64_t processors : kProcessors) {
    json["brent"].push_back(
        {{"processors", processors}, {"speedup", brent_speedup(result, processors)}});
  }
  return json;
}

std::string bar(double share) {
  constexpr double kColumns = 40;
  std::string text;
  for (int k = 0; k < static_cast<int>(std::ceil(share * kColumns)); ++k) text += "█";
  return text;
}

std::string width_chart(const std::vector<std::int64_t>& widths) {
  constexpr std::size_t kRows = 24;
  const std::size_t step = (widths.size() + kRows - 1) / kRows;
  std::vector<double> means;
  for (std::size_t first = 0; first < widths.size(); first += step) {
    const auto rounds = std::span(widths).subspan(first, std::min(step, widths.size() - first));
    means.push_back(std::accumulate(rounds.begin(), rounds.end(), 0.0) /
                    static_cast<double>(rounds.size()));
  }
  std::string text = step > 1 ? "mean width over rounds\n" : "width over rounds\n";
  for (std::size_t row = 0; row < means.size(); ++row) {
    const std::size_t last = std::min(widths.size(), (row + 1) * step);
    text += fmt::format(
        "  {:>15} {:>14}  {}\n",
        step > 1 ? fmt::format("{}-{}", row * step + 1, last) : std::to_string(last),
        with_commas(std::llround(means[row])), bar(means[row] / std::ranges::max(means)));
  }
  return text;
}

std::string line_of(std::string_view source, int number) {
  constexpr std::size_t kMost = 60;
  for (; number > 1; --number) source.remove_prefix(source.find('\n') + 1);
  source = source.substr(0, source.find('\n'));
  source.remove_prefix(std::min(source.find_first_not_of(" \t"), source.size()));
  return fmt::format("{:.{}}", source, kMost);
}

std::string critical_path(const std::vector<LineCost>& path) {
  constexpr std::size_t kShown = 40;
  std::string text;
  for (std::size_t k = 0; k < path.size(); ++k) {
    if (path.size() > kShown && k == kShown / 2) {
      text += fmt::format("\n  ... {} more, which --json lists ...", path.size() - kShown);
      k = path.size() - kShown / 2;
    }
    text += fmt::format("{} {}×{}", k % 10 == 0 || k + kShown / 2 == path.size() ? "\n " : " →",
                        path[k].line, path[k].steps);
  }
  return text + "\n";
}

}  // namespace

std::string with_commas(std::int64_t number) {
  std::string digits = std::to_string(number);
  for (auto at = std::ssize(digits) - 3; at > (number < 0 ? 1 : 0); at -= 3) digits.insert(at, ",");
  return digits;
}

std::string dump(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

Json json_of(const Diagnostic& error) {
  Json json{{"message", error.message}};
  if (!error.place.file.empty()) json["file"] = error.place.file;
  if (error.place.line > 0)
    json.update({{"line", error.place.line}, {"column", error.place.column}});
  if (error.round) json["round"] = *error.round;
  if (!error.hint.empty()) json["hint"] = error.hint;
  for (const Waiting& waiting : error.waiting) {
    json["waiting"].push_back({{"action", waiting.action},
                               {"channel", waiting.channel},
                               {"count", waiting.count},
                               {"line", waiting.place.line},
                               {"column", waiting.place.column}});
  }
  return json;
}

Json figures_of(const Result& result) {
  Json json = Json::object();
  if (result.status != Status::ok) json["error"] = json_of(result.error);
  if (result.backend.empty()) return json;
  // Field by field, which is several times faster than from lists, and a batch may have millions.
  constexpr std::size_t kMostFields = 18;
  json.get_ref<Json::object_t&>().reserve(kMostFields);
  json["work"] = result.work;
  json["span"] = result.span;
  if (const auto& counts = result.reductions) {
    Json& by_rule = json["reductions"];
    by_rule["comm"] = counts->comm;
    by_rule["broadcast"] = counts->broadcast;
    by_rule["conditional"] = counts->conditional;
  }
  json["backend"] = result.backend;
  json["backend_note"] = result.backend_note;
  json["seconds"] = result.seconds;
  if (const auto& usage = result.usage) {
    json["flattened"] = usage->flattened;
    json["waves"] = usage->waves;
    json["launches"] = usage->launches;
    json["bytes_copied"] = usage->bytes_copied;
    json["collections"] = usage->collections;
    json["peak_bytes"] = usage->peak_bytes;
    json["compiled_work"] = result.compiled_work;
    json["compile_seconds"] = result.compile_seconds;
  }
  if (result.profile) json["widths"] = result.profile->widths;
  if (result.profile && result.usage) json["profile"] = json_of(*result.profile, result);
  return json;
}

void write_json(const Result& result, const Sink& sink, const Json& before) {
  const std::string start = dump(before);
  sink(std::string_view(start).substr(0, start.size() - 1));
  sink(fmt::format(R"({}"status":"{}")", before.empty() ? "" : ",", to_string(result.status)));
  if (result.status == Status::ok) {
    sink(R"(,"value":)");
    write_value(result.value, Format::json, sink);
  }
  if (result.status == Status::ok && result.outputs) {
    sink(R"(,"outputs":)");
    write_value(Value::array_of(*result.outputs), Format::json, sink);
  }
  sink("," + dump(figures_of(result)).substr(1) + "\n");
}

void refuse_if_unprintable(Result& result) {
  try {
    require_printable(result.outputs ? Value::array_of(*result.outputs) : result.value);
  } catch (const Error& error) {
    result.status = error.status();
    result.error = error.diagnostic();
  }
}

std::string summary_of(const Result& result) {
  std::string text =
      fmt::format("{}work {}, span {}", result.status == Status::ok ? "" : "so far: ", result.work,
                  result.span);
  if (result.reductions)
    text += fmt::format(", {} in all", counted(result.reductions->total(), "reduction"));
  return text +
         fmt::format("; {:.3f} s on {} ({})", result.seconds, result.backend, result.backend_note);
}

std::string profile_report(const Result& result, std::string_view source) {
  constexpr std::size_t kTop = 10;
  if (!result.profile || result.profile->widths.empty()) return "";
  const Profile& profile = *result.profile;
  std::string text = "\n" + width_chart(profile.widths);
  const auto share = [&](std::int64_t work) {
    return fmt::format("  {:>15} {:5.1f}%", with_commas(work),
                       100.0 * static_cast<double>(work) / static_cast<double>(result.work));
  };
  if (!profile.work_by_line.empty()) {
    text += "\nwork by definition\n";
    auto definitions = work_by_definition(profile);
    definitions.resize(std::min(kTop, definitions.size()));
    for (const auto& [definition, work] : definitions)
      text += fmt::format("{}  {}\n", share(work), definition);

    text += "\nwork by line\n";
    std::map<int, std::int64_t> totals;
    for (const LineCost& cost : profile.work_by_line) totals[cost.line] += cost.steps;
    std::vector<std::pair<int, std::int64_t>> lines(totals.begin(), totals.end());
    std::ranges::stable_sort(lines, std::greater{}, [](const auto& entry) { return entry.second; });
    lines.resize(std::min(kTop, lines.size()));
    for (const auto& [line, work] : lines)
      text += fmt::format("{} {:5} | {}\n", share(work), line, line_of(source, line));

    text += fmt::format("\none critical path of {}, as line×steps", counted(result.span, "step")) +
            critical_path(profile.critical_path);
  }
  text += "\nspeed-up that Brent's bound allows\n";
  for (const std::int64_t processors : kProcessors) {
    text +=
        fmt::format("  {:>6} processors {:10.1f}\n", processors, brent_speedup(result, processors));
  }
  return text;
}

}  // namespace epi
