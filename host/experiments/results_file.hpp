// The results of a batch, as JSON lines or as CSV. Nothing that was once in the file is ever lost.
#pragma once

#include "host/experiments/job.hpp"

namespace epi {

struct StoredResult {
  /// Its JSON fields other than the values, or each of its cells by name.
  Json fields;
  std::string text;  // a JSON line with its end; empty for a row

  [[nodiscard]] std::string text_of(const char* field) const;
  [[nodiscard]] std::optional<double> number_of(const char* field) const;
};

class ResultsFile {
 public:
  enum class Existing : std::uint8_t { refuse, resume, overwrite };

  /// Locks it, and reads it if it is resumed. A table gets a column for each of `meta`. Throws
  /// Error.
  ResultsFile(std::filesystem::path path, Existing existing, const std::vector<std::string>& meta);

  /// In the order of the file, as it was opened.
  std::vector<StoredResult> found;

  /// As `StoredResult::text_of` gives it.
  [[nodiscard]] std::string spelling_of(const Json& id) const;
  void renumber(StoredResult& stored, std::int64_t line) const;

  /// Moves the superseded ones to the file beside it, and then makes it hold just the others.
  void rewrite(const std::vector<StoredResult>& kept, const std::vector<StoredResult>& superseded);
  /// Whether it must be rewritten even if all its results are kept.
  [[nodiscard]] bool is_untidy() const { return is_untidy_; }
  [[nodiscard]] std::filesystem::path superseded_path() const {
    return path_.string() + ".superseded";
  }

  void append(const Json& header, const Result& result);
  void sync();

 private:
  void open();
  void read(std::string_view text);
  void read_lines(std::string_view text);
  void read_rows(std::string_view text, char separator);
  [[noreturn]] void refuse(std::int64_t line, std::string why) const;
  void keep(StoredResult stored, std::int64_t line);
  [[nodiscard]] std::string row_of(const Json& cells) const;

  std::filesystem::path path_;
  File file_;
  char separator_ = 0;  // 0 for JSON lines
  std::vector<std::string> columns_;
  std::string torn_;  // what a kill left of a last result
  bool is_untidy_ = false;
};

}  // namespace epi
