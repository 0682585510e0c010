// The one plotting module. Fill a struct and call draw(). Points that are NaN, or not positive on a
// logarithmic axis, are left out.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "report/display_table.hpp"

namespace cornerkit::app {

struct Svg {
  std::string markup;
};

/// How many plots fit across the page: one, two or three.
enum class PlotSize { Full, Half, Third };

/// Colours are indices into one palette, so that a corner or a curve keeps its colour from plot to plot.
constexpr int kAutomaticColour = -1;  ///< By position in the list.
constexpr int kBlack = -2;
constexpr int kGrey = -3;
constexpr int kRed = -4;

struct Axis {
  std::string label;
  bool log = false;
  std::optional<double> min, max;  ///< By default, round numbers that hold the data.
};

/// A labelled line across a plot, such as a limit.
struct Marker {
  std::string label;
  double value = 0;
  int colour = kAutomaticColour;
  bool dashed = false;
};

/// Cloud: small, translucent points. Rings: hollow points, which go with a dashed line.
enum class Stroke { Line, Dashed, Points, LineAndPoints, Cloud, Rings };

struct Series {
  std::string label;  ///< Empty: not in the legend.
  std::vector<double> x, y;
  Stroke stroke = Stroke::Line;
  int colour = kAutomaticColour;
  bool right_axis = false;
};

/// Lines and scatter. Long series are thinned.
struct XyPlot {
  std::string title;
  Axis x, y, y_right;
  std::vector<Series> series;
  std::vector<Marker> x_markers, y_markers;
  PlotSize size = PlotSize::Half;
};

struct Sample {
  std::string label;
  std::vector<double> values;
  int colour = kAutomaticColour;
};

/// Samples share their bins, and are shown as shares of their own counts.
struct Histogram {
  std::string title;
  Axis x;
  std::vector<Sample> samples;
  std::vector<Marker> markers;
  PlotSize size = PlotSize::Half;
};

/// Blue for negative, red for positive. With no negative value the scale starts at zero and has the red half
/// alone, so a colour means the same in both kinds of map. Cells show their values when there is room.
struct HeatMap {
  std::string title;
  std::vector<std::string> rows, columns;
  std::vector<std::vector<double>> values;  ///< [row][column]
  std::string scale_label;
  std::optional<double> limit;  ///< The top of the scale, such as 1; by default the largest magnitude.
};

struct IntervalRow {
  std::string label;
  std::optional<double> low, high;  ///< The band. A missing end runs to the edge; with neither there is none.
  std::optional<double> centre;     ///< A tick, such as the target.
  std::vector<double> points;       ///< One per name in IntervalChart::series; NaN for none.
  std::string note;                 ///< At the right of the row, such as the unit.
  bool log = false;                 ///< With scale_each_row, for values that all have one sign.
};

/// A band per row with markers on it: PCM windows with corners, or parameter moves against their bounds.
struct IntervalChart {
  std::string title;
  std::vector<std::string> series;
  std::vector<IntervalRow> rows;
  /// Each row has its own scale, on which the bands line up, and shows the values of its ends.
  /// Otherwise all rows share the axis `x`.
  bool scale_each_row = false;
  Axis x;
  std::string band_label;
  PlotSize size = PlotSize::Full;
};

/// Horizontal bars, grouped by category.
struct BarChart {
  std::string title;
  Axis value;
  std::vector<std::string> categories;
  std::vector<Sample> series;  ///< A value per category.
  std::vector<Marker> markers;
  PlotSize size = PlotSize::Half;
};

/// A labelled stretch of the top edge of a field map, such as a contact.
struct EdgeLabel {
  std::string label;
  double from = 0, to = 0;
};

/// Values at the nodes of a rectangular mesh, with a colour bar.
struct FieldMap {
  std::string title;
  std::string x_label, y_label, scale_label;
  std::vector<double> x, y;    ///< Mesh lines, ascending.
  std::vector<double> values;  ///< [iy * x.size() + ix]; NaN outside the device.
  bool log = false;
  bool diverging = false;          ///< A scale that is symmetric about zero.
  bool y_down = true;              ///< y is depth.
  std::optional<double> min, max;  ///< The ends of the scale.
  std::vector<EdgeLabel> contacts;
  PlotSize size = PlotSize::Half;
};

Svg draw(const XyPlot& plot);
Svg draw(const Histogram& plot);
Svg draw(const HeatMap& plot);
Svg draw(const IntervalChart& plot);
Svg draw(const BarChart& plot);
Svg draw(const FieldMap& plot);

}  // namespace cornerkit::app
