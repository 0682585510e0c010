// Values as colours: heat maps and field maps.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "report/scale.hpp"

namespace cornerkit::app {
namespace {

constexpr int kLevels = 41;  // Odd, so that zero has a level of its own.
constexpr int kNoLevel = -1;
constexpr double kBarWidth = 12;
constexpr double kBarGap = 14;

enum class Colours {
  BlueWhiteRed,
  WhiteRed,     // The upper half of that.
  LightToDark,  // With a steady change of lightness.
};

std::string level_colour(int level, Colours palette) {
  using Rgb = std::array<double, 3>;
  constexpr std::array<Rgb, 5> kDiverging{
      {{28, 84, 158}, {126, 174, 216}, {250, 250, 250}, {238, 150, 122}, {172, 28, 40}}};
  constexpr std::array<Rgb, 5> kSequential{
      {{252, 248, 214}, {160, 214, 170}, {56, 166, 180}, {36, 92, 160}, {24, 28, 84}}};
  const auto& stops = palette == Colours::LightToDark ? kSequential : kDiverging;
  const double position = std::lerp(palette == Colours::WhiteRed ? 2.0 : 0.0, 4.0, level / (kLevels - 1.0));
  const auto below = std::min<std::size_t>(static_cast<std::size_t>(position), 3);
  std::string colour = "#";
  for (std::size_t i = 0; i < 3; ++i) {
    colour += fmt::format("{:02x}", std::lround(std::lerp(stops[below][i], stops[below + 1][i],
                                                          position - static_cast<double>(below))));
  }
  return colour;
}

// `scale` is placed from 0 to 1.
int level_of(double value, const Scale& scale) {
  return std::isnan(value) ? kNoLevel
                           : static_cast<int>(std::clamp(scale(value) * kLevels, 0.0, kLevels - 1.0));
}

// One path per colour, with runs of equal cells joined, keeps a large map small.
template <class LevelAt>
void draw_cells(Canvas& canvas, const Box& area, std::size_t rows, std::size_t columns, Colours palette,
                LevelAt level_at) {
  std::array<std::string, kLevels> paths;
  const auto x = [&](std::size_t i) {
    return area.left + area.width() * static_cast<double>(i) / static_cast<double>(columns);
  };
  const auto y = [&](std::size_t i) {
    return area.top + area.height() * static_cast<double>(i) / static_cast<double>(rows);
  };
  std::vector<int> levels(columns);
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t column = 0; column < columns; ++column) levels[column] = level_at(row, column);
    for (std::size_t first = 0, end = 0; first < columns; first = end) {
      while (end < columns && levels[end] == levels[first]) ++end;
      if (levels[first] == kNoLevel) continue;
      paths[levels[first]] +=
          fmt::format("M{0:.0f} {1:.0f}H{2:.0f}V{3:.0f}H{0:.0f}z", x(first), y(row), x(end), y(row + 1));
    }
  }
  for (int level = 0; level < kLevels; ++level) canvas.fill_cells(paths[level], level_colour(level, palette));
}

double colour_bar_margin(const Scale& scale, const std::string& label) {
  return kBarGap + kBarWidth + side_margin(scale, label);
}

void draw_colour_bar(Canvas& canvas, const Box& area, double height, Scale scale, const std::string& label,
                     Colours palette) {
  const Box bar{area.right + kBarGap, area.top, area.right + kBarGap + kBarWidth, area.top + height};
  draw_cells(canvas, bar, kLevels, 1, palette,
             [](std::size_t row, std::size_t) { return kLevels - 1 - static_cast<int>(row); });
  canvas.outline(bar, {kFrameColour});
  scale.place(bar.bottom, bar.top);
  draw_right_axis(canvas, bar, scale, label);
}

Scale symmetric_scale(const Extent& values, std::optional<double> limit) {
  const double end = limit.value_or(values.empty() ? 1 : std::max(-values.least, values.most));
  return {{.min = -end, .max = end}, {}, 4, 1};
}

Scale scale_from_zero(const Extent& values, std::optional<double> limit) {
  return {{.min = 0, .max = limit.value_or(values.most > 0 ? values.most : 1)}, {}, 4, 1};
}

