#include "host/experiments/batch.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "host/support/source.hpp"

namespace epi {

namespace {

std::string shard_name(std::int64_t shard, std::int64_t shards) {
  return fmt::format("{}/{}", shard, shards);
}

/// A job that is in the file twice, id and all, runs once.
std::vector<Job> without_repeats(std::vector<Job> all, const BatchPlan& plan,
                                 std::vector<Job>& others, const Sink& note) {
  constexpr int kMostNotes = 10;
  std::map<std::string, std::vector<const Job*>> by_id;
  std::vector<Job> own;
  int notes = 0;
  for (std::int64_t k = 0; k < std::ssize(all); ++k) {
    const Job& job = all[k];
    std::vector<const Job*>& namesakes = by_id[dump(job.id)];
    const bool repeats = std::ranges::any_of(namesakes, [&](const Job* other) {
      return other->fields == job.fields && other->meta == job.meta;
    });
    if (!namesakes.empty() && notes++ < kMostNotes) {
      note(fmt::format("{}:{}: duplicate id {}, which line {} has too; {}", plan.jobs.string(),
                       job.line_number, dump(job.id), namesakes[0]->line_number,
                       repeats ? "the jobs are the same, and get one result"
                               : "each gets a result, and job_line tells them apart"));
    }
    if (repeats) continue;
    if (namesakes.size() < kMostNotes) namesakes.push_back(&job);
    (k % plan.shards == plan.shard - 1 ? own : others).push_back(job);
  }
  return own;
}

std::vector<std::string> meta_columns(const std::vector<Job>& jobs) {
  std::vector<std::string> names;
  for (const Job& job : jobs) {
    for (const auto& [name, value] : job.meta.items()) {
      const std::string column = job.meta.is_object() ? "meta." + name : "meta";
      if (std::ranges::count(names, column) == 0) names.push_back(column);
    }
  }
  return names;
}

/// Whether the job, with its present limits, would end as it did.
bool still_counts(const StoredResult& stored, const Json& limits, bool retries) {
  const std::string status = stored.text_of("status");
  if (status == "device" || (retries && status != "ok")) return false;
  const auto now = [&](const std::string& name) { return limits.value(name, double{INFINITY}); };
  if (status != "limit")
    return stored.number_of("work").value_or(0) <= now("max_work") &&
           stored.number_of("span").value_or(0) <= now("max_rounds");
  const Json then = Json::parse(stored.text_of("limits"), nullptr, false);
  if (!then.is_object()) return true;
  // Without a figure of its own, the limit on memory is the machine's.
  bool is_raised = limits.contains("max_memory") && !then.contains("max_memory");
  for (const auto& [name, value] : then.items())
    is_raised = is_raised || !value.is_number() || now(name) > value.get<double>();
  return !is_raised;
}

class Batch {
 public:
  Batch(const BatchPlan& plan, const Sink& note)
      : plan_(plan),
        note_(note),
        jobs_(without_repeats(read_jobs(plan.jobs), plan, others_, note)),
        runner_(plan.defaults, plan.jobs, plan.results) {}

  BatchCount run(const std::function<bool(const BatchCount&)>& go_on) {
    BatchCount count{std::ssize(jobs_)};
    std::optional<ResultsFile> file(std::in_place, plan_.results, plan_.existing,
                                    meta_columns(jobs_));
    check_shards(*file);
    std::vector<std::optional<StoredResult>> done = settle(*file, 0);
    for (std::size_t k = 0; k < jobs_.size(); ++k) {
      const Job& job = jobs_[k];
      const std::optional<StoredResult>& earlier = done[k];
      const std::string hash = wrote_files_ && earlier ? earlier->text_of("job_hash") : "";
      if (!hash.empty() && hash != runner_.identify(job).job_hash) {
        // An earlier job has just replaced one of its inputs.
        file.emplace(plan_.results, ResultsFile::Existing::resume, meta_columns(jobs_));
        done = settle(*file, k);
      }
      if (const std::optional<StoredResult>& stored = done[k];
          stored || job.line_number <= plan_.after_line) {
        ++count.skipped;
        count.failed_earlier += stored && stored->text_of("status") != "ok" ? 1 : 0;
        continue;
      }
      const Json header = header_of(job);
      const Result result = runner_.run(job);
      if (result.interrupted) break;
      file->append(header, result);
      wrote_files_ |= job.fields.contains("output");
      ++count.ran;
      count.failed += result.status != Status::ok ? 1 : 0;
      count.last_line = job.line_number;
      if (!go_on(count)) break;
    }
    file->sync();
    return count;
  }

