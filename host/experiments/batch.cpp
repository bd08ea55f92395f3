#include "host/experiments/batch.hpp"

#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <map>

#include "host/support/encoding.hpp"

namespace epi {

namespace {

namespace fs = std::filesystem;

constexpr std::string_view kLineStart = R"({"id":)";

/// Calls visit(line, number) for each line that is not blank.
template <class Visit>
void for_each_line(std::string_view text, Visit visit) {
  for (std::int64_t number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (line.find_first_not_of(" \t\r") != std::string_view::npos) visit(line, number);
  }
}

std::vector<Job> read_jobs(const BatchPlan& plan) {
  std::string bytes = read_file(plan.jobs);
  // Plain JSON is left as it is, so that ids keep their very characters.
  const bool wide = bytes.substr(0, 4).find('\0') != std::string::npos;
  if (!wide && bytes.find('\n') == std::string::npos) std::ranges::replace(bytes, '\r', '\n');
  const std::optional<std::string> text = wide ? decode_text(std::move(bytes)) : std::move(bytes);
  if (!text) throw Error(Status::error, {"this is a binary file, not text", {plan.jobs}});
  std::vector<Job> jobs;
  std::int64_t seen = 0;
  for_each_line(*text, [&](std::string_view line, std::int64_t number) {
    if (seen++ % plan.shards == plan.shard - 1) jobs.emplace_back(line, number);
  });
  if (seen == 0)
    throw Error(Status::error, {"this file is empty, and should hold jobs", {plan.jobs}});
  return jobs;
}

/// How many results each id has. Cuts off a last line that a kill left unfinished.
std::map<std::string, int> take_up(const fs::path& path) {
  const std::string text = read_file(path);
  const std::size_t whole = text.rfind('\n') + 1;
  const auto refuse = [&](std::int64_t line, std::string why) {
    throw Error(Status::error, {std::move(why), {path, static_cast<int>(line), 1}});
  };
  std::map<std::string, int> done;
  for_each_line(
      std::string_view(text).substr(0, whole), [&](std::string_view line, std::int64_t number) {
        // Values may be huge, and only the line's own fields matter.
        const Json result = Json::parse(
            line,
            [](int depth, Json::parse_event_t, const Json& parsed) {
              return depth != 1 || (parsed != "value" && parsed != "outputs");
            },
            false);
        if (!result.is_object() || !result.contains("id") || !result.contains("format")) {
          refuse(number, "this is not a result of `epi batch`, so the file is left alone");
        }
        if (result["format"] > kResultFormat)
          refuse(number, "this result is from a later epi, so the file is left alone");
        ++done[dump(result["id"])];
      });
  const std::string_view rest = std::string_view(text).substr(whole);
  if (!rest.starts_with(kLineStart) && !kLineStart.starts_with(rest) &&
      rest.find_first_not_of('\0') != std::string_view::npos) {
    refuse(0, "this is not a file of results, so it is left alone");
  }
  if (!rest.empty()) fs::resize_file(path, whole);
  return done;
}

}  // namespace

BatchCount run_batch(const BatchPlan& plan, const std::function<bool(const BatchCount&)>& go_on) {
  using enum BatchPlan::Existing;
  const std::vector<Job> jobs = read_jobs(plan);
  const std::string name = plan.results;
  std::error_code ignored;
  if (fs::equivalent(plan.jobs, plan.results, ignored))
    throw Error("--out names the job file itself");
  const bool is_file = fs::is_regular_file(plan.results, ignored);
  if (is_file && plan.existing == refuse) {
    throw Error(Status::error, {name + " exists already",
                                {},
                                "",
                                "add --resume to finish it, or --overwrite to replace it"});
  }

  const File file(std::fopen(name.c_str(), "ab"));
  if (!file) fail_on_file("write", name);
  if (flock(fileno(file.get()), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    throw Error(name + " is being written by another batch; give each shard a file of its own");
  }
  if (is_file && plan.existing == overwrite) fs::resize_file(plan.results, 0);
  std::map<std::string, int> done = is_file ? take_up(plan.results) : std::map<std::string, int>{};

  BatchCount count{std::ssize(jobs)};
  JobRunner runner(plan.defaults, plan.jobs.parent_path());
  for (const Job& job : jobs) {
    if (done[dump(job.id)]-- > 0) {
      ++count.skipped;
      continue;
    }
    const auto [result, line] = runner.run(job);
    if (result.interrupted) break;
    write_to(file.get(), name, line);
    ++count.ran;
    count.failed += result.status != Status::ok ? 1 : 0;
    if (!go_on(count)) break;
  }
  if (fsync(fileno(file.get())) != 0 && errno != EINVAL) fail_on_file("write", name);
  return count;
}

}  // namespace epi
