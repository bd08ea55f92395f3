#include "host/experiments/grid.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "host/support/delimited.hpp"

namespace epi {

namespace {

using Row = std::vector<std::string>;

bool is_number(std::string_view cell) {
  if (cell.starts_with('-')) cell.remove_prefix(1);
  return !cell.empty() && cell.find_first_not_of("0123456789.") == std::string_view::npos;
}

std::string replaced(std::string_view cell,
                     const std::map<std::string_view, std::string_view>& replacements) {
  std::string text;
  while (!cell.empty()) {
    const auto found = std::ranges::find_if(
        replacements, [&](const auto& entry) { return cell.starts_with(entry.first); });
    text += found != replacements.end() ? found->second : cell.substr(0, 1);
    cell.remove_prefix(found != replacements.end() ? found->first.size() : 1);
  }
  return text;
}

std::string escaped(const std::string& cell, Grid::Style style) {
  if (style == Grid::Style::markdown)
    return replaced(
        cell,
        {{"|", "\\|"}, {"\\", "\\\\"}, {"*", "\\*"}, {"_", "\\_"}, {"<", "\\<"}, {"\n", " "}});
  if (style == Grid::Style::latex) {
    return replaced(cell, {{"\\", "\\textbackslash{}"},
                           {"_", "\\_"},
                           {"%", "\\%"},
                           {"&", "\\&"},
                           {"#", "\\#"},
                           {"$", "\\$"},
                           {"{", "\\{"},
                           {"}", "\\}"},
                           {"^", "\\^{}"},
                           {"~", "\\~{}"},
                           {"<", "\\textless{}"},
                           {">", "\\textgreater{}"},
                           {"|", "\\textbar{}"},
                           {"[", "{[}"},
                           {"\"", "\\texttt{\"}"},
                           {"\n", " "},
                           {"Σ", "$\\Sigma$"},
                           {"·", "$\\cdot$"},
                           {"π", "$\\pi$"},
                           {"λ", "$\\lambda$"}});
  }
  return guarded_cell(cell);
}

std::size_t width_of(std::string_view cell) {
  return std::ranges::count_if(cell, [](unsigned char byte) { return (byte & 0xC0) != 0x80; });
}

std::string aligned(const std::vector<Row>& rows) {
  std::vector<std::size_t> widths(rows[0].size());
  for (const Row& row : rows) {
    for (std::size_t k = 0; k < row.size(); ++k) widths[k] = std::max(widths[k], width_of(row[k]));
  }
  std::string text;
  for (const Row& row : rows) {
    for (std::size_t k = 0; k < row.size(); ++k) {
      const std::string padding(widths[k] - width_of(row[k]), ' ');
      text += (is_number(rows.back()[k]) ? padding + row[k] : row[k] + padding) + "  ";
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

}  // namespace

std::string Grid::render(Style style) const {
  if (style == Style::text) return aligned(rows);
  const std::size_t columns = rows[0].size();
  std::string text = style == Style::latex ? fmt::format("\\begin{{tabular}}{{{}}}\n\\hline\n",
                                                         std::string(columns, 'l'))
                                           : "";
  for (const Row& row : rows) {
    Row cells(row.size());
    std::ranges::transform(row, cells.begin(),
                           [style](const std::string& cell) { return escaped(cell, style); });
    const bool heading = &row == rows.data();
    if (style == Style::csv) text += delimited_row(cells);
    if (style == Style::latex)
      text += fmt::format("{} \\\\\n{}", fmt::join(cells, " & "), heading ? "\\hline\n" : "");
    if (style == Style::markdown) text += fmt::format("| {} |\n", fmt::join(cells, " | "));
    if (style == Style::markdown && heading)
      text += fmt::format("|{}|\n", fmt::join(Row(columns, "---"), "|"));
  }
  return style == Style::latex ? text + "\\hline\n\\end{tabular}\n" : text;
}

}  // namespace epi
