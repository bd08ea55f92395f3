// Rows of cells with a separator between them, as in CSV and TSV files.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace epi {

class DelimitedReader {
 public:
  /// A space stands for any run of spaces and tabs.
  DelimitedReader(std::string_view text, char separator) : text_(text), separator_(separator) {}

  /// Moves to the next row that is not blank. False at the end.
  bool next();

  std::vector<std::string> cells;  // without their quotes, or the spaces around those
  std::size_t begin = 0, end = 0;  // of the row, without its line end
  std::int64_t line = 0;           // on which it starts
  bool is_whole = false;           // it has a line end, outside quotes

 private:
  void read_cell();
  void skip_blanks();

  std::string_view text_;
  char separator_;
  std::size_t at_ = 0;
  std::int64_t line_ends_ = 0;
};

/// The first of tab, semicolon, bar and comma that stands outside quotes, or else a space.
char separator_in(std::string_view line);

/// A cell as a spreadsheet should get it: text that it would take for a formula gets a leading `'`.
std::string guarded_cell(const std::string& cell);
/// With quotes where they are needed, and a line end.
std::string delimited_row(const std::vector<std::string>& cells, char separator = ',');

}  // namespace epi
