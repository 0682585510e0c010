// Axes: from data to round ticks and pixels. Private to the plotting module.
#pragma once

#include <limits>
#include <string>
#include <vector>

#include "report/canvas.hpp"

namespace cornerkit::app {

/// Whether an axis can show the value.
bool is_plottable(double value, bool log = false);

/// The least and greatest of the plottable values added.
struct Extent {
  bool log = false;
  double least = std::numeric_limits<double>::infinity();
  double most = -std::numeric_limits<double>::infinity();

  void add(double value);
  bool empty() const { return least > most; }
};

class Scale {
 public:
  /// `pixels_per_tick` of the `pixels` that the axis is expected to have.
  Scale(const Axis& axis, const Extent& data, double pixels, double pixels_per_tick);

  /// Sets the pixels at which the lower and the upper end stand.
  void place(double from, double to) {
    from_ = from;
    to_ = to;
  }
  /// The pixel of a value.
  double operator()(double value) const;
  /// The value at a pixel.
  double value_at(double pixel) const;
  bool holds(double value) const;

  const std::vector<double>& ticks() const { return ticks_; }
  const std::vector<std::string>& labels() const { return labels_; }

 private:
  void choose_linear_ticks(bool round_low, bool round_high, double count);
  void choose_log_ticks(bool round_low, bool round_high, double count);
  void label_linear_ticks(double step);

  bool log_;
  double low_ = 0, high_ = 1;  ///< Logarithms on a logarithmic axis.
  double from_ = 0, to_ = 1;
  std::vector<double> ticks_;
  std::vector<std::string> labels_;
};

/// The room that the ticks and label take below a plot, and beside it.
double bottom_margin(const std::string& label);
double side_margin(const Scale& scale, const std::string& label);

void draw_x_axis(Canvas& canvas, const Box& area, const Scale& scale, const std::string& label,
                 bool grid = true);
void draw_y_axis(Canvas& canvas, const Box& area, const Scale& scale, const std::string& label,
                 bool grid = true);
void draw_right_axis(Canvas& canvas, const Box& area, const Scale& scale, const std::string& label);

/// The room above a plot for the labels of its upright markers.
double marker_margin(const std::vector<Marker>& markers, const Scale& scale);
void draw_x_markers(Canvas& canvas, const Box& area, const Scale& scale, const std::vector<Marker>& markers);

/// The room at the right of a plot for the labels of its level markers.
double y_marker_margin(const std::vector<Marker>& markers);
/// With `has_margin`, labels stand in that room if they can, where no curve runs through them.
void draw_y_markers(Canvas& canvas, const Box& area, const Scale& scale, const std::vector<Marker>& markers,
                    bool has_margin);

}  // namespace cornerkit::app
