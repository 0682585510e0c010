#include "iv/curve_plots.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "spice/number.hpp"

namespace cornerkit::app {
namespace {

using extract::Curve;
using extract::IvPoint;
using extract::Sweep;
using Curves = std::vector<Curve>;
using Points = std::vector<IvPoint>;

double drain_bias(const IvPoint& p) {
  return p.sign() * p.vds + 0.0;
}
double gate_bias(const IvPoint& p) {
  return p.sign() * p.vgs + 0.0;
}
double body_bias(const IvPoint& p) {
  return -p.sign() * p.vbs + 0.0;
}
double body_distance(const IvPoint& p) {
  return std::abs(p.vbs);
}

/// The sweeps proper, without the short cuts across sweeps of the other terminal.
Curves sweeps_of(const Points& points, Sweep sweep) {
  Curves curves = extract::curves_of(points, sweep);
  if (sweep == Sweep::Gate)
    std::erase_if(curves, [&](const Curve& curve) { return drain_bias(points[curve[0]]) <= 0; });
  std::size_t longest = 0;
  for (const Curve& curve : curves) longest = std::max(longest, curve.size());
  std::erase_if(curves, [&](const Curve& curve) { return curve.size() < 2 || 2 * curve.size() < longest; });
  return curves;
}

Curves at_extreme(const Points& points, Curves curves, double (*bias)(const IvPoint&), bool highest) {
  std::set<double> values;
  for (const Curve& curve : curves) values.insert(bias(points[curve[0]]));
  std::erase_if(curves, [&](const Curve& curve) {
    return bias(points[curve[0]]) != (highest ? *values.rbegin() : *values.begin());
  });
  return curves;
}

/// At most `most`, evenly spread and with both ends.
Curves spread(const Curves& curves, std::size_t most) {
  if (curves.size() <= most) return curves;
  Curves some;
  for (std::size_t k = 0; k < most; ++k) some.push_back(curves[k * (curves.size() - 1) / (most - 1)]);
  return some;
}

Curves curves_for(CurveView view, const Points& points) {
  if (view == CurveView::Output || view == CurveView::Gds) {
    Curves curves = at_extreme(points, sweeps_of(points, Sweep::Drain), body_distance, false);
    return spread(curves, 6);
  }
  const Curves sweeps = sweeps_of(points, Sweep::Gate);
  Curves low = at_extreme(points, sweeps, drain_bias, false);
  const Curves high = at_extreme(points, sweeps, drain_bias, true);
  if (view == CurveView::TransferSaturated) return high == low ? Curves() : spread(high, 5);
  if (view != CurveView::TransferLog || high == low) return spread(low, 5);
  low = spread(low, 2);
  for (const Curve& curve : spread(high, 2)) low.push_back(curve);
  return low;
}

Series slopes_of(Series series) {
  Series slopes = series;
  slopes.x.clear();
  slopes.y.clear();
  for (std::size_t k = 1; k < series.x.size(); ++k) {
    if (series.x[k] == series.x[k - 1]) continue;
    slopes.x.push_back((series.x[k] + series.x[k - 1]) / 2);
    slopes.y.push_back((series.y[k] - series.y[k - 1]) / (series.x[k] - series.x[k - 1]));
  }
  return slopes;
}

/// Puts a linear axis in mA, uA or nA.
void label_y(XyPlot& plot, const std::string& quantity, const std::string& unit) {
  double largest = 0;
  double least = extract::kUnbounded;
  double lowest = 0;
  for (const Series& series : plot.series) {
    for (const double y : series.y) {
      largest = std::max(largest, std::abs(y));
      lowest = std::min(lowest, y);
      if (y > 0 && series.stroke == Stroke::Points) least = std::min(least, y);
    }
  }
  const char* const prefixes[] = {"", "m", "µ", "n", "p"};
  int step = 0;
  while (!plot.y.log && step < 4 && largest * std::pow(1e3, step) < 1) ++step;
  for (Series& series : plot.series) {
    for (double& y : series.y) y *= std::pow(1e3, step);
  }
  plot.y.label = fmt::format("{} ({}{})", quantity, prefixes[step], unit);
  if (!plot.y.log && lowest > -0.01 * largest) plot.y.min = 0;
  // A model goes on falling where the data end in noise.
  if (plot.y.log && least < largest) {
    plot.y.min = std::pow(10.0, std::floor(std::log10(std::max(least, largest * 1e-10))));
  }
}

XyPlot plot_of(CurveView view, const Curves& curves, const Points& points, const std::vector<double>& model) {
  const bool by_drain = view == CurveView::Output || view == CurveView::Gds;
  const bool slope = view == CurveView::Gm || view == CurveView::Gds;
  XyPlot plot;
  plot.size = PlotSize::Third;
  plot.y.log = view == CurveView::TransferLog || view == CurveView::Gds;
  for (const Curve& curve : curves) {
    const IvPoint& first = points[curve[0]];
    Series data{{}, {}, {}, Stroke::Points, static_cast<int>(plot.series.size() / 2)};
    Series fitted{by_drain ? fmt::format("Vgs {:.3g} V", gate_bias(first))
                           : fmt::format("Vsb {:.3g} V", body_bias(first)),
                  {},
                  {},
                  Stroke::Line,
                  data.colour};
    if (view == CurveView::TransferLog)
      fitted.label = fmt::format("Vds {:.3g} V, {}", drain_bias(first), fitted.label);
    for (const std::size_t i : curve) {
      data.x.push_back(by_drain ? drain_bias(points[i]) : gate_bias(points[i]));
      data.y.push_back(first.sign() * points[i].id);
      fitted.y.push_back(first.sign() * model[i]);
    }
    fitted.x = data.x;
    plot.series.push_back(slope ? slopes_of(data) : data);
    plot.series.push_back(slope ? slopes_of(fitted) : fitted);
  }
  const IvPoint& first = points[curves[0][0]];
  const std::string quantity = !slope ? "Id" : by_drain ? "gds" : "gm";
  const std::string held = by_drain ? fmt::format("Vsb = {:.3g} V", body_bias(first))
                                    : fmt::format("Vds = {:.3g} V", drain_bias(first));
  plot.title = view == CurveView::TransferLog ? "Id, logarithmic" : quantity + " at " + held;
  plot.x.label = fmt::format("{}V{}s (V)", first.sign() < 0 ? "-" : "", by_drain ? 'd' : 'g');
  label_y(plot, first.sign() < 0 && !slope ? "-Id" : quantity, slope ? "S" : "A");
  return plot;
}

}  // namespace

const std::vector<CurveView>& all_curve_views() {
  static const std::vector<CurveView> views{CurveView::Transfer, CurveView::TransferLog,
                                            CurveView::Gm,       CurveView::TransferSaturated,
                                            CurveView::Output,   CurveView::Gds};
  return views;
}

void plot_curves(Report& report, const Points& points, const std::vector<double>& model,
                 const std::vector<CurveView>& views, const std::string& title) {
  for (const CurveView view : views) {
    const Curves curves = curves_for(view, points);
    if (curves.empty()) continue;
    XyPlot plot = plot_of(view, curves, points, model);
    if (!title.empty()) plot.title = title + ": " + plot.title;
    report.figure(draw(plot));
  }
}

}  // namespace cornerkit::app
