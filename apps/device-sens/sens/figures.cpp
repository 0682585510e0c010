// The plots and maps of device-sens.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <optional>
#include <set>

#include "device/variability.hpp"
#include "sens/views.hpp"

namespace cornerkit::app {
namespace {

constexpr std::size_t kMostCurves = 12;
/// Currents that span more than this ratio are also drawn on a logarithmic axis.
constexpr double kWidestLinearSpan = 1e4;
/// Amperes. Less is rounding error, as at zero bias, and would stretch that axis.
constexpr double kLeastCurrent = 1e-18;

std::string with_unit(const std::string& label, const std::string& unit) {
  return unit.empty() ? label : fmt::format("{} ({})", label, unit);
}

bool is_two_port(const device::Quantities& quantities) {
  return quantities.all().back().name == "gain_db";
}

/// A curve along the voltage that takes most values, for each setting of the others.
XyPlot bias_plot(const device::Analysis& analysis, const std::vector<device::Bias>& biases,
                 const std::vector<double>& values, const device::Quantity& quantity) {
  const std::vector<device::BiasKey>& keys = analysis.plan.model.bias_keys;
  std::vector<std::size_t> distinct;
  for (const device::BiasKey& key : keys) {
    std::set<double> voltages;
    for (const device::Bias& bias : biases) voltages.insert(bias[key.contact]);
    distinct.push_back(voltages.size());
  }
  const std::size_t along = std::ranges::max_element(distinct) - distinct.begin();
  XyPlot plot{.title = fmt::format("{} against {}", quantity.label(), keys[along].name),
              .x = {with_unit(keys[along].name, "V")},
              .y = {with_unit(quantity.label(), quantity.unit)}};
  for (std::size_t k = 0; k < keys.size(); ++k) {
    if (distinct[k] == 1)
      plot.title += fmt::format(", {} = {:g} V", keys[k].name, biases[0][keys[k].contact]);
  }

  std::vector<std::map<double, double>> curves;
  bool is_cut = false;
  for (std::size_t b = 0; b < biases.size(); ++b) {
    std::string label;
    for (std::size_t k = 0; k < keys.size(); ++k) {
      if (k == along || distinct[k] == 1) continue;
      label +=
          fmt::format("{}{} {:g} V", label.empty() ? "" : ", ", keys[k].name, biases[b][keys[k].contact]);
    }
    const std::size_t curve = std::ranges::find(plot.series, label, &Series::label) - plot.series.begin();
    is_cut = is_cut || curve == kMostCurves;
    if (curve == kMostCurves) continue;
    if (curve == curves.size()) {
      plot.series.push_back({.label = label, .stroke = Stroke::LineAndPoints});
      curves.emplace_back();
    }
    curves[curve][biases[b][keys[along].contact]] = values[b];
  }
  for (std::size_t curve = 0; curve < curves.size(); ++curve) {
    for (const auto& [x, y] : curves[curve]) {
      plot.series[curve].x.push_back(x);
      plot.series[curve].y.push_back(y);
    }
  }
  if (is_cut) plot.title += fmt::format(" (the first {} curves)", kMostCurves);
  return plot;
}

/// At the first frequency.
std::vector<double> values_by_bias(const device::Analysis& analysis, std::size_t quantity) {
  std::vector<double> values(analysis.plan.biases.size());
  const std::size_t stride = analysis.points.size() / values.size();
  for (std::size_t b = 0; b < values.size(); ++b) values[b] = analysis.points[b * stride].nominal[quantity];
  return values;
}

/// Empty if a linear axis shows the currents well enough.
std::optional<XyPlot> logarithmic_plot(XyPlot plot) {
  double least = std::numeric_limits<double>::infinity();
  double most = 0;
  for (Series& series : plot.series) {
    for (double& current : series.y) {
      current = std::abs(current) < kLeastCurrent ? 0 : std::abs(current);
      if (current > 0) least = std::min(least, current);
      most = std::max(most, current);
    }
  }
  if (most < kWidestLinearSpan * least) return std::nullopt;
  plot.y = {"magnitude of " + plot.y.label, true};
  return plot;
}

/// For the main current, the first column of Y, and a two-port's fT.
HeatMap sensitivity_map(const device::Analysis& analysis) {
  const device::Quantities& quantities = analysis.quantities;
  const device::OperatingPoint& point = analysis.first();
  std::vector<std::size_t> shown = quantities.of_figures();
  if (is_two_port(quantities)) shown.push_back(quantities.index("ft"));

  HeatMap map{.title = "Change for 1% more of each parameter", .scale_label = "change (%)"};
  for (const device::VariedValue& parameter : analysis.plan.parameters)
    map.columns.push_back(parameter.nominal.name);
  for (const std::size_t i : shown) {
    map.rows.push_back(quantities[i].label());
    std::vector<double>& row = map.values.emplace_back();
    for (std::size_t p = 0; p < map.columns.size(); ++p) {
      const double change = point.slopes[p][i] * analysis.plan.parameters[p].nominal.value;
      row.push_back(point.nominal[i] == 0 ? std::nan("") : change / point.nominal[i]);
    }
  }
  return map;
}

XyPlot frequency_plot(const device::Analysis& analysis, std::size_t index) {
  const device::Quantity& quantity = analysis.quantities[index];
  std::map<double, const device::OperatingPoint*> points;
  for (std::size_t k = 0; k < analysis.plan.frequencies.size(); ++k)
    points[analysis.plan.frequencies[k]] = &analysis.points[k];
  XyPlot plot{.title = quantity.label() + " at the first bias",
              .x = {"frequency (Hz)", true},
              .y = {with_unit(quantity.label(), quantity.unit)}};
  for (const double side : {0, 3, -3}) {
    Series series{.label = side == 0  ? "nominal"
                           : side > 0 ? "±3 sigma"
                                      : "",
                  .stroke = side == 0 ? Stroke::LineAndPoints : Stroke::Dashed,
                  .colour = side == 0 ? 0 : kGrey};
    for (const auto& [frequency, point] : points) {
      series.x.push_back(frequency);
      series.y.push_back(point->nominal[index] +
                         side * device::standard_deviations(point->covariance())[index]);
    }
    plot.series.push_back(std::move(series));
  }
  return plot;
}

FieldMap empty_map(const device::Analysis& analysis) {
  FieldMap map{.x_label = "x (µm)", .y_label = "depth (µm)"};
  for (const double x : analysis.mesh.x.lines) map.x.push_back(x * 1e6);
  for (const double y : analysis.mesh.y.lines) map.y.push_back(y * 1e6);
  const double middle = (map.y.front() + map.y.back()) / 2;
  for (const device::Contact& contact : analysis.plan.model.structure().contacts) {
    // Labels stand above the map, where one on the lower face would mislead.
    if (contact.line.y.from * 1e6 > middle) continue;
    map.contacts.push_back({contact.name, contact.line.x.from * 1e6, contact.line.x.to * 1e6});
  }
  return map;
}

/// The magnitude that all but a small share of the area stays below, so that a sliver cannot set the scale.
double typical_peak(const std::vector<double>& values, const std::vector<double>& volumes) {
  constexpr double kShareAbove = 0.002;
  std::vector<std::pair<double, double>> sizes;
  double whole = 0;
  for (std::size_t node = 0; node < values.size(); ++node) {
    if (!std::isfinite(values[node])) continue;
    sizes.emplace_back(std::abs(values[node]), volumes[node]);
    whole += volumes[node];
  }
  std::ranges::sort(sizes, std::greater{});
  double above = 0;
  for (const auto& [size, volume] : sizes) {
    above += volume;
    if (above > kShareAbove * whole) return size;
  }
  return 0;
}

}  // namespace

void plot_linear_prediction(Report& report, const device::Analysis& analysis) {
  const device::Plan& plan = analysis.plan;
  const device::Quantities& quantities = analysis.quantities;
  const device::NamedValue& swept = plan.parameters[plan.sweep->parameter].nominal;
  const bool in_nanometres = swept.unit == "m" || swept.name == "gate_length";
  std::vector<double> x = plan.sweep->changes;
  for (double& change : x) change *= in_nanometres ? 1e9 : 1;
  report.section("Linear prediction");
  report.text(
      analysis.verification
          ? "The Green's-function prediction beside full solves of the changed device. For a transistor's "
            "gate "
            "length these are Figs. 1 to 5 of Bertazzi et al."
          : "The Green's-function prediction, which is the tangent at the nominal device. Run with --verify "
            "to add full solves of the changed device.");
  int number = 0;
  for (const std::size_t i : quantities.of_figures()) {
    XyPlot plot{.title = fmt::format("Fig. {}: change of {}", ++number, quantities[i].label()),
                .x = {with_unit("change of " + swept.name, in_nanometres ? "nm" : swept.unit)},
                .y = {with_unit("change of " + quantities[i].label(), quantities[i].unit)}};
    const auto add_solves = [&](const std::string& label, const device::Matrix& solves, Stroke stroke,
                                int colour) {
      Series& series = plot.series.emplace_back(Series{label, x, {}, stroke, colour});
      for (const std::vector<double>& values : solves)
        series.y.push_back(values[i] - analysis.first().nominal[i]);
    };
    if (analysis.verification) {
      add_solves("full model", analysis.verification->harmonic_balance, Stroke::Line, kBlack);
      if (!quantities[i].part.empty())
        add_solves("small-signal", analysis.verification->small_signal, Stroke::Points, 1);
    }
    Series& linear = plot.series.emplace_back(Series{"Green's function", x, {}, Stroke::LineAndPoints, 0});
    for (const double change : plan.sweep->changes) linear.y.push_back(analysis.predicted_change(i, change));
    report.figure(draw(plot));
  }
}

void plot_overview(Report& report, const device::Analysis& analysis) {
  const device::Plan& plan = analysis.plan;
  if (!plan.parameters.empty()) report.figure(draw(sensitivity_map(analysis)));

  const std::size_t current = analysis.quantities.main_current();
  const bool has_curves = plan.curves.biases.size() > 1;
  if (!has_curves && plan.biases.size() == 1) return;
  std::vector<double> values;
  if (has_curves) {
    for (const std::vector<double>& currents : analysis.curves[0]) values.push_back(currents[current]);
  } else {
    values = values_by_bias(analysis, current);
  }
  const XyPlot plot = bias_plot(analysis, has_curves ? plan.curves.biases : plan.biases, values,
                                analysis.quantities[current]);
  report.figure(draw(plot),
                has_curves && analysis.curves.size() > 1 ? "The first size and temperature of iv.csv." : "");
  if (const std::optional<XyPlot> logarithmic = logarithmic_plot(plot)) report.figure(draw(*logarithmic));
}

void plot_sweeps(Report& report, const device::Analysis& analysis) {
  const device::Plan& plan = analysis.plan;
  const device::Quantities& quantities = analysis.quantities;
  std::vector<std::size_t> shown = quantities.of_figures();
  std::erase(shown, quantities.main_current());
  if (is_two_port(quantities))
    shown.insert(shown.end(), {quantities.index("ft"), quantities.index("gain_db")});
  if (shown.empty() || analysis.points.size() == 1) return;

  report.section("Bias and frequency");
  const auto depends_on_frequency = [&](std::size_t i) { return quantities[i].name != "ft"; };
  for (const std::size_t i : shown) {
    if (plan.biases.size() == 1) continue;
    XyPlot plot = bias_plot(analysis, plan.biases, values_by_bias(analysis, i), quantities[i]);
    if (depends_on_frequency(i)) plot.title += " at " + device::with_prefix(plan.frequencies[0], "Hz");
    report.figure(draw(plot));
  }
  for (const std::size_t i : shown) {
    if (plan.frequencies.size() > 1 && depends_on_frequency(i))
      report.figure(draw(frequency_plot(analysis, i)));
  }
}

void plot_maps(Report& report, const device::Analysis& analysis) {
  const device::Quantities& quantities = analysis.quantities;
  const device::Fields& fields = analysis.fields;
  const FieldMap blank = empty_map(analysis);
  const auto add = [&](const std::string& title, const std::string& unit, const std::vector<double>& values,
                       FieldMap map) {
    map.title = title;
    map.scale_label = unit;
    map.values = values;
    report.figure(draw(map));
  };
  report.section("Inside the device");
  report.text(fmt::format("At {}. The two axes have different scales.", analysis.describe(analysis.first())));
  add("Potential", "V", fields.potential, blank);
  FieldMap densities = blank;
  densities.log = true;
  add("Electrons", "cm⁻³", fields.electrons, densities);
  add("Holes", "cm⁻³", fields.holes, densities);

  report.section("Distributed sensitivity");
  report.text(
      "The change for one more donor at each place; narrow peaks run off the scale. nodes.csv has this for "
      "every element of Y, and for "
      "acceptors.");
  for (const std::size_t i : quantities.of_figures()) {
    std::vector<double> values = analysis.outputs[i].per_donor;
    for (std::size_t node = 0; node < values.size(); ++node) {
      if (std::isnan(fields.volume[node])) values[node] = fields.volume[node];
    }
    FieldMap signed_map = blank;
    signed_map.diverging = true;
    if (const double peak = typical_peak(values, fields.volume); peak > 0) {
      signed_map.min = -peak;
      signed_map.max = peak;
    }
    add(quantities[i].label() + " per donor", quantities[i].unit, values, signed_map);
  }
}

}  // namespace cornerkit::app
