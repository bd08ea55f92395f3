// One job of a batch: a JSON object in, and a result out.
#pragma once

#include <map>

#include "host/run/options.hpp"
#include "host/run/report.hpp"

namespace epi {

/// Of a result line. Readers must accept every earlier one.
constexpr int kResultFormat = 2;

/// A line of a job file. One that cannot be read is a job too, whose result is the error.
struct Job {
  Job(std::string_view line, std::int64_t number);
  Job(const Json& given, std::int64_t number);

  std::int64_t line_number;
  Json fields = Json::object();  // by their lower-case names, and none of them null
  Json id;                       // the line's number, unless it gives one
  Json meta;                     // the user's own
  std::string flaw;

 private:
  void take_fields(const Json& given);
};

/// JSON lines, a JSON array, or a table with a header. Throws Error.
std::vector<Job> read_jobs(const std::filesystem::path& path);

/// What a result must have been made from to count for a job.
struct JobIdentity {
  Json program_hash;  // null if there is no program
  std::string job_hash;
  Json limits = Json::object();  // which are no part of the hash
};

class JobRunner {
 public:
  /// Files are looked for beside the job file, and then in the working directory. No job may write
  /// over the job file or the results.
  JobRunner(Options defaults, std::filesystem::path jobs, std::filesystem::path results)
      : defaults_(std::move(defaults)), jobs_(std::move(jobs)), results_(std::move(results)) {}

  JobIdentity identify(const Job& job);
  /// Reports every failure in the result.
  Result run(const Job& job);

 private:
  Result attempt(const Job& job);
  [[nodiscard]] Options options_of(const Job& job) const;
  [[nodiscard]] std::filesystem::path folder_of(const std::string& file) const;
  [[nodiscard]] std::string program_name(const Job& job) const;
  std::string hash_of_file(const std::filesystem::path& path);
  const Program& program_for(const std::string& name, std::string text,
                             const CompileOptions& options);

  Options defaults_;
  std::filesystem::path jobs_, results_;
  std::map<std::string, Program> programs_;
  std::map<std::tuple<std::string, std::filesystem::file_time_type, std::uintmax_t>, std::string>
      file_hashes_;
};

/// 64-bit FNV-1a, in hexadecimal.
std::string hash_of(std::string_view text);

}  // namespace epi
