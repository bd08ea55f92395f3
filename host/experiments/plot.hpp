// Charts as SVG.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace epi {

struct Series {
  enum class Is : std::uint8_t { dots, rings, line, dashes };
  std::string name;
  Is is;
  std::vector<std::pair<double, double>> points{};
};

/// Heights are on a logarithmic axis, and what is not positive is left out.
struct Panel {
  std::string title, x_name;
  bool x_is_logarithmic = true;
  std::vector<Series> series{};
};

/// The panels stand side by side.
std::string draw_svg(const std::vector<Panel>& panels);

/// The important steps of each round. Where rounds are too many to draw, the widest of each
/// stretch.
std::string svg_of_widths(const std::vector<std::int64_t>& widths);

}  // namespace epi