double heat_value(const HeatMap& plot, std::size_t row, std::size_t column) {
  return row < plot.values.size() && column < plot.values[row].size() ? plot.values[row][column] : NAN;
}

void draw_heat_values(Canvas& canvas, const HeatMap& plot, const Box& area, const Scale& colours) {
  const double width = area.width() / static_cast<double>(plot.columns.size());
  const double height = area.height() / static_cast<double>(plot.rows.size());
  const double end = colours.value_at(1);
  const int decimals = std::clamp(2 - static_cast<int>(std::floor(std::log10(end) + 0.7)), 0, 3);
  for (std::size_t row = 0; row < plot.rows.size(); ++row) {
    for (std::size_t column = 0; column < plot.columns.size(); ++column) {
      const double value = heat_value(plot, row, column);
      std::string text = end >= 0.02 && end < 1e4 && !std::isnan(value)
                             ? fmt::format("{:.{}f}", value, decimals)
                             : show_number(value, 2);
      const bool is_zero = text.find_first_not_of("-0.") == std::string::npos;
      if (is_zero && !std::isnan(value)) text.assign(1, '0');
      if (text_width(text, kSmallFontSize) > width) continue;
      const char* colour = is_zero ? kFrameColour : std::abs(value) > 0.68 * end ? "#fff" : kInk;
      canvas.text(area.left + width * (static_cast<double>(column) + 0.5),
                  area.top + height * (static_cast<double>(row) + 0.5), text,
                  {Anchor::Middle, colour, kSmallFontSize});
    }
  }
}

// Bilinear in the mesh cell, in the logarithm on a logarithmic scale.
double field_at(const FieldMap& plot, double x, double y) {
  const auto locate = [](const std::vector<double>& lines, double at) {
    const auto cell = static_cast<std::size_t>(std::upper_bound(lines.begin() + 1, lines.end() - 1, at) -
                                               lines.begin() - 1);
    return std::pair{cell, (at - lines[cell]) / (lines[cell + 1] - lines[cell])};
  };
  const auto [ix, fx] = locate(plot.x, x);
  const auto [iy, fy] = locate(plot.y, y);
  const auto node = [&](std::size_t column, std::size_t row) {
    const double value = plot.values[row * plot.x.size() + column];
    return plot.log ? std::log(std::max(value, 1e-300)) : value;
  };
  const double value = (1 - fy) * ((1 - fx) * node(ix, iy) + fx * node(ix + 1, iy)) +
                       fy * ((1 - fx) * node(ix, iy + 1) + fx * node(ix + 1, iy + 1));
  return plot.log ? std::exp(value) : value;
}

}  // namespace

Svg draw(const HeatMap& plot) {
  constexpr double kLabelPitch = 12;
  Extent values;
  for (const auto& row : plot.values) {
    for (const double value : row) values.add(value);
  }
  const bool is_signed = values.least < 0;
  const Scale colours = is_signed ? symmetric_scale(values, plot.limit) : scale_from_zero(values, plot.limit);
  const Colours palette = is_signed ? Colours::BlueWhiteRed : Colours::WhiteRed;
  const auto rows = static_cast<double>(std::max<std::size_t>(plot.rows.size(), 1));
  const auto columns = static_cast<double>(std::max<std::size_t>(plot.columns.size(), 1));
  const double left = std::ceil(std::min(widest(plot.rows), 220.0)) + 10;
  const double margins = left + colour_bar_margin(colours, plot.scale_label);
  const double half = width_of(PlotSize::Half);
  const double page = margins + 38 * columns <= half ? half : width_of(PlotSize::Full);
  const double width = std::min(64.0, (page - margins) / columns);
  const double height = std::clamp(1200 / rows, 2.0, std::clamp(width, 14.0, 24.0));
  const double label_length = std::min(widest(plot.columns, kSmallFontSize), 170.0);
  const bool upright = label_length + 10 > width;

  Canvas canvas(std::min(page, std::max(margins + width * columns, text_width(plot.title, 15))), plot.title);
  const double top = canvas.top() + std::ceil(upright ? label_length : 12) + 8;
  const Box area{left, top, left + width * columns, top + height * rows};
  draw_cells(
      canvas, area, plot.rows.size(), plot.columns.size(), palette,
      [&](std::size_t row, std::size_t column) { return level_of(heat_value(plot, row, column), colours); });
  for (std::size_t i = 0; i < plot.rows.size();
       i += static_cast<std::size_t>(std::ceil(kLabelPitch / height))) {
    const double y = top + height * static_cast<double>(i);
    if (height >= kLabelPitch) canvas.line(area.left, y, area.right, y, {"#fff"});
    canvas.text(left - 6, y + height / 2, fitted(plot.rows[i], left - 10), {Anchor::End});
  }
  for (std::size_t i = 0; i < plot.columns.size();
       i += static_cast<std::size_t>(std::ceil(kLabelPitch / width))) {
    const double x = left + width * static_cast<double>(i);
    if (width >= kLabelPitch) canvas.line(x, area.top, x, area.bottom, {"#fff"});
    canvas.text(x + width / 2, top - (upright ? 5 : 10),
                fitted(plot.columns[i], label_length, kSmallFontSize),
                {upright ? Anchor::Start : Anchor::Middle, kInk, kSmallFontSize, upright ? -90.0 : 0});
  }
  if (width >= 32 && height >= 14) draw_heat_values(canvas, plot, area, colours);
  canvas.outline(area, {kFrameColour});
  const double bar = std::min(260.0, std::max({area.height(), 90.0, text_width(plot.scale_label)}));
  draw_colour_bar(canvas, area, bar, colours, plot.scale_label, palette);
  return canvas.finish(top + std::max(area.height(), bar) + 10);
}

