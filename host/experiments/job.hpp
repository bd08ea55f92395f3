// One job of a batch: a JSON object in, and one line of JSON out.
#pragma once

#include <map>

#include "host/run/options.hpp"
#include "host/run/report.hpp"

namespace epi {

/// Of a result line. Readers must accept every earlier one.
constexpr int kResultFormat = 1;

/// A line of a job file. One that cannot be read is a job too, whose result is the error.
struct Job {
  Job(std::string_view line, std::int64_t number);

  std::int64_t line_number;
  Json fields;
  Json id;  // the line's number, unless it gives one
  std::string flaw;
};

class JobRunner {
 public:
  /// Files are looked for beside the job file, in `folder`, and then in the working directory.
  JobRunner(Options defaults, std::filesystem::path folder)
      : defaults_(std::move(defaults)), folder_(std::move(folder)) {}

  struct Done {
    Result result;
    std::string line;
  };
  Done run(const Job& job);

 private:
  Result attempt(const Job& job, Json& header);
  [[nodiscard]] std::filesystem::path folder_of(const std::string& file) const;
  const Program& program_for(const std::string& name, std::string text,
                             const CompileOptions& options);

  Options defaults_;
  std::filesystem::path folder_;
  std::map<std::string, Program> programs_;
};

/// 64-bit FNV-1a, in hexadecimal.
std::string hash_of(std::string_view text);

}  // namespace epi