 private:
  Json header_of(const Job& job) {
    const JobIdentity identity = runner_.identify(job);
    constexpr std::size_t kMostFields = 9;
    Json header = Json::object();
    header.get_ref<Json::object_t&>().reserve(kMostFields);
    header["id"] = job.id;
    header["format"] = kResultFormat;
    header["version"] = version();
    header["job_line"] = job.line_number;
    header["program_hash"] = identity.program_hash;
    header["job_hash"] = identity.job_hash;
    if (plan_.shards > 1) header["shard"] = shard_name(plan_.shard, plan_.shards);
    if (!identity.limits.empty()) header["limits"] = identity.limits;
    if (!job.meta.is_null()) header["meta"] = job.meta;
    return header;
  }

  /// Files of several shards, joined, may be resumed as one.
  void check_shards(const ResultsFile& file) const {
    const std::string own = plan_.shards > 1 ? shard_name(plan_.shard, plan_.shards) : "";
    std::set<std::string> foreign_ids;
    for (const Job& job : others_) foreign_ids.insert(file.spelling_of(job.id));
    for (const Job& job : jobs_) foreign_ids.erase(file.spelling_of(job.id));
    std::set<std::string> shards;
    for (const StoredResult& stored : file.found) {
      const bool says_its_shard = !stored.text_of("job_hash").empty();
      if (says_its_shard || foreign_ids.contains(stored.text_of("id")))
        shards.insert(says_its_shard ? stored.text_of("shard") : "?");
    }
    if ((own.empty() && shards.size() > 1) || std::ranges::count(shards, own) == std::ssize(shards))
      return;
    shards.erase(own);
    const std::string other = *shards.begin();
    throw Error(Status::error,
                {fmt::format("{} holds the results of {}, and not of {}", plan_.results.string(),
                             other == "?"    ? "another shard"
                             : other.empty() ? "all jobs"
                                             : "shard " + other,
                             own.empty() ? "all jobs" : "shard " + own),
                 {},
                 "",
                 "resume it with the --shard that it was made with, or join all shards' files and "
                 "resume that without --shard"});
  }

  /// Gives each job the result that counts for it, and moves all others out of the file. The jobs
  /// before `first` have had their turn.
  std::vector<std::optional<StoredResult>> settle(ResultsFile& file, std::size_t first) {
    std::vector<std::optional<StoredResult>> done(jobs_.size());
    if (file.found.empty() && !file.is_untidy()) return done;
    // By id and hash, and if the id is only a line number, by hash alone. Format 1 has only the
    // program's.
    std::map<std::pair<std::string, std::string>, std::vector<std::size_t>> candidates;
    for (std::size_t place = 0; place < file.found.size(); ++place) {
      const StoredResult& stored = file.found[place];
      const std::string hash = stored.text_of("job_hash");
      candidates[{stored.text_of("id"), hash.empty() ? stored.text_of("program_hash") : hash}]
          .push_back(place);
      if (!hash.empty() && stored.text_of("id") == stored.text_of("job_line"))
        candidates[{"", hash}].push_back(place);
    }

    std::vector<bool> is_kept(file.found.size());
    bool has_changed = file.is_untidy();
    for (const bool by_id : {true, false}) {
      for (std::size_t k = 0; k < jobs_.size(); ++k) {
        const Job& job = jobs_[k];
        if (done[k] || (!by_id && job.fields.contains("id"))) continue;
        const JobIdentity identity = runner_.identify(job);
        const bool had_its_turn = k < first || job.line_number <= plan_.after_line;
        for (const std::string& hash :
             {identity.job_hash,
              identity.program_hash.is_null() ? "" : identity.program_hash.get<std::string>()}) {
          std::vector<std::size_t>& places =
              candidates[{by_id ? file.spelling_of(job.id) : "", hash}];
          for (; !done[k] && !places.empty(); places.pop_back()) {
            StoredResult& stored = file.found[places.back()];
            if (is_kept[places.back()] ||
                (!had_its_turn && !still_counts(stored, identity.limits, plan_.retries)))
              continue;
            if (!by_id) file.renumber(stored, job.line_number);
            has_changed |= !by_id;
            is_kept[places.back()] = true;
            done[k] = stored;
          }
        }
      }
    }

    std::vector<StoredResult> kept;
    std::vector<StoredResult> superseded;
    for (std::size_t place = 0; place < is_kept.size(); ++place)
      (is_kept[place] ? kept : superseded).push_back(std::move(file.found[place]));
    if (has_changed || !superseded.empty()) file.rewrite(kept, superseded);
    if (!superseded.empty())
      note_(fmt::format("moved {} to {}, as superseded", counted(std::ssize(superseded), "result"),
                        file.superseded_path().string()));
    return done;
  }

  const BatchPlan& plan_;
  const Sink& note_;
  std::vector<Job> others_;  // of the other shards
  std::vector<Job> jobs_;
  JobRunner runner_;
  bool wrote_files_ = false;
};

}  // namespace

BatchCount run_batch(const BatchPlan& plan, const Sink& note,
                     const std::function<bool(const BatchCount&)>& go_on) {
  if (is_same_file(plan.jobs, plan.results)) throw Error("--out names the job file itself");
  return Batch(plan, note).run(go_on);
}

}  // namespace epi