Svg draw(const FieldMap& plot) {
  constexpr double kGrain = 2;
  if (plot.x.size() < 2 || plot.y.size() < 2 || plot.values.size() != plot.x.size() * plot.y.size()) {
    return draw(XyPlot{.title = plot.title, .size = plot.size});
  }
  Extent values{plot.log};
  for (const double value : plot.values) values.add(value);
  const double height = plot.size == PlotSize::Full ? 320 : plot.size == PlotSize::Half ? 240 : 180;
  const Scale colours = plot.diverging && !plot.log
                            ? symmetric_scale(values, plot.max)
                            : Scale({{}, plot.log, plot.min, plot.max}, values, height, 45);
  const Colours palette = plot.diverging ? Colours::BlueWhiteRed : Colours::LightToDark;
  Canvas canvas(width_of(plot.size), plot.title);
  Scale y({.min = plot.y.front(), .max = plot.y.back()}, {}, height, 45);
  const double top = canvas.top() + (plot.contacts.empty() ? 6 : 22);
  const Box area{side_margin(y, plot.y_label), top,
                 canvas.width() - colour_bar_margin(colours, plot.scale_label), top + height};
  Scale x({.min = plot.x.front(), .max = plot.x.back()}, {}, area.width(), 70);
  x.place(area.left, area.right);
  y.place(plot.y_down ? area.top : area.bottom, plot.y_down ? area.bottom : area.top);

  const double columns = std::round(area.width() / kGrain);
  draw_cells(canvas, area, static_cast<std::size_t>(height / kGrain), static_cast<std::size_t>(columns),
             palette, [&](std::size_t row, std::size_t column) {
               const double px = area.left + area.width() * (static_cast<double>(column) + 0.5) / columns;
               const double py = area.top + kGrain * (static_cast<double>(row) + 0.5);
               return level_of(field_at(plot, x.value_at(px), y.value_at(py)), colours);
             });
  draw_x_axis(canvas, area, x, plot.x_label, false);
  draw_y_axis(canvas, area, y, plot.y_label, false);
  canvas.outline(area, {kFrameColour});
  for (const auto& contact : plot.contacts) {
    const double from = std::clamp(x(contact.from), area.left, area.right);
    const double to = std::clamp(x(contact.to), area.left, area.right);
    canvas.fill({from, top - 5, to, top}, kInk);
    canvas.text((from + to) / 2, top - 13, contact.label, {Anchor::Middle, kInk, kSmallFontSize});
  }
  draw_colour_bar(canvas, area, height, colours, plot.scale_label, palette);
  return canvas.finish(area.bottom + bottom_margin(plot.x_label));
}

}  // namespace cornerkit::app
