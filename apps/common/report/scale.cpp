#include "report/scale.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace cornerkit::app {
namespace {

constexpr double kSlack = 1e-6;  // Of a step: rounding must not add or lose a tick.
constexpr double kMarkerLine = 13;
constexpr double kWidestMarginLabel = 48;  // A longer label of a marker would take too much from the plot.

double round_step(double rough) {
  const double decade = std::pow(10, std::floor(std::log10(rough)));
  const double digit = rough / decade;
  return decade * (digit < 1.5 ? 1 : digit < 3.2 ? 2 : digit < 7 ? 5 : 10);
}

std::string with_true_minus(const std::string& number) {
  return number.starts_with('-') ? "\u2212" + number.substr(1) : number;
}

std::string power_of_ten(int exponent) {
  constexpr std::array kRaised{"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};
  std::string text = "10";
  for (const char c : std::to_string(exponent)) text += c == '-' ? "⁻" : kRaised[c - '0'];
  return text;
}

// The line, counted upwards, on which each marker's label clears those before it.
std::vector<std::size_t> marker_lines(const std::vector<Marker>& markers, const Scale& scale) {
  std::vector<std::size_t> lines(markers.size());
  for (std::size_t i = 0; i < markers.size(); ++i) {
    const auto collides = [&](std::size_t other) {
      const double room = text_width(markers[i].label + markers[other].label, kSmallFontSize) / 2 + 4;
      return lines[other] == lines[i] && !markers[other].label.empty() && !markers[i].label.empty() &&
             std::abs(scale(markers[i].value) - scale(markers[other].value)) < room;
    };
    for (std::size_t other = 0; other < i;) {
      const bool hit = collides(other);
      lines[i] += hit ? 1 : 0;
      other = hit ? 0 : other + 1;
    }
  }
  return lines;
}

const char* marker_colour(const Marker& marker) {
  return marker.colour == kAutomaticColour ? kFaintInk : palette_colour(marker.colour, 0);
}

// Moves a centred text in from the edges of the picture.
double kept_inside(const Canvas& canvas, double x, const std::string& text) {
  const double half = text_width(text, kSmallFontSize) / 2;
  return std::max(half, std::min(x, canvas.width() - half));
}

void draw_side_label(Canvas& canvas, double x, const Box& area, const std::string& label) {
  canvas.text(x, (area.top + area.bottom) / 2, fitted(label, area.height() + 50),
              {.anchor = Anchor::Middle, .angle = -90});
}

}  // namespace

bool is_plottable(double value, bool log) {
  return std::abs(value) < 1e300 && (!log || value > 1e-300);
}

void Extent::add(double value) {
  if (!is_plottable(value, log)) return;
  least = std::min(least, value);
  most = std::max(most, value);
}

Scale::Scale(const Axis& axis, const Extent& data, double pixels, double pixels_per_tick) : log_(axis.log) {
  const auto position = [&](double value) { return log_ ? std::log10(value) : value; };
  bool round_low = !axis.min || !is_plottable(*axis.min, log_);
  bool round_high = !axis.max || !is_plottable(*axis.max, log_);
  low_ = !round_low ? position(*axis.min) : data.empty() ? 0 : position(data.least);
  high_ = !round_high ? position(*axis.max) : data.empty() ? low_ + 1 : position(data.most);
  if (high_ - low_ <= 1e-11 * std::abs(low_) + 1e-290) {
    const double middle = round_low ? high_ : low_;
    const double half = log_ || std::abs(middle) < 1e-280 ? 1 : 0.1 * std::abs(middle);
    if (!round_low && !round_high) round_low = round_high = true;
    low_ = round_low ? middle - half : middle;
    high_ = round_high ? middle + half : middle;
  }
  const double count = std::max(2.0, pixels / pixels_per_tick);
  if (log_) {
    choose_log_ticks(round_low, round_high, count);
  } else {
    choose_linear_ticks(round_low, round_high, count);
  }
}

void Scale::choose_linear_ticks(bool round_low, bool round_high, double count) {
  const double step = round_step((high_ - low_) / count);
  if (round_low) low_ = step * std::floor(low_ / step + kSlack);
  if (round_high) high_ = step * std::ceil(high_ / step - kSlack);
  for (auto i = std::llround(std::ceil(low_ / step - kSlack));
       static_cast<double>(i) <= high_ / step + kSlack; ++i) {
    ticks_.push_back(static_cast<double>(i) * step);
  }
  label_linear_ticks(step);
}

// One SI prefix and one count of decimals for the whole axis.
void Scale::label_linear_ticks(double step) {
  constexpr std::array kPrefixes{"a", "f", "p", "n", "\u00b5", "m", "", "k", "M", "G", "T"};
  const double largest = std::max(std::abs(low_), std::abs(high_));
  const int thousands =
      largest >= 0.01 && largest < 1e5 ? 0 : static_cast<int>(std::floor(std::log10(largest) / 3 + kSlack));
  const double unit = std::pow(1000, thousands);
  const std::string suffix =
      thousands >= -6 && thousands <= 4 ? kPrefixes[thousands + 6] : fmt::format("e{}", 3 * thousands);
  const int decimals = std::max(0, static_cast<int>(std::ceil(-std::log10(step / unit) - kSlack)));
  for (const double tick : ticks_) {
    labels_.push_back(tick == 0 ? "0"
                                : with_true_minus(fmt::format("{:.{}f}{}", tick / unit, decimals, suffix)));
  }
}

void Scale::choose_log_ticks(bool round_low, bool round_high, double count) {
  if (high_ - low_ < 1.5) {  // Too few powers of ten to read the axis by.
    const double margin = 0.04 * (high_ - low_);
    low_ -= round_low ? margin : 0;
    high_ += round_high ? margin : 0;
    const Scale linear({.min = std::pow(10, low_), .max = std::pow(10, high_)}, {}, count, 1.2);
    ticks_ = linear.ticks_;
    labels_ = linear.labels_;
    if (high_ - low_ < 0.8) return;
    ticks_.clear();
    labels_.clear();
    for (int exponent = static_cast<int>(std::floor(low_)); exponent <= high_; ++exponent) {
      for (const double digit : {1, 2, 5}) {
        if (!holds(digit * std::pow(10, exponent))) continue;
        ticks_.push_back(digit * std::pow(10, exponent));
        labels_.push_back(show_number(ticks_.back()));
      }
    }
    return;
  }
  if (round_low) low_ = std::floor(low_ + kSlack);
  if (round_high) high_ = std::ceil(high_ - kSlack);
  const int stride = static_cast<int>(std::ceil((high_ - low_) / (1.5 * count)));
  for (int exponent = static_cast<int>(std::ceil(low_ - kSlack)); exponent <= high_ + kSlack; ++exponent) {
    if (exponent % stride != 0) continue;
    ticks_.push_back(std::pow(10, exponent));
    labels_.push_back(low_ >= -3 && high_ <= 4 ? show_number(ticks_.back()) : power_of_ten(exponent));
  }
}

double Scale::operator()(double value) const {
  const double share = ((log_ ? std::log10(std::max(value, 1e-300)) : value) - low_) / (high_ - low_);
  return from_ + std::clamp(share, -1e3, 1e3) * (to_ - from_);
}

double Scale::value_at(double pixel) const {
  const double position = low_ + (pixel - from_) / (to_ - from_) * (high_ - low_);
  return log_ ? std::pow(10, position) : position;
}

bool Scale::holds(double value) const {
  const double share = ((*this)(value)-from_) / (to_ - from_);
  return is_plottable(value, log_) && share > -kSlack && share < 1 + kSlack;
}

double bottom_margin(const std::string& label) {
  return label.empty() ? 24 : 42;
}

double side_margin(const Scale& scale, const std::string& label) {
  return std::ceil(std::max(widest(scale.labels(), kSmallFontSize), 24.0)) + (label.empty() ? 10 : 30);
}

void draw_x_axis(Canvas& canvas, const Box& area, const Scale& scale, const std::string& label, bool grid) {
  double free_from = -1;
  for (std::size_t i = 0; i < scale.ticks().size(); ++i) {
    const double x = scale(scale.ticks()[i]);
    const std::string& text = scale.labels()[i];
    if (grid) canvas.line(x, area.top, x, area.bottom, {scale.ticks()[i] == 0 ? kFrameColour : kGridColour});
    canvas.line(x, area.bottom, x, area.bottom + 4, {kFrameColour});
    const double middle = kept_inside(canvas, x, text);
    const double half = text_width(text, kSmallFontSize) / 2;
    if (middle - half < free_from) continue;
    canvas.text(middle, area.bottom + 13, text, {Anchor::Middle, kFaintInk, kSmallFontSize});
    free_from = middle + half + 4;
  }
  canvas.text((area.left + area.right) / 2, area.bottom + 31, fitted(label, area.width() + 30),
              {Anchor::Middle});
}

void draw_y_axis(Canvas& canvas, const Box& area, const Scale& scale, const std::string& label, bool grid) {
  for (std::size_t i = 0; i < scale.ticks().size(); ++i) {
    const double y = scale(scale.ticks()[i]);
    if (grid) canvas.line(area.left, y, area.right, y, {scale.ticks()[i] == 0 ? kFrameColour : kGridColour});
    canvas.line(area.left - 4, y, area.left, y, {kFrameColour});
    canvas.text(area.left - 7, y, scale.labels()[i], {Anchor::End, kFaintInk, kSmallFontSize});
  }
  draw_side_label(canvas, area.left - side_margin(scale, label) + 9, area, label);
}

void draw_right_axis(Canvas& canvas, const Box& area, const Scale& scale, const std::string& label) {
  for (std::size_t i = 0; i < scale.ticks().size(); ++i) {
    const double y = scale(scale.ticks()[i]);
    canvas.line(area.right, y, area.right + 4, y, {kFrameColour});
    canvas.text(area.right + 7, y, scale.labels()[i], {Anchor::Start, kFaintInk, kSmallFontSize});
  }
  draw_side_label(canvas, area.right + side_margin(scale, label) - 10, area, label);
}

double marker_margin(const std::vector<Marker>& markers, const Scale& scale) {
  const auto lines = marker_lines(markers, scale);
  double margin = 6;
  for (std::size_t i = 0; i < markers.size(); ++i) {
    if (!markers[i].label.empty())
      margin = std::max(margin, 3 + kMarkerLine * static_cast<double>(lines[i] + 1));
  }
  return margin;
}

void draw_x_markers(Canvas& canvas, const Box& area, const Scale& scale, const std::vector<Marker>& markers) {
  const auto lines = marker_lines(markers, scale);
  for (std::size_t i = 0; i < markers.size(); ++i) {
    const Marker& marker = markers[i];
    if (!scale.holds(marker.value)) continue;
    const double x = scale(marker.value);
    canvas.line(x, area.top - 2, x, area.bottom, {marker_colour(marker), 1.4, marker.dashed});
    canvas.text(kept_inside(canvas, x, marker.label),
                area.top - 9 - kMarkerLine * static_cast<double>(lines[i]), marker.label,
                {Anchor::Middle, marker_colour(marker), kSmallFontSize});
  }
}

double y_marker_margin(const std::vector<Marker>& markers) {
  double margin = 16;
  for (const Marker& marker : markers) {
    const double width = text_width(marker.label, kSmallFontSize);
    if (width <= kWidestMarginLabel) margin = std::max(margin, std::ceil(width) + 8);
  }
  return margin;
}

void draw_y_markers(Canvas& canvas, const Box& area, const Scale& scale, const std::vector<Marker>& markers,
                    bool has_margin) {
  for (std::size_t i = 0; i < markers.size(); ++i) {
    const Marker& marker = markers[i];
    if (!scale.holds(marker.value)) continue;
    const double y = scale(marker.value);
    double taken = 0;  // By the labels of earlier markers at this height.
    for (std::size_t before = 0; before < i; ++before) {
      if (std::abs(scale(markers[before].value) - y) < kMarkerLine)
        taken += text_width(markers[before].label) + 6;
    }

    const char* colour = marker_colour(marker);
    canvas.line(area.left, y, area.right, y, {colour, 1.4, marker.dashed});
    if (has_margin && taken == 0 && text_width(marker.label, kSmallFontSize) <= kWidestMarginLabel) {
      canvas.text(area.right + 6, y, marker.label, {Anchor::Start, colour, kSmallFontSize});
    } else {
      canvas.text(area.right - 5 - taken, y < area.top + 16 ? y + 9 : y - 8, marker.label,
                  {Anchor::End, colour, kSmallFontSize});
    }
  }
}

}  // namespace cornerkit::app
