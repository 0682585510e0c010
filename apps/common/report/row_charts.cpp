// Charts with a labelled row per item: intervals and bars.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "report/scale.hpp"

namespace cornerkit::app {
namespace {

constexpr const char* kBandColour = "#cfe0f2";
constexpr const char* kStripeColour = "#f6f8fa";
constexpr double kBandStart = 0.2;  // Of the row's width, where each row has its own scale.
constexpr double kBandEnd = 0.8;

double label_margin(const std::vector<std::string>& labels, double width) {
  return std::ceil(std::min(widest(labels), 0.36 * width)) + 12;
}

Box row_box(const Box& area, std::size_t row, double height) {
  const double top = area.top + height * static_cast<double>(row);
  return {area.left, top, area.right, top + height};
}

void draw_row_labels(Canvas& canvas, const Box& area, const std::vector<std::string>& labels, double height) {
  for (std::size_t row = 0; row < labels.size(); ++row) {
    const Box box = row_box(area, row, height);
    if (row % 2 == 0) canvas.fill({0, box.top, canvas.width(), box.bottom}, kStripeColour);
    canvas.text(area.left - 8, box.top + height / 2, fitted(labels[row], area.left - 12), {Anchor::End});
  }
}

// The row with the logarithms of its magnitudes, in their order. Unchanged unless all have one sign.
IntervalRow in_decades(IntervalRow row) {
  std::vector<double*> values;
  for (auto* value : {&row.low, &row.high, &row.centre}) {
    if (*value) values.push_back(&**value);
  }
  for (double& point : row.points) {
    if (is_plottable(point)) values.push_back(&point);
  }
  if (std::any_of(values.begin(), values.end(),
                  [&](const double* value) { return !(*value / *values[0] > 0); }))
    return row;
  for (double* value : values) *value = *value > 0 ? std::log10(*value) : -std::log10(-*value);
  return row;
}

// A scale that puts the row's band, or failing that its points, between kBandStart and kBandEnd.
Scale own_scale(const IntervalRow& row, const Box& area) {
  Extent all;
  for (const auto& value : {row.low, row.high, row.centre}) all.add(value.value_or(NAN));
  for (const double point : row.points) all.add(point);
  if (all.empty()) all.add(0);
  double low = row.low.value_or(all.least);
  double high = row.high.value_or(all.most);
  if (!(high > low)) {
    const double span = all.most > all.least ? all.most - all.least : low == 0 ? 1 : 0.2 * std::abs(low);
    low -= row.low && !row.high ? 0 : span;
    high += row.high && !row.low ? 0 : span;
  }
  Scale scale({.min = low, .max = high}, {}, 1, 1);
  scale.place(area.left + kBandStart * area.width(), area.left + kBandEnd * area.width());
  return scale;
}

void draw_band(Canvas& canvas, const IntervalRow& row, const Box& box, const Scale& x) {
  const auto pixel = [&](double value) { return std::clamp(x(value), box.left, box.right); };
  const double top = box.top + 4;
  const double bottom = box.bottom - 4;
  if (row.low || row.high) {
    canvas.fill({row.low ? pixel(*row.low) : box.left, top, row.high ? pixel(*row.high) : box.right, bottom},
                kBandColour, 0.85);
  }
  for (const auto& end : {row.low, row.high}) {
    if (end && pixel(*end) == x(*end)) canvas.line(x(*end), top, x(*end), bottom, {"#6f98c4"});
  }
  if (row.centre) canvas.line(pixel(*row.centre), top, pixel(*row.centre), bottom, {kFaintInk});
}

// The value of a band's end stands beside it, on the side where the points leave room soonest. Further off it
// would be read as the value of a point.
void draw_end_label(Canvas& canvas, double value, double end, double inwards, double y,
                    const IntervalRow& row, const Scale& x) {
  const std::string text = show_number(value);
  const double width = text_width(text, kSmallFontSize);
  const auto clear_gap = [&](double side) {
    double gap = 10;
    const auto covers = [&](double point) {
      const double along = side * (x(point) - end);
      return along > gap - 7 && along < gap + width + 7;
    };
    while (gap < 120 && std::any_of(row.points.begin(), row.points.end(), covers)) gap += 4;
    return gap;
  };
  const double side = clear_gap(-inwards) < clear_gap(inwards) ? -inwards : inwards;
  canvas.text(end + side * clear_gap(side), y, text,
              {side > 0 ? Anchor::Start : Anchor::End, kFaintInk, kSmallFontSize});
}

// Points that would hide one another are spread over the height of the row.
void draw_points(Canvas& canvas, const IntervalChart& plot, const IntervalRow& row,
                 const std::vector<double>& values, const Box& box, const Scale& x) {
  std::vector<std::pair<double, std::size_t>> points;
  for (std::size_t i = 0; i < row.points.size(); ++i) {
    if (is_plottable(row.points[i], plot.x.log))
      points.emplace_back(std::clamp(x(row.points[i]), box.left - 0.5, box.right + 0.5), i);
  }
  std::sort(points.begin(), points.end());
  for (std::size_t first = 0, end = 0; first < points.size(); first = end) {
    while (end < points.size() && points[end].first - points[first].first < 6) ++end;
    const auto gaps = static_cast<double>(end - first - 1);
    const double spacing = std::min(9.0, (box.height() - 11) / std::max(gaps, 1.0));
    for (std::size_t k = first; k < end; ++k) {
      const auto [px, i] = points[k];
      const double y = box.top + box.height() / 2 + spacing * (static_cast<double>(k - first) - gaps / 2);
      const std::string tip = fmt::format("{}: {}", i < plot.series.size() ? plot.series[i] : row.label,
                                          show_number(values[i], 6));
      const double inwards = px < box.left    ? 1
                             : px > box.right ? -1
                                              : 0;  // An arrow marks a point off the scale.
      const char* colour = palette_colour(kAutomaticColour, i);
      canvas.symbol(px + 13 * inwards, y, i, colour, 4.6, tip);
      if (inwards != 0)
        canvas.stroke_path(
            fmt::format("M{:.1f} {:.1f}l{:g} 4 {:g} 4", px + 6 * inwards, y - 4, -4 * inwards, 4 * inwards),
            {colour, 1.5});
    }
  }
}

}  // namespace

Svg draw(const IntervalChart& plot) {
  std::vector<LegendEntry> legend;
  for (std::size_t i = 0; i < plot.series.size(); ++i) {
    legend.push_back({plot.series[i], palette_colour(kAutomaticColour, i), LegendEntry::Key::Symbol, i});
  }
  legend.push_back({plot.band_label, kBandColour});
  std::vector<std::string> labels, notes;
  Extent xs{plot.x.log};
  std::vector<IntervalRow> shown = plot.rows;
  for (auto& row : shown) {
    for (auto* value : {&row.low, &row.high, &row.centre}) {
      if (*value && !is_plottable(**value)) value->reset();
    }
    labels.push_back(row.label);
    notes.push_back(row.note);

    for (const auto& value : {row.low, row.high, row.centre}) xs.add(value.value_or(NAN));
    for (const double point : row.points) xs.add(point);
  }
  Canvas canvas(width_of(plot.size), plot.title, legend);
  const double height = plot.series.size() > 2 ? 28 : 22;
  const Box area{label_margin(labels, canvas.width()), canvas.top() + 4,
                 canvas.width() - label_margin(notes, 0.7 * canvas.width()),
                 canvas.top() + 4 + height * static_cast<double>(plot.rows.size())};
  Scale shared(plot.x, xs, area.width(), 80);
  shared.place(area.left + 6, area.right - 6);
  draw_row_labels(canvas, area, labels, height);
  if (!plot.scale_each_row) draw_x_axis(canvas, area, shared, plot.x.label);
  for (std::size_t i = 0; i < plot.rows.size(); ++i) {
    const Box box = row_box(area, i, height);
    const IntervalRow& row = shown[i];
    const IntervalRow placed = plot.scale_each_row && row.log ? in_decades(row) : row;
    const Scale x = plot.scale_each_row ? own_scale(placed, area) : shared;
    draw_band(canvas, placed, box, x);
    const double y = box.top + height / 2;
    if (plot.scale_each_row) {
      if (row.low) draw_end_label(canvas, *row.low, x(*placed.low), 1, y, placed, x);
      if (row.high) draw_end_label(canvas, *row.high, x(*placed.high), -1, y, placed, x);
    }
    draw_points(canvas, plot, placed, row.points, box, x);
    canvas.text(area.right + 8, y, fitted(notes[i], canvas.width() - area.right - 12),
                {Anchor::Start, kFaintInk});
  }
  canvas.outline(area, {kFrameColour});
  return canvas.finish(area.bottom + (plot.scale_each_row ? 4 : bottom_margin(plot.x.label)));
}

Svg draw(const BarChart& plot) {
  std::vector<LegendEntry> legend;
  Extent values{plot.value.log};
  values.add(0);
  double value_width = 0;
  for (const auto& series : plot.series) {
    legend.push_back({series.label, palette_colour(series.colour, legend.size())});
    for (const double value : series.values) {
      values.add(value);
      if (plot.value.log) values.add(value / 2);  // So that the least bar has a length.
      value_width = std::max(value_width, text_width(show_number(value, 3), kSmallFontSize));
    }
  }
  for (const auto& marker : plot.markers) values.add(marker.value);
  Canvas canvas(width_of(plot.size), plot.title, legend);
  const double bar = plot.series.size() > 1 ? 12 : 14;
  const double height = 8 + bar * static_cast<double>(std::max<std::size_t>(plot.series.size(), 1));
  Box area{label_margin(plot.categories, canvas.width()), 0, canvas.width() - value_width - 14};
  Scale x(plot.value, values, area.width(), 75);
  x.place(area.left, area.right);
  area.top = canvas.top() + marker_margin(plot.markers, x);
  area.bottom = area.top + height * static_cast<double>(plot.categories.size());
  draw_row_labels(canvas, area, plot.categories, height);
  draw_x_axis(canvas, area, x, plot.value.label);
  const auto pixel = [&](double value) { return std::clamp(x(value), area.left, area.right); };
  for (std::size_t s = 0; s < plot.series.size(); ++s) {
    for (std::size_t row = 0; row < std::min(plot.categories.size(), plot.series[s].values.size()); ++row) {
      const double value = plot.series[s].values[row];
      const double top = row_box(area, row, height).top + 4 + bar * static_cast<double>(s);
      if (is_plottable(value, plot.value.log))
        canvas.fill({pixel(0), top + 0.5, pixel(value), top + bar - 0.5}, legend[s].colour);
      canvas.text(canvas.width() - 4, top + bar / 2, show_number(value, 3),
                  {Anchor::End, kFaintInk, kSmallFontSize});
    }
  }
  canvas.outline(area, {kFrameColour});
  draw_x_markers(canvas, area, x, plot.markers);
  return canvas.finish(area.bottom + bottom_margin(plot.value.label));
}

}  // namespace cornerkit::app
