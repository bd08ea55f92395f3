#include "host/experiments/results_file.hpp"

#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "host/support/delimited.hpp"
#include "host/support/encoding.hpp"

namespace epi {

namespace {

namespace fs = std::filesystem;

constexpr std::string_view kLineStart = R"({"id":)";
constexpr std::array kColumns{"id",       "status",    "value",       "work",     "span",
                              "comm",     "broadcast", "conditional", "seconds",  "backend",
                              "error",    "format",    "version",     "job_line", "program_hash",
                              "job_hash", "shard",     "limits"};

std::string plain_text(const Json& value) {
  return value.is_string() ? value.get<std::string>() : value.is_null() ? "" : dump(value);
}

Json cells_of(Json header, const Result& result) {
  const Json meta = header.value("meta", Json::object());
  for (const auto& [name, value] : meta.items())
    header[meta.is_object() ? "meta." + name : "meta"] = meta.is_object() ? value : meta;
  if (meta.is_object()) header.erase("meta");
  const Json figures = figures_of(result);
  header.update(figures);
  header.update(figures.value("reductions", Json::object()));
  header["status"] = to_string(result.status);
  header["error"] = result.error.message;
  if (result.status == Status::ok)
    header["value"] = to_string(result.outputs ? Value::array_of(*result.outputs) : result.value);
  for (auto& [name, value] : header.items()) value = guarded_cell(plain_text(value));
  // A spreadsheet would take some hashes for numbers, and a shard for a date.
  for (const char* name : {"program_hash", "job_hash", "shard"}) {
    if (!header.value(name, "").empty()) header[name] = "#" + plain_text(header[name]);
  }
  return header;
}

}  // namespace

std::string StoredResult::text_of(const char* field) const {
  const Json value = fields.value(field, Json());
  if (std::string_view(field) == "id") return !text.empty() ? dump(value) : plain_text(value);
  const std::string plain = plain_text(value);
  return plain.substr(plain.starts_with('#') ? 1 : 0);
}

std::optional<double> StoredResult::number_of(const char* field) const {
  const std::string digits = text_of(field);
  double number = 0;
  const bool is_number =
      std::from_chars(digits.data(), digits.data() + digits.size(), number).ec == std::errc();
  return is_number ? std::optional(number) : std::nullopt;
}

ResultsFile::ResultsFile(fs::path path, Existing existing, const std::vector<std::string>& meta)
    : path_(std::move(path)),
      separator_(has_extension(path_, ".csv")   ? ','
                 : has_extension(path_, ".tsv") ? '\t'
                                                : 0) {
  std::error_code ignored;
  const bool is_file = path_ != kStandardStream && fs::is_regular_file(path_, ignored);
  if (is_file && existing == Existing::refuse) {
    throw Error(Status::error, {path_.string() + " exists already",
                                {},
                                "",
                                "add --resume to finish it, or --overwrite to replace it"});
  }
  open();
  if (is_file && existing == Existing::overwrite) fs::resize_file(path_, 0);
  if (is_file) read(read_file(path_));
  if (separator_ == 0) return;

  const std::size_t known = columns_.size();
  const auto add = [this](const std::string& name) {
    if (std::ranges::count(columns_, name) == 0) columns_.push_back(name);
  };
  std::ranges::for_each(kColumns, add);
  std::ranges::for_each(meta, add);
  if (known == 0) write_to(file_.get(), path_.string(), delimited_row(columns_, separator_));
  is_untidy_ |= known > 0 && known < columns_.size();
}

void ResultsFile::open() {
  file_.reset(path_ == kStandardStream ? fdopen(dup(STDOUT_FILENO), "w")
                                       : std::fopen(path_.c_str(), "abe"));
  if (!file_) fail_on_file("write", path_.string());
  if (path_ != kStandardStream && flock(fileno(file_.get()), LOCK_EX | LOCK_NB) != 0 &&
      errno == EWOULDBLOCK)
    throw Error(path_.string() +
                " is being written by another batch; give each shard a file of its own");
}

void ResultsFile::refuse(std::int64_t line, std::string why) const {
  throw Error(Status::error,
              {std::move(why) + ", so the file is left alone", {path_, static_cast<int>(line), 1}});
}

/// It keeps the format that it has, whatever its name.
void ResultsFile::read(std::string_view text) {
  std::string decoded;
  if (text.starts_with("\xFF\xFE") || text.starts_with("\xFE\xFF")) {
    text = decoded = decode_text(std::string(text)).value_or(std::string(text));
    is_untidy_ = true;
  }
  if (text.starts_with(kByteOrderMark)) text.remove_prefix(kByteOrderMark.size());
  const std::size_t first = text.find_first_not_of(std::string_view(" \t\r\n\0", 5));
  is_untidy_ |= !text.empty() && (first == std::string_view::npos || text.back() != '\n');
  if (first == std::string_view::npos) return;
  separator_ = text[first] == '{'
                   ? 0
                   : separator_in(text.substr(first, text.find_first_of("\r\n", first) - first));
  separator_ == 0 ? read_lines(text) : read_rows(text, separator_);
}

void ResultsFile::keep(StoredResult stored, std::int64_t line) {
  if (!stored.fields.is_object() || !stored.fields.contains("id") || !stored.number_of("format"))
    refuse(line, "this is not a result of `epi batch`");
  if (stored.number_of("format") > kResultFormat) refuse(line, "this result is from a later epi");
  found.push_back(std::move(stored));
}

void ResultsFile::read_lines(std::string_view text) {
  // Values may be huge, and only the line's own fields matter.
  const auto is_wanted = [](int depth, Json::parse_event_t event, const Json& parsed) {
    return depth != 1 || event != Json::parse_event_t::key ||
           (parsed != "value" && parsed != "outputs");
  };
  for (std::int64_t number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
    text.remove_prefix(line.size());
    const bool is_whole = !text.empty();
    text.remove_prefix(text.starts_with("\r\n") ? 2 : is_whole ? 1 : 0);
    const std::size_t first = line.find_first_not_of(std::string_view(" \t\0", 3));
    if (first == std::string_view::npos) continue;
    Json fields = Json::parse(line, is_wanted, false);
    const std::string_view written = line.substr(0, line.find('\0'));
    if (fields.is_discarded() && !is_whole &&
        (written.starts_with(kLineStart) || kLineStart.starts_with(written))) {
      torn_ = std::string(line) + '\n';
    } else {
      keep({std::move(fields), std::string(line.substr(first)) + '\n'}, number);
    }
  }
}

void ResultsFile::read_rows(std::string_view text, char separator) {
  DelimitedReader rows(text, separator);
  rows.next();
  columns_ = rows.cells;
  for (std::string& name : columns_) {
    if (std::ranges::count(kColumns, lower_case(name)) > 0) name = lower_case(name);
  }
  if (std::ranges::count(columns_, "id") == 0 || std::ranges::count(columns_, "job_hash") == 0)
    refuse(rows.line, "this is not a file of results");
  while (rows.next()) {
    const std::string row = std::string(text.substr(rows.begin, rows.end - rows.begin)) + '\n';
    if (!rows.is_whole) {
      torn_ = row;
      break;
    }
    if (rows.cells.size() > columns_.size())
      refuse(rows.line, "this row has more cells than the header");
    StoredResult stored{Json::object(), ""};
    for (std::size_t k = 0; k < rows.cells.size(); ++k) stored.fields[columns_[k]] = rows.cells[k];
    keep(std::move(stored), rows.line);
  }
}

std::string ResultsFile::spelling_of(const Json& id) const {
  return separator_ == 0 ? dump(id) : guarded_cell(plain_text(id));
}

std::string ResultsFile::row_of(const Json& cells) const {
  std::vector<std::string> row;
  for (const std::string& name : columns_) row.push_back(cells.value(name, ""));
  return delimited_row(row, separator_);
}

void ResultsFile::renumber(StoredResult& stored, std::int64_t line) const {
  for (const std::string name : {"id", "job_line"}) {
    stored.fields[name] = separator_ == 0 ? Json(line) : Json(std::to_string(line));
    const std::size_t key =
        separator_ == 0 ? stored.text.find('"' + name + '"') : std::string::npos;
    if (key == std::string::npos) continue;
    const std::size_t digits = stored.text.find_first_of("0123456789", key);
    stored.text.replace(digits, stored.text.find_first_not_of("0123456789", digits) - digits,
                        std::to_string(line));
  }
}

void ResultsFile::rewrite(const std::vector<StoredResult>& kept,
                          const std::vector<StoredResult>& superseded) {
  const auto write = [this](const std::vector<StoredResult>& all, const Sink& sink) {
    std::string text = separator_ != 0 ? delimited_row(columns_, separator_) : "";
    for (const StoredResult& one : all) text += separator_ != 0 ? row_of(one.fields) : one.text;
    sink(text);
  };
  if (!superseded.empty() || !torn_.empty()) {
    const std::string name = superseded_path();
    const File beside(std::fopen(name.c_str(), "abe"));
    if (!beside) fail_on_file("write", name);
    write(superseded, [&](std::string_view text) {
      write_to(beside.get(), name, std::string(text) + std::exchange(torn_, {}));
    });
    if (fsync(fileno(beside.get())) != 0) fail_on_file("write", name);
  }
  replace_file(path_, [&](const Sink& sink) { write(kept, sink); });
  open();
  is_untidy_ = false;
}

void ResultsFile::append(const Json& header, const Result& result) {
  std::string text = separator_ != 0 ? row_of(cells_of(header, result)) : "";
  if (separator_ == 0) write_json(result, [&](std::string_view piece) { text += piece; }, header);
  write_to(file_.get(), path_.string(), text);
}

void ResultsFile::sync() {
  if (fsync(fileno(file_.get())) != 0 && errno != EINVAL) fail_on_file("write", path_.string());
}

}  // namespace epi
