// Reads jobs as people and their tools write them.
#include <fmt/format.h>

#include <algorithm>

#include "host/experiments/job.hpp"
#include "host/support/delimited.hpp"
#include "host/support/encoding.hpp"

namespace epi {

namespace {

Json parse_shallow(std::string_view text, bool throws) {
  constexpr int kMaxDepth = 200;
  const auto is_shallow = [throws](int depth, Json::parse_event_t, Json&) {
    if (depth > kMaxDepth && throws) throw Error("it is past the nesting limit of 200 levels");
    return depth <= kMaxDepth;
  };
  return Json::parse(text, is_shallow, throws);
}

/// A cell is text, except that an id may be a number and `args` a JSON array.
Json job_of_row(const std::vector<std::string>& names, const std::vector<std::string>& cells) {
  Json job = Json::object();
  std::map<std::string, std::string> numbered;
  for (std::size_t k = 0; k < std::min(names.size(), cells.size()); ++k) {
    const std::string name = lower_case(names[k]);
    if (name.empty() || cells[k].empty()) continue;
    const Json parsed = name == "id" || name == "args" ? parse_shallow(cells[k], false) : Json();
    if (name == "args") {
      job[name] = parsed.is_array() ? parsed : Json::array({cells[k]});
    } else if (name.starts_with("arg") && name.size() < 6 &&
               name.find_first_not_of("0123456789", 3) == std::string::npos) {
      numbered[fmt::format("{:0>2}", name.substr(3))] = cells[k];
    } else {
      job[names[k]] =
          parsed.is_number_integer() && dump(parsed) == cells[k] ? parsed : Json(cells[k]);
    }
  }
  for (const auto& [number, cell] : numbered) job["args"].push_back(cell);
  return job;
}

/// Nothing unless one of the first rows is a header that names a program.
std::optional<std::vector<Job>> jobs_in_table(std::string_view text) {
  constexpr int kLatestHeader = 5;
  for (const char separator : {',', ';', '\t', '|'}) {
    DelimitedReader rows(text, separator);
    const auto is_header = [&] {
      return std::ranges::any_of(rows.cells, [](const std::string& cell) {
        return lower_case(cell) == "program" || lower_case(cell) == "file";
      });
    };
    while (rows.next() && !is_header() && rows.line < kLatestHeader) {
    }
    if (!is_header()) continue;
    const std::vector<std::string> names = rows.cells;
    std::vector<Job> jobs;
    while (rows.next()) {
      Job& job = jobs.emplace_back(job_of_row(names, rows.cells), rows.line);
      if (rows.cells.size() > names.size())
        job.flaw =
            "it has more cells than the header; put a cell that holds a separator in double quotes";
    }
    return jobs;
  }
  return std::nullopt;
}

std::vector<Job> jobs_in_text(std::string_view text, const std::filesystem::path& path) {
  std::vector<Job> jobs;
  const std::size_t first = text.find_first_not_of(" \t\r\n");
  if (first == std::string_view::npos) return jobs;
  if (text[first] != '{' && text[first] != '[') {
    if (auto rows = jobs_in_table(text)) return *rows;
    if (has_extension(path, ".csv") || has_extension(path, ".tsv"))
      throw Error(Status::error,
                  {"a table of jobs needs a header, with a column `program` or `file`", {path}});
  } else if (const Json whole = parse_shallow(text, false); whole.is_array()) {
    for (const Json& one : whole) jobs.emplace_back(one, std::ssize(jobs) + 1);
    return jobs;
  } else if (whole.is_object() && text.find('\n', first) < text.rfind('}')) {
    return {Job(whole, 1)};
  } else if (text[first] == '[' &&
             text.find_first_not_of(" \t\r", first + 1) == text.find('\n', first)) {
    throw Error(Status::error,
                {"this array of jobs is no valid JSON: " + Job(text, 1).flaw, {path}});
  }
  for (std::int64_t number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (line.find_first_not_of(" \t\r") != std::string_view::npos) jobs.emplace_back(line, number);
  }
  return jobs;
}

}  // namespace

Job::Job(std::string_view line, std::int64_t number) : line_number(number), id(number) {
  try {
    take_fields(parse_shallow(line, true));
  } catch (const Json::exception& error) {
    const std::string_view message = error.what();
    flaw = message.substr(message.find("] ") + 2);
  } catch (const Error& error) {
    flaw = error.diagnostic().message;
  }
}

Job::Job(const Json& given, std::int64_t number) : line_number(number), id(number) {
  take_fields(given);
}

void Job::take_fields(const Json& given) {
  if (!given.is_object()) {
    flaw = "a job is a JSON object";
    return;
  }
  for (const auto& [spelled, value] : given.items()) {
    const std::string name = lower_case(spelled);
    if (value.is_null()) continue;
    if (name == "meta") {
      meta = value;
    } else if (name.starts_with("meta.") && (meta.is_null() || meta.is_object())) {
      meta[spelled.substr(name.find('.') + 1)] = value;
    } else if (!fields.emplace(name, Json(value)).second) {
      flaw = fmt::format("it gives `{}` twice", name);
    }
  }
  if (fields.contains("id")) id = fields["id"];
}

std::vector<Job> read_jobs(const std::filesystem::path& path) {
  std::string bytes = read_file(path);
  // UTF-8 is left as it is, so that ids keep their very characters.
  const bool wide = bytes.substr(0, 4).find('\0') != std::string::npos;
  if (bytes.starts_with(kByteOrderMark)) bytes.erase(0, kByteOrderMark.size());
  if (!wide && bytes.find('\n') == std::string::npos) std::ranges::replace(bytes, '\r', '\n');
  const std::optional<std::string> text = wide ? decode_text(std::move(bytes)) : std::move(bytes);
  if (!text)
    throw Error(Status::error,
                {"this is a binary file, not text", {path}, "", "save the jobs as CSV or JSON"});
  std::vector<Job> jobs = jobs_in_text(*text, path);
  if (jobs.empty())
    throw Error(Status::error, {"this file is empty, and should hold jobs", {path}});
  return jobs;
}

}  // namespace epi
