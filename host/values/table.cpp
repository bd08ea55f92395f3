#include "host/values/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "host/support/delimited.hpp"
#include "host/support/encoding.hpp"

namespace epi {

namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// 1,000 and 12,345,678, with this mark.
bool has_thousands(std::string_view cell, char mark) {
  if (cell.starts_with('-')) cell.remove_prefix(1);
  const std::size_t first = cell.find(mark);
  if (first == 0 || first > 3 || cell[0] == '0') return false;
  cell = cell.substr(first, cell.find_first_not_of(std::string("0123456789") + mark) - first);
  for (std::size_t k = 0; k < cell.size(); ++k) {
    if (is_digit(cell[k]) == (k % 4 == 0)) return false;
  }
  return cell.size() % 4 == 0;
}

std::optional<Value> number_in(std::string cell) {
  if (cell.starts_with('+')) cell.erase(0, 1);
  std::ranges::replace(cell, ',', '.');
  const char* end = cell.data() + cell.size();
  std::int64_t integer = 0;
  const bool is_hex = cell.size() > 2 && cell.starts_with("0x");
  if (const auto [stop, error] =
          std::from_chars(cell.data() + (is_hex ? 2 : 0), end, integer, is_hex ? 16 : 10);
      stop == end && !cell.empty())
    return error == std::errc() ? std::optional<Value>(integer) : std::nullopt;
  double real = 0;
  if (const auto [stop, error] = std::from_chars(cell.data(), end, real);
      stop == end && error == std::errc())
    return Value::floating(real);
  cell = lower_case(cell);
  return cell == "true" || cell == "false" ? std::optional<Value>(cell == "true" ? 1 : 0)
                                           : std::nullopt;
}

class TableReader {
 public:
  TableReader(const Source& source, const Sink& note)
      : source_(source),
        note_(note),
        separator_(choose_separator()),
        rows_(source.text(), separator_) {}

  Value read() {
    while (rows_.next()) {
      std::vector<std::string>& cells = rows_.cells;
      if (cells[0].starts_with('#') || cells[0].starts_with("--")) continue;
      const bool ends_empty = cells.back().empty();
      while (cells.back().empty()) cells.pop_back();
      if (widths_.empty() && is_heading()) {
        skip_heading();
        continue;
      }
      add_row();
      if (ends_empty && (!shortest_ || widths_.back() < shortest_->first))
        shortest_.emplace(widths_.back(), site());
    }
    if (widths_.empty()) source_.fail({}, "this holds no numbers");
    if (doubtful_ && !has_plain_decimal_comma_) fail_on_thousands(*doubtful_);
    if (point_ && has_plain_decimal_comma_) {
      source_.fail(*point_, "this row has a point in a number, and the table has decimal commas",
                   "save the numbers without thousands separators, and with one decimal mark");
    }
    if (shortest_ && shortest_->first < std::ranges::max(widths_)) {
      source_.fail(shortest_->second, "this row ends in an empty cell, where others have a number",
                   "fill the cell, or for a shorter row leave out the separator");
    }
    return assemble();
  }

 private:
  /// The last line is sure to be data. A comma there is a decimal one if the header has one column.
  [[nodiscard]] char choose_separator() const {
    std::string_view text = source_.text();
    text = text.substr(0, text.find_last_not_of(" \t\n") + 1);
    const std::size_t last = text.rfind('\n') + 1;
    const char separator = separator_in(text.substr(last));
    if (separator != ',') return separator;
    if (std::string_view line = text.substr(last);
        line.find(", ") == std::string::npos && line.find(' ', line.find(',')) != std::string::npos)
      return ' ';
    return separator;
  }

  [[nodiscard]] Site site() const {
    return {static_cast<std::uint32_t>(rows_.begin), static_cast<std::uint32_t>(rows_.end)};
  }

  [[noreturn]] void fail_on_thousands(Site where) const {
    source_.fail(where, "these look like thousands separators",
                 "save the numbers without them, and with a point before any decimals");
  }

  /// A row that starts with a number is data, and any other cell in it an error.
  [[nodiscard]] bool is_heading() const {
    const std::vector<std::string>& cells = rows_.cells;
    const auto is_word = [](const std::string& cell) {
      return cell.empty() ||
             (!number_in(cell) && !is_digit(cell[cell[0] == '-' && cell.size() > 1 ? 1 : 0]));
    };
    if (!is_word(cells[0])) return false;
    DelimitedReader ahead = rows_;
    return ahead.next() && (cells[0].empty() || std::ranges::all_of(cells, is_word) ||
                            !is_word(ahead.cells[0]) || ahead.cells.size() != cells.size());
  }

  void skip_heading() {
    has_heading_ = true;
    has_row_labels_ = rows_.cells[0].empty();
    heading_width_ = rows_.cells.size();
    if (!note_) return;
    note_(fmt::format("{}:{}: skipped as a header or title{}", source_.name(), rows_.line,
                      has_row_labels_ ? ", and the unnamed first column as labels" : ""));
  }

