#include "host/experiments/plot.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace epi {

namespace {

constexpr int kPanelWidth = 400;
constexpr int kPanelHeight = 420;
constexpr double kLeft = 60, kRight = 380, kTop = 36, kBottom = 296;

std::string label(double x, double y, std::string_view anchor, std::string_view text) {
  std::string escaped;
  for (const char c : text) escaped += c == '<' ? "&lt;" : c == '&' ? "&amp;" : std::string(1, c);
  return fmt::format("<text x='{:.1f}' y='{:.1f}' text-anchor='{}'>{}</text>\n", x, y, anchor,
                     escaped);
}

class Axis {
 public:
  Axis(bool is_logarithmic, double from, double to)
      : is_logarithmic_(is_logarithmic), from_(from), to_(to) {}

  [[nodiscard]] bool can_show(double value) const {
    return std::isfinite(value) && (value > 0 || !is_logarithmic_);
  }

  void include(double value) {
    if (!can_show(value)) return;
    low_ = std::min(low_, std::floor(scaled(value)));
    high_ = std::max({high_, std::ceil(scaled(value)), low_ + 1});
  }

  [[nodiscard]] bool shows(double value) const {
    return can_show(value) && scaled(value) >= low_ && scaled(value) <= high_;
  }
  [[nodiscard]] double place(double value) const {
    return from_ + (to_ - from_) * (scaled(value) - low_) / (high_ - low_);
  }

  [[nodiscard]] std::vector<double> ticks() const {
    std::vector<double> values;
    if (high_ <= low_) return values;
    const double rough = std::max((high_ - low_) / 7, 1.0);
    const double unit = is_logarithmic_ ? 1 : std::pow(10, std::floor(std::log10(rough)));
    const double step = unit * std::ceil(rough / unit);
    for (auto k = std::lround(std::ceil(low_ / step)); static_cast<double>(k) * step <= high_; ++k)
      values.push_back(is_logarithmic_ ? std::pow(10, static_cast<double>(k) * step)
                                       : static_cast<double>(k) * step);
    return values;
  }

 private:
  [[nodiscard]] double scaled(double value) const {
    return is_logarithmic_ ? std::log10(value) : value;
  }

  bool is_logarithmic_;
  double from_, to_;
  double low_ = INFINITY, high_ = -INFINITY;
};

std::string marks(Series::Is is, const std::vector<std::pair<double, double>>& places) {
  constexpr std::array kStyles{"fill='#1f5fa8'", "fill='white' stroke='#1f5fa8'",
                               "fill='none' stroke='#333'",
                               "fill='none' stroke='#c2410c' stroke-dasharray='6 4'"};
  const char* style = kStyles.at(static_cast<std::size_t>(is));
  std::string text;
  for (const auto& [x, y] : places) {
    text += is <= Series::Is::rings
                ? fmt::format("<circle cx='{:.1f}' cy='{:.1f}' r='3.5' {}/>\n", x, y, style)
                : fmt::format("{:.1f},{:.1f} ", x, y);
  }
  return is <= Series::Is::rings ? text : fmt::format("<polyline points='{}' {}/>\n", text, style);
}

std::string draw(const Panel& panel) {
  Axis across(panel.x_is_logarithmic, kLeft, kRight);
  Axis up(true, kBottom, kTop);
  for (const Series& series : panel.series) {
    // The measurements decide what is shown.
    if (series.is > Series::Is::rings && &series != panel.series.data()) continue;
    for (const auto& [x, y] : series.points) {
      across.include(x);
      up.include(y);
    }
  }
  const auto rule = [](double x1, double y1, double x2, double y2) {
    return fmt::format("<path d='M{:.1f} {:.1f}L{:.1f} {:.1f}' stroke='#ddd'/>\n", x1, y1, x2, y2);
  };
  const auto tick = [](double value) { return fmt::format("{:.5g}", value); };
  std::string text = label((kLeft + kRight) / 2, 22, "middle", panel.title) +
                     label((kLeft + kRight) / 2, kBottom + 34, "middle", panel.x_name);
  for (const double x : across.ticks())
    text += rule(across.place(x), kTop, across.place(x), kBottom) +
            label(across.place(x), kBottom + 16, "middle", tick(x));
  for (const double y : up.ticks())
    text += rule(kLeft, up.place(y), kRight, up.place(y)) +
            label(kLeft - 6, up.place(y) + 4, "end", tick(y));

  double legend = kBottom + 54;
  for (const Series& series : panel.series) {
    if (series.points.empty()) continue;
    std::vector<std::pair<double, double>> places;
    for (const auto& [x, y] : series.points) {
      if (across.shows(x) && up.shows(y)) places.emplace_back(across.place(x), up.place(y));
    }
    text += marks(series.is, places) +
            marks(series.is, {{kLeft, legend - 4}, {kLeft + 20, legend - 4}}) +
            label(kLeft + 30, legend, "start", series.name);
    legend += 17;
  }
  return text;
}

}  // namespace

std::string draw_svg(const std::vector<Panel>& panels) {
  std::string text = fmt::format(
      "<svg xmlns='http://www.w3.org/2000/svg' width='{}' height='{}' font-family='sans-serif' "
      "font-size='12'>\n"
      "<rect width='100%' height='100%' fill='white'/>\n",
      kPanelWidth * panels.size(), kPanelHeight);
  for (std::size_t k = 0; k < panels.size(); ++k)
    text +=
        fmt::format("<g transform='translate({} 0)'>\n{}</g>\n", kPanelWidth * k, draw(panels[k]));
  return text + "</svg>\n";
}

std::string svg_of_widths(const std::vector<std::int64_t>& widths) {
  constexpr std::size_t kMostSteps = 2000;
  const std::size_t stretch = 1 + widths.size() / kMostSteps;
  Series steps{
      stretch == 1 ? "important steps" : fmt::format("most important steps in {} rounds", stretch),
      Series::Is::line};
  for (std::size_t first = 0; first < widths.size(); first += stretch) {
    const std::size_t end = std::min(first + stretch, widths.size());
    const auto height =
        static_cast<double>(*std::max_element(widths.data() + first, widths.data() + end));
    steps.points.insert(steps.points.end(), {{first, height}, {end, height}});
  }
  return draw_svg({{"width", "round", false, {steps}}});
}

}  // namespace epi
