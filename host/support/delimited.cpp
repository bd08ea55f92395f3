#include "host/support/delimited.hpp"

#include <algorithm>

namespace epi {

void DelimitedReader::skip_blanks() {
  while (at_ < text_.size() && (text_[at_] == ' ' || (text_[at_] == '\t' && separator_ != '\t')))
    ++at_;
}

void DelimitedReader::read_cell() {
  std::string& cell = cells.emplace_back();
  skip_blanks();
  if (at_ < text_.size() && text_[at_] == '"') {
    for (++at_; at_ < text_.size(); ++at_) {
      if (text_[at_] == '"' && (++at_ == text_.size() || text_[at_] != '"')) break;
      line_ends_ += text_[at_] == '\n' ? 1 : 0;
      cell += text_[at_];
    }
  }
  const std::size_t quoted = cell.size();
  const auto ends_cell = [this](char c) {
    return c == separator_ || c == '\n' || c == '\r' || (c == '\t' && separator_ == ' ');
  };
  while (at_ < text_.size() && !ends_cell(text_[at_])) cell += text_[at_++];
  cell.resize(std::max(quoted, cell.find_last_not_of(" \t") + 1));
}

bool DelimitedReader::next() {
  while (at_ < text_.size()) {
    cells.clear();
    begin = at_;
    line = line_ends_ + 1;
    for (bool more = true; more;) {
      read_cell();
      if (separator_ == ' ') skip_blanks();
      more = at_ < text_.size() && text_[at_] != '\n' && text_[at_] != '\r';
      if (more && separator_ != ' ') ++at_;
    }
    end = at_;
    is_whole = at_ < text_.size();
    at_ += text_.substr(at_).starts_with("\r\n") ? 2 : 1;
    ++line_ends_;
    if (!std::ranges::all_of(cells, &std::string::empty)) return true;
  }
  return false;
}

char separator_in(std::string_view line) {
  std::string bare;
  bool is_quoted = false;
  for (const char c : line) {
    is_quoted ^= c == '"';
    if (!is_quoted) bare += c;
  }
  for (const char separator : {'\t', ';', '|', ','}) {
    if (bare.find(separator) != std::string::npos) return separator;
  }
  return ' ';
}

std::string guarded_cell(const std::string& cell) {
  const bool is_number = cell.size() > 1 && cell[0] == '-' && cell[1] >= '0' && cell[1] <= '9' &&
                         cell.find_first_not_of("0123456789.", 1) == std::string::npos;
  return cell.find_first_of("=+-@\t\r") == 0 && !is_number ? "'" + cell : cell;
}

std::string delimited_row(const std::vector<std::string>& cells, char separator) {
  std::string row;
  for (const std::string& cell : cells) {
    if (&cell != cells.data()) row += separator;
    if (cell.find_first_of({separator, '"', '\r', '\n'}) == std::string::npos &&
        !cell.starts_with(' ') && !cell.ends_with(' ')) {
      row += cell;
      continue;
    }
    row += '"';
    for (const char c : cell) row.append(c == '"' ? 2 : 1, c);
    row += '"';
  }
  return row + '\n';
}

}  // namespace epi
