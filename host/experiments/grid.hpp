// A table of text, in the forms that a terminal, a spreadsheet and a paper want.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace epi {

struct Grid {
  enum class Style : std::uint8_t { text, csv, markdown, latex };
  std::vector<std::vector<std::string>> rows;  // the first is the heading

  /// Whatever a cell holds stays text in every style.
  [[nodiscard]] std::string render(Style style) const;
};

}  // namespace epi
