#include "corners/grid_plots.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace cornerkit::app {
namespace {

using corner::GridCheck;
using spice::GridPoint;

constexpr std::size_t kMostModelsPlotted = 12;

struct GridAxis {
  const char* name;
  Axis axis;
  std::optional<double> (*position)(const spice::Measurement&);
};

std::optional<double> in_microns(std::optional<double> metres) {
  return metres ? std::optional(*metres * 1e6) : std::nullopt;
}

std::vector<GridAxis> grid_axes() {
  using spice::Measurement;
  return {{"length", {"L (um)", true}, [](const Measurement& at) { return in_microns(at.device.l); }},
          {"width", {"W (um)", true}, [](const Measurement& at) { return in_microns(at.device.w); }},
          {"temperature", {"temperature (C)"}, [](const Measurement& at) {
             return std::optional(at.temperature);
           }}};
}

// A line for each quantity of one corner, with faster upwards. Where several points share a position, it
// shows the one that is least far on the corner's own side.
void add_corner_lines(XyPlot& plot, const GridCheck& check, std::size_t family, std::size_t corner,
                      const GridAxis& axis) {
  const int speed = check.corners[corner].speeds[family];
  std::vector<std::string> quantities;
  std::map<std::string, std::map<double, double>> lines;
  for (std::size_t i = 0; i < check.scales.size(); ++i) {
    const GridPoint& point = check.grid.points[i];
    const std::optional<double> x = axis.position(point.measurement);
    if (point.family != family || point.fast_direction == 0 || !x) continue;
    if (std::ranges::count(quantities, point.quantity) == 0) quantities.push_back(point.quantity);

    const double offset = check.offset(i, check.corners[corner].values[i]) * (check.in_sigma ? 1 : 100);
    const double y = point.fast_direction < 0 ? -offset : offset;
    if (std::isnan(y)) continue;
    double& shown = lines[point.quantity].try_emplace(*x, y).first->second;
    if (speed * y < speed * shown) shown = y;
  }

  const bool has_legend = !plot.series.empty();
  for (std::size_t n = 0; n < quantities.size(); ++n) {
    if (lines[quantities[n]].empty()) continue;
    Series series{.label = has_legend ? "" : quantities[n],
                  .stroke = speed > 0 ? Stroke::LineAndPoints : Stroke::Dashed,
                  .colour = static_cast<int>(n)};
    for (const auto& [x, y] : lines[quantities[n]]) {
      series.x.push_back(x);
      series.y.push_back(y);
    }
    if (series.x.size() == 1) series.stroke = speed > 0 ? Stroke::Points : Stroke::Rings;
    plot.series.push_back(std::move(series));
  }
}

// The corner that stands for a speed of the family: one like ff or ss if there is one.
std::optional<std::size_t> plotted_corner(const GridCheck& check, std::size_t family, int speed) {
  if (const auto like = check.corner_like(family, speed)) return like;
  for (std::size_t k = 0; k < check.corners.size(); ++k) {
    if (check.corners[k].speeds[family] == speed) return k;
  }
  return std::nullopt;
}

// The plots of one model stand side by side, and are compared by eye.
void share_y_axis(std::vector<XyPlot>& plots) {
  double least = 0;
  double most = 0;
  const auto include = [&](double y) {
    least = std::min(least, y);
    most = std::max(most, y);
  };
  for (const XyPlot& plot : plots) {
    for (const Series& series : plot.series) std::ranges::for_each(series.y, include);
    for (const Marker& marker : plot.y_markers) include(marker.value);
  }
  const double margin = 0.05 * (most - least);
  for (XyPlot& plot : plots) {
    plot.y.min = least - margin;
    plot.y.max = most + margin;
  }
}

void report_family(Report& report, const CornerSet& set, std::size_t family) {
  const GridCheck& check = *set.grid;
  std::vector<XyPlot> plots;
  for (const GridAxis& axis : grid_axes()) {
    XyPlot plot{.title = fmt::format("Against {}", axis.name),
                .x = axis.axis,
                .y = {.label = check.in_sigma ? "faster than tt (sigma)" : "faster than tt (%)"},
                .y_markers = {{"tt", 0}},
                .size = PlotSize::Third};
    std::vector<Series> corner_keys;  // Without points: they only explain the strokes.
    for (const int speed : {1, -1}) {
      const std::optional<std::size_t> corner = plotted_corner(check, family, speed);
      if (!corner) continue;
      add_corner_lines(plot, check, family, *corner, axis);
      corner_keys.push_back({.label = set.corners[*corner].wanted.name,
                             .stroke = speed > 0 ? Stroke::LineAndPoints : Stroke::Dashed,
                             .colour = kBlack});
      if (const auto& cover = check.corners[*corner].cover)
        plot.y_markers.push_back({.label = "cover", .value = speed * cover->sigmas, .dashed = true});
    }
    if (std::ranges::none_of(plot.series, [](const Series& series) { return series.x.size() > 1; })) continue;
    plot.series.insert(plot.series.begin(), corner_keys.begin(), corner_keys.end());
    plots.push_back(std::move(plot));
  }

  share_y_axis(plots);
  if (!plots.empty()) report.subsection(check.grid.families[family].name);
  for (const XyPlot& plot : plots) report.figure(draw(plot));
}

// All families in the job's order, or if they are too many, those with the least margins.
std::vector<std::size_t> plotted_families(const GridCheck& check) {
  std::vector<double> least(check.grid.families.size(), corner::kInfinity);
  for (std::size_t i = 0; i < check.scales.size(); ++i) {
    const GridPoint& point = check.grid.points[i];
    for (std::size_t k = 0; k < check.corners.size() && !point.secondary; ++k)
      least[point.family] = std::fmin(least[point.family], check.margin(k, i));
  }

  std::vector<std::size_t> families(least.size());
  std::iota(families.begin(), families.end(), 0);
  std::ranges::stable_sort(families, {}, [&](std::size_t family) { return least[family]; });
  families.resize(std::min(families.size(), kMostModelsPlotted));
  std::ranges::sort(families);
  return families;
}

}  // namespace

void report_grid_plots(Report& report, const CornerSet& set) {
  const std::vector<std::size_t> families = plotted_families(*set.grid);
  std::string text =
      "A fast corner (solid) belongs above tt, and a slow one (dashed, or hollow points) below it. Each line "
      "shows the "
      "weakest value over the sizes and temperatures that are not on its axis. Less capacitance, delay or "
      "resistance counts as faster. Gate capacitance has no fast side, and is not drawn.";
  if (families.size() < set.grid->grid.families.size())
    text += fmt::format(" The {} weakest models are shown.", families.size());
  report.text(text + " grid.csv has every point.");
  for (const std::size_t family : families) report_family(report, set, family);
}

}  // namespace cornerkit::app
