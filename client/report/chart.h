// The charts of the report and the console, drawn as inline SVG so that a page needs no script or
// network.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace partita::cli {

struct Series {
  struct Point {
    double x = 0;
    double y = 0;
    double margin = 0;  // Drawn as an interval about y.
    std::string label;  // Shown when pointed at.
  };

  std::string name;
  bool is_baseline = false;  // Dashed and grey.
  bool joined = true;
  std::vector<Point> points;
};

struct Chart {
  std::string x_title;
  std::string y_title;
  bool from_zero = false;
  std::vector<Series> series;
  std::function<std::string(double x)>
      second_label;  // If set, it is written under each mark of the x axis.
};

// An inline SVG, or a sentence if there is nothing to draw.
std::string Draw(const Chart& chart);

}  // namespace partita::cli
