// Lines, scatter and histograms.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "report/scale.hpp"

namespace cornerkit::app {
namespace {

constexpr double kPixelsPerXTick = 75;
constexpr double kPixelsPerYTick = 45;

double area_height(PlotSize size) {
  return size == PlotSize::Full ? 320 : size == PlotSize::Half ? 270 : 190;
}

// Keeps a marker clear of the frame, where it could not be seen.
void add_markers(Extent& extent, const std::vector<Marker>& markers) {
  for (const auto& marker : markers) extent.add(marker.value);
  if (extent.empty() || extent.log) return;
  const double margin = 0.02 * (extent.most - extent.least);
  for (const auto& marker : markers) {
    if (marker.value == 0) continue;
    extent.add(marker.value - margin);
    extent.add(marker.value + margin);
  }
}

const Axis& y_axis_of(const XyPlot& plot, const Series& series) {
  return series.right_axis ? plot.y_right : plot.y;
}

bool shows_point(const XyPlot& plot, const Series& series, std::size_t i) {
  return i < series.y.size() && is_plottable(series.x[i], plot.x.log) &&
         is_plottable(series.y[i], y_axis_of(plot, series).log);
}

std::vector<LegendEntry> legend_of(const XyPlot& plot) {
  using Key = LegendEntry::Key;
  std::vector<LegendEntry> legend;
  for (std::size_t i = 0; i < plot.series.size(); ++i) {
    const Series& series = plot.series[i];
    const Key key = series.stroke == Stroke::Line            ? Key::Line
                    : series.stroke == Stroke::Dashed        ? Key::Dashed
                    : series.stroke == Stroke::LineAndPoints ? Key::LineAndSymbol
                                                             : Key::Symbol;
    legend.push_back({series.label, palette_colour(series.colour, i), key});
  }
  return legend;
}

// Points that fall on a pixel already drawn are left out, so thinning loses no peak and no outlier.
void draw_series(Canvas& canvas, const XyPlot& plot, std::size_t index, const Scale& x, const Scale& y) {
  const Series& series = plot.series[index];
  const bool is_cloud = series.stroke == Stroke::Cloud;
  const bool has_line = !is_cloud && series.stroke != Stroke::Points && series.stroke != Stroke::Rings;
  const bool has_points = series.stroke != Stroke::Line && series.stroke != Stroke::Dashed;
  const double grain = series.x.size() > 2000 ? 2.5 : 1;
  std::string line;
  std::string dots;
  std::set<std::pair<long, long>> drawn;
  std::pair<long, long> last;
  bool pen_down = false;
  for (std::size_t i = 0; i < series.x.size(); ++i) {
    if (!shows_point(plot, series, i)) {
      pen_down = false;
      continue;
    }
    const double px = x(series.x[i]);
    const double py = y(series.y[i]);
    const std::pair pixel{std::lround(px / grain), std::lround(py / grain)};
    if (has_line && !pen_down) line += fmt::format("M{:.1f} {:.1f}h0", px, py);
    if (has_line && pen_down && pixel != last) line += fmt::format("L{:.1f} {:.1f}", px, py);
    if (has_points && drawn.insert(pixel).second) dots += fmt::format("M{:.1f} {:.1f}h0", px, py);
    last = pixel;
    pen_down = true;
  }
  const char* colour = palette_colour(series.colour, index);
  canvas.stroke_path(line, {colour, 1.7, series.stroke == Stroke::Dashed});
  const double dot = is_cloud ? 3 : series.x.size() == 1 ? 9 : series.x.size() < 30 ? 6 : 4;
  canvas.stroke_path(dots, {colour, dot}, is_cloud ? 0.45 : 0.9);
  if (series.stroke == Stroke::Rings) canvas.stroke_path(dots, {"#fff", 0.6 * dot});
}

// Each sample's percentage in each of the equal bins between the pixels `from` and `to`.
std::vector<std::vector<double>> bin_shares(const Histogram& plot, const Scale& x, double from, double to,
                                            std::size_t bins) {
  std::vector<std::vector<double>> shares;
  for (const auto& sample : plot.samples) {
    std::vector<double>& counts = shares.emplace_back(bins);
    double total = 0;
    for (const double value : sample.values) {
      total += is_plottable(value, plot.x.log) ? 1 : 0;
      if (!x.holds(value)) continue;
      const double bin = std::max(0.0, (x(value) - from) / (to - from) * static_cast<double>(bins));
      counts[std::min(static_cast<std::size_t>(bin), bins - 1)] += 1;
    }
    for (double& count : counts) count *= 100 / std::max(total, 1.0);
  }
  return shares;
}

}  // namespace

Svg draw(const XyPlot& plot) {
  Extent xs{plot.x.log};
  Extent ys{plot.y.log};
  Extent rights{plot.y_right.log};
  for (const auto& series : plot.series) {
    for (std::size_t i = 0; i < series.x.size(); ++i) {
      if (!shows_point(plot, series, i)) continue;
      xs.add(series.x[i]);
      (series.right_axis ? rights : ys).add(series.y[i]);
    }
  }
  const bool has_data = !xs.empty();
  add_markers(xs, plot.x_markers);
  add_markers(ys, plot.y_markers);
  Canvas canvas(width_of(plot.size), plot.title, legend_of(plot));
  const double height = area_height(plot.size);
  Scale y(plot.y, ys, height, kPixelsPerYTick);
  Scale right(plot.y_right, rights, height, kPixelsPerYTick);
  Box area{side_margin(y, plot.y.label), 0,
           canvas.width() -
               (rights.empty() ? y_marker_margin(plot.y_markers) : side_margin(right, plot.y_right.label))};
  Scale x(plot.x, xs, area.width(), kPixelsPerXTick);
  x.place(area.left, area.right);
  area.top = canvas.top() + marker_margin(plot.x_markers, x);
  area.bottom = area.top + height;
  y.place(area.bottom, area.top);
  right.place(area.bottom, area.top);

  draw_x_axis(canvas, area, x, plot.x.label);
  draw_y_axis(canvas, area, y, plot.y.label);
  if (!rights.empty()) draw_right_axis(canvas, area, right, plot.y_right.label);
  canvas.outline(area, {kFrameColour});
  canvas.begin_clip({area.left - 4, area.top - 4, area.right + 4, area.bottom + 4});
  for (std::size_t i = 0; i < plot.series.size(); ++i)
    draw_series(canvas, plot, i, x, plot.series[i].right_axis ? right : y);
  canvas.end_clip();
  draw_x_markers(canvas, area, x, plot.x_markers);
  draw_y_markers(canvas, area, y, plot.y_markers, rights.empty());
  if (!has_data)
    canvas.text((area.left + area.right) / 2, area.top + height / 2, "no data", {Anchor::Middle, kFaintInk});
  return canvas.finish(area.bottom + bottom_margin(plot.x.label));
}

Svg draw(const Histogram& plot) {
  constexpr double kOpacity = 0.35;
  Extent values{plot.x.log};
  std::vector<LegendEntry> legend;
  double fewest = 1e9;
  for (const auto& sample : plot.samples) {
    for (const double value : sample.values) values.add(value);
    if (!sample.values.empty()) fewest = std::min(fewest, static_cast<double>(sample.values.size()));
    // Only the first is filled, as fills that overlap are hard to tell apart.
    const auto key = legend.empty() ? LegendEntry::Key::Patch : LegendEntry::Key::Line;
    legend.push_back({sample.label, palette_colour(sample.colour, legend.size()), key, 0, 0.5});
  }
  Extent xs = values;
  add_markers(xs, plot.markers);
  Canvas canvas(width_of(plot.size), plot.title, legend);
  Box area{58, 0, canvas.width() - 16};
  Scale x(plot.x, xs, area.width(), kPixelsPerXTick);
  x.place(area.left, area.right);
  area.top = canvas.top() + marker_margin(plot.markers, x);
  area.bottom = area.top + area_height(plot.size);

  // Rice's rule for the smallest sample, with no bin narrower than three pixels.
  const double from =
      values.empty() ? area.left : std::clamp(x(values.least) - 1.5, area.left, area.right - 3);
  const double to = values.empty() ? area.right : std::clamp(x(values.most) + 1.5, from + 2.9, area.right);
  const auto bins =
      static_cast<std::size_t>(std::max(1.0, std::min({2 * std::cbrt(fewest) + 3, 60.0, (to - from) / 3})));
  const auto shares = bin_shares(plot, x, from, to, bins);
  Extent ys;
  for (const auto& sample : shares) ys.add(1.03 * *std::max_element(sample.begin(), sample.end()));
  Scale y({.min = 0}, ys, area.height(), kPixelsPerYTick);
  y.place(area.bottom, area.top);

  draw_x_axis(canvas, area, x, plot.x.label, false);
  draw_y_axis(canvas, area, y, "Share (%)");
  const double bin_width = (to - from) / static_cast<double>(bins);
  for (std::size_t s = 0; s < shares.size(); ++s) {
    std::string steps = fmt::format("M{:.1f} {:.1f}", from, area.bottom);
    for (std::size_t bin = 0; bin < bins; ++bin) {
      const double left = from + bin_width * static_cast<double>(bin);
      if (s == 0 && shares[s][bin] > 0)
        canvas.fill({left, y(shares[s][bin]), left + bin_width, area.bottom}, legend[s].colour, kOpacity);
      steps += fmt::format("V{:.1f}H{:.1f}", y(shares[s][bin]), left + bin_width);
    }
    canvas.stroke_path(steps + fmt::format("V{:.1f}", area.bottom), {legend[s].colour, s == 0 ? 1.1 : 2});
  }
  canvas.outline(area, {kFrameColour});
  draw_x_markers(canvas, area, x, plot.markers);
  return canvas.finish(area.bottom + bottom_margin(plot.x.label));
}

}  // namespace cornerkit::app