  void add_row() {
    std::vector<std::string>& cells = rows_.cells;
    if (separator_ == ',') check_commas();
    widths_.push_back(cells.size() - (has_row_labels_ ? 1 : 0));
    for (std::size_t k = has_row_labels_ ? 1 : 0; k < cells.size(); ++k) {
      const std::string& cell = cells[k];
      const std::optional<Value> number = number_in(cell);
      const bool is_doubtful = has_thousands(cell, ',');
      if (!number && (is_doubtful || has_thousands(cell, '.') || has_thousands(cell, ' ') ||
                      has_thousands(cell, '\'')))
        fail_on_thousands(site());
      if (!number) fail_on_cell(k);
      if (is_doubtful && !doubtful_) doubtful_ = site();
      has_plain_decimal_comma_ |= !is_doubtful && cell.find(',') != std::string::npos;
      if (!point_ && cell.find('.') != std::string::npos) point_ = site();
      numbers_.push_back(*number);
    }
  }

  [[noreturn]] void fail_on_cell(std::size_t k) const {
    const std::string& cell = rows_.cells[k];
    const std::size_t first = cell.starts_with("0x") ? 2 : cell.starts_with('-') ? 1 : 0;
    const bool is_huge =
        cell.size() > first &&
        cell.find_first_not_of(first == 2 ? "0123456789abcdefABCDEF" : "0123456789", first) ==
            std::string::npos;
    source_.fail(site(),
                 fmt::format("column {} {}", k + 1,
                             cell.empty() ? "is empty"
                                          : fmt::format("holds `{:.40}`, which {}", cell,
                                                        is_huge ? "does not fit in 64 bits, signed"
                                                                : "is no number")),
                 is_huge ? ""
                         : "a table holds only numbers below its header; fill the cell, or drop "
                           "its row or column");
  }

  /// A comma may be no separator after all.
  void check_commas() const {
    const std::vector<std::string>& cells = rows_.cells;
    const auto has_leading_zero = [](const std::string& cell) {
      return cell.size() > 1 && cell[0] == '0' && is_digit(cell[1]);
    };
    if (cells.size() < 2 || has_leading_zero(cells[0])) return;
    const bool is_one_column =
        has_heading_ && heading_width_ == 1 && cells.size() == 2 && !heading_is_title();
    if (!is_one_column && !std::any_of(cells.begin() + 1, cells.end(), has_leading_zero)) return;
    if (has_thousands(source_.text().substr(rows_.begin, rows_.end - rows_.begin), ','))
      fail_on_thousands(site());
    source_.fail(site(), "this comma may part two columns, or stand before decimals",
                 "use a decimal point, or give each column a name in the header");
  }

  /// A column's name is one word.
  [[nodiscard]] bool heading_is_title() const {
    const std::string_view before = std::string_view(source_.text()).substr(0, rows_.begin);
    return before.substr(0, before.find('\n')).find_first_of(" ,") != std::string_view::npos;
  }

  /// Spreadsheets write 2.0 as 2, so a column with one float has floats throughout.
  void promote_columns() {
    std::vector<bool> has_float(std::ranges::max(widths_));
    for (const bool promotes : {false, true}) {
      auto number = numbers_.begin();
      for (const std::size_t width : widths_) {
        for (std::size_t k = 0; k < width; ++k, ++number) {
          const std::size_t column = widths_.size() == 1 && !has_heading_ ? 0 : k;
          if (number->has_floats()) has_float[column] = true;
          if (promotes && has_float[column]) *number = Value::floating(number->as_double());
        }
      }
    }
  }

  Value assemble() {
    promote_columns();
    if (std::ranges::max(widths_) == 1 || (widths_.size() == 1 && !has_heading_))
      return Value::array_of(std::move(numbers_));
    std::vector<Value> rows;
    auto first = numbers_.begin();
    for (const std::size_t width : widths_) {
      const auto end = first + static_cast<std::ptrdiff_t>(width);
      rows.push_back(Value::array_of({std::exchange(first, end), end}));
    }
    return Value::array_of(std::move(rows));
  }

  const Source& source_;
  const Sink& note_;
  char separator_;
  DelimitedReader rows_;
  bool has_heading_ = false;
  bool has_row_labels_ = false;
  std::size_t heading_width_ = 0;
  std::optional<Site> doubtful_;                          // the first cell such as 1,500
  std::optional<Site> point_;                             // the first cell such as 1.5
  std::optional<std::pair<std::size_t, Site>> shortest_;  // of the rows that end in an empty cell
  bool has_plain_decimal_comma_ = false;
  std::vector<Value> numbers_;
  std::vector<std::size_t> widths_;
};

bool is_scalar(const Value& value) {
  return value.kind() == Value::Kind::number || value.kind() == Value::Kind::floating;
}

/// Empty unless it is a number, or an array or tuple of numbers.
std::vector<std::string> cells_of(const Value& row) {
  if (is_scalar(row)) return {to_string(row)};
  std::vector<std::string> cells;
  for (std::size_t k = 0; k < row.size(); ++k) {
    if (!is_scalar(row[k])) return {};
    cells.push_back(to_string(row[k]));
  }
  return cells;
}

}  // namespace

Value read_table(const Source& source, const Sink& note) {
  return TableReader(source, note).read();
}

void write_table(const Value& value, char separator, const Sink& sink) {
  const Value rows = value.kind() == Value::Kind::array ? value : Value::array_of({value});
  std::string text;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const std::vector<std::string> cells = cells_of(rows[k]);
    if (cells.empty()) {
      throw Error(Status::error, {"a table holds a number, or rows of numbers, and the result has "
                                  "a row that is empty, nested or a function",
                                  {},
                                  "",
                                  "use --output-format json or text"});
    }
    text += delimited_row(cells, separator);
  }
  sink(text);
}

}  // namespace epi
