#include "client/report/chart.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "absl/strings/str_format.h"
#include "client/report/html.h"

namespace partita::cli {
namespace {

constexpr double kLeft = 64;
constexpr double kRight = 465;
constexpr double kTop = 26;
constexpr double kBottom = 236;

// Maps values to pixels, between round ends.
class Axis {
 public:
  Axis(double from_pixel, double to_pixel) : from_pixel_(from_pixel), to_pixel_(to_pixel) {}

  void Include(double value) {
    low_ = std::min(low_, value);
    high_ = std::max(high_, value);
  }

  bool empty() const { return low_ > high_; }

  // Widens the ends, and returns the values to mark.
  std::vector<double> Round(double least_step) {
    const double span = std::max({high_ - low_, 1e-3 * std::abs(high_), 1e-30});
    const double power = std::pow(10, std::floor(std::log10(span / 5)));
    const double step = std::max(least_step, power * (span > 25 * power   ? 10
                                                      : span > 10 * power ? 5
                                                                          : 2));
    low_ = std::floor(low_ / step) * step;
    const auto steps = std::max(1, static_cast<int>(std::ceil((high_ - low_) / step - 1e-9)));
    high_ = low_ + steps * step;
    std::vector<double> marks;
    for (int i = 0; i <= steps; ++i) marks.push_back(std::round(low_ / step + i) * step + 0.0);
    return marks;
  }

  double operator()(double value) const {
    return from_pixel_ + (to_pixel_ - from_pixel_) * (value - low_) / (high_ - low_);
  }

 private:
  double from_pixel_;
  double to_pixel_;
  double low_ = std::numeric_limits<double>::infinity();
  double high_ = -std::numeric_limits<double>::infinity();
};

std::string Label(double value) {
  return std::abs(value) >= 1e4 && std::abs(value) < 1e8 ? absl::StrFormat("%gk", value / 1e3)
                                                         : absl::StrFormat("%g", value);
}

std::string Plot(const Series& series, const Axis& x, const Axis& y) {
  std::string path;
  std::string marks;
  for (const Series::Point& p : series.points) {
    absl::StrAppendFormat(&path, "%.1f,%.1f ", x(p.x), y(p.y));
    if (p.margin > 0)
      absl::StrAppendFormat(&marks, R"(<path class="range" d="M%.1f %.1fV%.1f"/>)", x(p.x),
                            y(p.y - p.margin), y(p.y + p.margin));
    if (series.is_baseline) continue;
    absl::StrAppendFormat(
        &marks, R"(<circle cx="%.1f" cy="%.1f" r="%g"><title>%s</title></circle>)", x(p.x), y(p.y),
        series.points.size() > 40 ? 1.8 : 3, Html(p.label.empty() ? Label(p.y) : p.label));
  }
  if (!series.joined) return marks;
  return absl::StrFormat(R"(<polyline class="%s" points="%s"/>%s)",
                         series.is_baseline ? "baseline" : "line", path, marks);
}

}  // namespace

std::string Draw(const Chart& chart) {
  Axis x(kLeft, kRight);
  Axis y(kBottom, kTop);
  for (const Series& series : chart.series) {
    for (const Series::Point& point : series.points) {
      x.Include(point.x);
      y.Include(point.y - point.margin);
      y.Include(point.y + point.margin);
    }
  }
  if (x.empty()) return "<p class=\"note\">Nothing to show yet.</p>";
  if (chart.from_zero) y.Include(0);
  std::string svg =
      absl::StrFormat(R"(<svg viewBox="0 0 500 300" role="img" aria-label="%s by %s">)",
                      Html(chart.y_title), Html(chart.x_title));
  for (const double mark : y.Round(0)) {
    absl::StrAppendFormat(
        &svg,
        R"(<path class="grid" d="M%g %.1fH%g"/><text x="%g" y="%.1f" text-anchor="end">%s</text>)",
        kLeft, y(mark), kRight, kLeft - 6, y(mark) + 4, Label(mark));
  }
  const std::vector<double> marks = x.Round(1);
  for (size_t i = 0; chart.second_label && i<marks.size(); i += marks.size()> 3 ? 2 : 1) {
    absl::StrAppendFormat(&svg, R"(<text x="%.1f" y="%g" text-anchor="%s">%s</text>)",
                          x(marks[i]) + (i + 1 == marks.size() ? 30 : 0), kBottom + 36,
                          i + 1 == marks.size() ? "end" : "middle",
                          Html(chart.second_label(marks[i])));
  }
  for (const double mark : marks) {
    absl::StrAppendFormat(&svg, R"(<text x="%.1f" y="%g" text-anchor="middle">%s</text>)", x(mark),
                          kBottom + 17, Label(mark));
  }
  absl::StrAppendFormat(
      &svg, R"(<text x="%g" y="294" text-anchor="middle">%s</text><text x="4" y="12">%s</text>)",
      (kLeft + kRight) / 2, Html(chart.x_title), Html(chart.y_title));
  double legend = 300;
  for (const Series& series : chart.series) {
    svg += Plot(series, x, y);
    if (series.name.empty()) continue;
    absl::StrAppendFormat(&svg, R"(<path class="%s" d="M%g 8h18"/><text x="%g" y="12">%s</text>)",
                          series.is_baseline ? "baseline" : "line", legend, legend + 23,
                          Html(series.name));
    legend += 125;
  }
  return svg + "</svg>";
}

}  // namespace partita::cli
