// report.html.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "extract/device_points.hpp"
#include "iv/curve_plots.hpp"
#include "process/publish.hpp"
#include "spice/number.hpp"
#include "spice/text.hpp"

namespace cornerkit::app {

using extract::DevicePoints;
using extract::IvPoint;
using extract::MeasuredPeriod;
using extract::PooledErrors;
using extract::ProcessDevice;
using extract::ProcessDeviceFit;
using extract::ProcessModel;
using extract::ProcessSplit;
using extract::ProcessVariable;
using extract::ProcessVariables;
using extract::RingJob;

namespace {

constexpr std::size_t kMostSplitsDrawn = 24;
constexpr std::size_t kUnusedShown = 5;

/// "n: " in a job with several devices, and otherwise nothing.
std::string title_prefix(const ProcessModel& model, std::size_t device) {
  return model.devices.size() > 1 ? model.job.devices[device].name + ": " : "";
}

/// The widest of a split's shortest devices, on which the process tells most.
DevicePoints shown_device(const ProcessSplit& split) {
  return std::ranges::min(split_by_device(split.points), {},
                          [](const DevicePoints& one) { return std::pair(one.size.l, -one.size.w); });
}

/// Over the splits that have the first one's shown device, and the other variables at their nominal values.
XyPlot idsat_plot(const ProcessModel& model, std::size_t d, std::size_t k) {
  const std::vector<ProcessSplit>& splits = model.job.devices[d].splits;
  const ProcessVariable& variable = model.job.variables[k];
  const DevicePoints shown = shown_device(splits.at(0));
  Series fitted{"data, fitted", {}, {}, Stroke::Points, kBlack};
  Series unseen{"data, held out", {}, {}, Stroke::Rings, kRed};
  std::map<double, double> predicted;
  for (std::size_t s = 0; s < splits.size(); ++s) {
    if (!lies_on_axis(splits[s].values, model.job.variables, k)) continue;
    for (const auto& [size, temperature, data, own] :
         extract::device_figures(splits[s].points, model.devices[d].splits[s].currents)) {
      if (size != shown.size || temperature != shown.temperature || !data.idsat || !own.idsat) continue;
      Series& series = splits[s].held_out ? unseen : fitted;
      series.x.push_back(splits[s].values[k]);
      series.y.push_back(1e6 * *data.idsat);
      predicted[splits[s].values[k]] = 1e6 * *own.idsat;
    }
  }

  XyPlot plot{fmt::format("{}Idsat at {} against {}", title_prefix(model, d), shown.label, variable.name),
              {variable.axis_label()},
              {"Idsat (µA)"}};
  if (predicted.size() < 2) return plot;
  plot.series = {{"library", {}, {}, Stroke::Line, 0}};
  for (const auto& [value, idsat] : predicted) {
    plot.series[0].x.push_back(value);
    plot.series[0].y.push_back(idsat);
  }
  for (const Series& series : {fitted, unseen}) {
    if (!series.x.empty()) plot.series.push_back(series);
  }
  return plot;
}

/// The errors on unseen data come first: they are the ones that a designer will meet.
void report_headline(Report& report, const ProcessModel& model) {
  const PooledErrors& errors = model.errors;
  std::vector<Fact> facts;
  const auto add = [&](const std::string& label, const std::optional<double>& error) {
    if (error) facts.push_back({label, show_percent(*error)});
  };
  add("Held-out splits, RMS", errors.held_out);
  add("Each split left out, RMS", errors.left_out);
  if (facts.empty()) facts.push_back({"Error at unseen splits", "not measured", Tone::Warn});
  if (model.ring) add("Ring period, worst", model.ring->worst_error);
  add("Fitted splits, RMS", errors.fitted);
  for (std::size_t d = 0; d < model.devices.size(); ++d) {
    const auto& global = model.devices[d].global;
    if (!global) continue;
    if (global->unseen_sizes) add(title_prefix(model, d) + "Unseen sizes, RMS", global->unseen_sizes->rms);
    add(title_prefix(model, d) + "Global fit, RMS", global->rms);
  }
  report.section("Result");
  report.facts(facts);
  for (std::size_t d = 0; d < model.devices.size(); ++d) {
    for (const std::size_t k : model.job.devices[d].variables) {
      if (const XyPlot plot = idsat_plot(model, d, k); !plot.series.empty()) report.figure(draw(plot));
    }
  }
}

void report_variables(Report& report, const ProcessModel& model, const std::string& library) {
  report.section("Variables");
  report.table(
      variable_table(model),
      "By falling effect: the RMS change of the currents from the nominal to the stronger end of the "
      "range. The library is valid only within the ranges.");
  std::string usage = ".lib " + library + " process\n.param";
  for (const ProcessVariable& variable : model.job.variables)
    usage += fmt::format(" {}={}", variable.name, spice::format_number(variable.nominal));
  report.code(usage);
}

HeatMap errors_by_size(const ProcessModel& model, std::size_t d) {
  const ProcessDevice& device = model.job.devices[d];
  const ProcessDeviceFit& fit = model.devices[d];
  HeatMap map{title_prefix(model, d) + "RMS error by split and W/L"};
  map.scale_label = "RMS (%)";
  std::map<extract::Geometry, std::vector<double>> columns;
  const std::size_t count = std::min(device.splits.size(), kMostSplitsDrawn);
  for (std::size_t s = 0; s < count; ++s) {
    const std::vector<IvPoint>& points = device.splits[s].points;
    map.rows.push_back(device.splits[s].label + (device.splits[s].held_out ? " (held out)" : ""));
    std::map<extract::Geometry, std::vector<std::size_t>> sizes;
    for (std::size_t i = 0; i < points.size(); ++i) sizes[{points[i].w, points[i].l}].push_back(i);
    for (const auto& [size, indices] : sizes) {
      columns[size].resize(count, std::nan(""));
      columns[size][s] =
          100 * extract::summarise_errors(extract::pick(points, indices),
                                          extract::pick(fit.splits[s].currents, indices), fit.measure)
                    .rms;
    }
  }
  map.values.resize(count);
  for (const auto& [size, errors] : columns) {
    map.columns.push_back(spice::format_engineering(size.w) + '/' + spice::format_engineering(size.l));
    for (std::size_t s = 0; s < count; ++s) map.values[s].push_back(errors[s]);
  }
  return map;
}

void report_errors(Report& report, const ProcessModel& model, std::size_t d) {
  const ProcessDeviceFit& fit = model.devices[d];
  report.section(title_prefix(model, d) + "Errors");
  report.table(split_table(model, d),
               "From the written library. Nominal card: the RMS error with no polynomials. Left out: the RMS "
               "error of a fit to the other splits, which drops the terms that they cannot determine.");
  if (!fit.global) return;
  report.text(fmt::format("The nominal card is a global fit of {} parameters, with an RMS error of {}. {}",
                          fit.global->parameters.size(), show_percent(fit.global->rms),
                          spice::join(fit.global->notes, " ")));
}

BarChart ranking_chart(const ProcessDeviceFit& fit, const ProcessVariables& variables, bool used) {
  BarChart chart{used ? "In use: the residual without each" : "Not in use: the residual with each",
                 {"RMS residual (%), linearised"}};
  chart.series = {{"", {}, used ? 0 : kGrey}};
  chart.markers = {{"as fitted", 100 * fit.fit.error, kBlack, true}};
  for (const extract::Dependence& one : fit.fit.ranking) {
    if (one.used != used || (!used && chart.categories.size() == kUnusedShown)) continue;
    chart.categories.push_back(fit.fit.parameters[one.parameter].name + " by " +
                               spice::join(variable_names(one.variables, variables), "*"));
    chart.series[0].values.push_back(100 * one.error_if_changed);
  }
  return chart;
}

DisplayTable coefficient_table(const ProcessDeviceFit& fit, const ProcessVariables& variables) {
  std::vector<extract::Term> terms;
  for (const extract::ProcessParameter& parameter : fit.fit.parameters) {
    for (const extract::Polynomial* part : {&parameter.known, &parameter.fitted})
      terms.insert(terms.end(), part->terms.begin(), part->terms.end());
  }
  std::ranges::sort(terms, {}, [](const extract::Term& term) {
    return std::tuple(extract::variables_in(term).size(), extract::variables_in(term), term);
  });
  terms.erase(std::unique(terms.begin(), terms.end()), terms.end());
  DisplayTable table{{"Parameter", "Nominal"}};
  for (const extract::Term& term : terms) table.headers.push_back(term_name(term, variables));
  for (const std::size_t j : fit.moving()) {
    const extract::ProcessParameter& parameter = fit.fit.parameters[j];
    const bool scaled = fit.variations[j].kind == spice::Variation::Kind::Scale;
    std::vector<Cell>& row = table.rows.emplace_back();
    row = {parameter.name + (scaled ? " (relative)" : ""),
           show_number(fit.nominals[j].value_or(std::nan("")))};
    for (const extract::Term& term : terms) {
      std::vector<std::string> parts;
      for (std::size_t t = 0; t < parameter.known.terms.size(); ++t) {
        if (parameter.known.terms[t] == term)
          parts.push_back(show_number(parameter.known.coefficients[t]) + " (given)");
      }
      for (std::size_t t = 0; t < parameter.fitted.terms.size(); ++t) {
        if (parameter.fitted.terms[t] != term) continue;
        const std::optional<double> error = fit.fit.standard_errors[j][t];
        parts.push_back(show_number(parameter.fitted.coefficients[t]) +
                        (error ? " ± " + show_number(*error, 1) : ""));
      }
      row.emplace_back(spice::join(parts, " + "));
    }
  }
  return table;
}

/// Nothing if the parameter does not move with that variable.
std::optional<XyPlot> parameter_plot(const ProcessModel& model, std::size_t d, std::size_t j, std::size_t k) {
  constexpr int kSteps = 40;
  const ProcessVariable& variable = model.job.variables[k];
  const ProcessDeviceFit& fit = model.devices[d];
  const extract::ProcessParameter& parameter = fit.fit.parameters[j];
  const bool scaled = fit.variations[j].kind == spice::Variation::Kind::Scale;
  const std::optional<double> nominal = fit.nominals[j];
  const auto add = [&](Series& series, double value) {
    extract::Point offsets(model.job.variables.size());
    offsets[k] = value - variable.nominal;
    const double move = std::max(parameter.unbounded_move(offsets), parameter.lower);
    series.x.push_back(value);
    series.y.push_back(scaled ? nominal.value_or(1) * (1 + move) : nominal.value_or(0) + move);
  };
  Series curve{"", {}, {}, Stroke::Line, static_cast<int>(k)};
  Series splits{"", {}, {}, Stroke::Points, curve.colour};
  for (int step = 0; step <= kSteps; ++step)
    add(curve, std::lerp(variable.range.min, variable.range.max, 1.0 * step / kSteps));
  if (std::ranges::min(curve.y) == std::ranges::max(curve.y)) return std::nullopt;
  for (const ProcessSplit& split : model.job.devices[d].splits) {
    if (!split.held_out) add(splits, split.values[k]);
  }
  XyPlot plot{parameter.name + " against " + variable.name, {variable.axis_label()}};
  plot.y.label = nominal ? parameter.name : (scaled ? "factor on " : "shift of ") + parameter.name;
  plot.series = {curve, splits};
  plot.size = PlotSize::Third;
  return plot;
}

void report_parameters(Report& report, const ProcessModel& model, std::size_t d) {
  const ProcessDeviceFit& fit = model.devices[d];
  report.section(title_prefix(model, d) + "Parameters");
  report.table(coefficient_table(fit, model.job.variables),
               "Coefficients of the variables' offsets from their nominal values, with standard errors.");
  report.text(
      "Only currents are fitted. Capacitances follow the process as far as these parameters set them.");
  for (const bool used : {true, false}) {
    const BarChart chart = ranking_chart(fit, model.job.variables, used);
    if (!chart.categories.empty()) report.figure(draw(chart));
  }
  report.text(
      "Each parameter against each variable that moves it, with the others nominal. Dots mark the "
      "values that the fitted splits have.");
  for (const std::size_t k : model.job.devices[d].variables) {
    for (const std::size_t j : fit.moving()) {
      if (const std::optional<XyPlot> plot = parameter_plot(model, d, j, k)) report.figure(draw(*plot));
    }
  }
}

void report_curves(Report& report, const ProcessModel& model, std::size_t d) {
  const std::vector<ProcessSplit>& splits = model.job.devices[d].splits;
  plot_figures(report, title_prefix(model, d) + "Against size, " + splits.at(0).label,
               extract::device_figures(splits[0].points, model.devices[d].splits[0].currents));
  report.section(title_prefix(model, d) + "Curves");
  report.text("Points are the data and lines the library, for the widest of each split's shortest devices.");
  if (splits.size() > kMostSplitsDrawn)
    report.text(fmt::format("Of the {} splits, the last {} are drawn.", splits.size(), kMostSplitsDrawn));
  for (std::size_t s = splits.size() - std::min(splits.size(), kMostSplitsDrawn); s < splits.size(); ++s) {
    const std::vector<IvPoint>& points = splits[s].points;
    const DevicePoints shown = shown_device(splits[s]);
    report.subsection(
        fmt::format("{}{}, W/L = {}", splits[s].label, splits[s].held_out ? " (held out)" : "", shown.label));
    plot_curves(report, extract::pick(points, shown.indices),
                extract::pick(model.devices[d].splits[s].currents, shown.indices),
                {CurveView::Transfer, CurveView::TransferLog, CurveView::Output});
  }
}

/// The paper's Fig. 7.
XyPlot ring_plot(const ProcessModel& model, std::size_t k) {
  constexpr double kNanoseconds = 1e9;
  const ProcessVariables& variables = model.job.variables;
  Series library{"library", model.ring->sweeps[k].values, {}, Stroke::Line, 0};
  for (const double period : model.ring->sweeps[k].periods) library.y.push_back(period * kNanoseconds);
  Series given{"given", {}, {}, Stroke::Points, kBlack};
  Series errors{"error", {}, {}, Stroke::Points, kRed, true};
  for (std::size_t i = 0; i < model.job.ring->measured.size(); ++i) {
    const MeasuredPeriod& row = model.job.ring->measured[i];
    if (!lies_on_axis(row.values, variables, k)) continue;
    given.x.push_back(row.values[k]);
    given.y.push_back(row.period * kNanoseconds);
    errors.y.push_back(100 * model.ring->predicted[i].error);
  }
  errors.x = given.x;
  XyPlot plot{"Period against " + variables[k].name, {variables[k].axis_label()}, {"Period (ns)"}};
  plot.series = {library};
  if (given.x.empty()) return plot;
  const double reach =
      std::ceil(100 * std::max(*model.ring->worst_error, model.job.ring->max_error.value_or(0)));
  plot.y_right = {"Error (%)", false, -std::max(reach, 1.0), std::max(reach, 1.0)};
  plot.series.insert(plot.series.end(), {given, errors});
  return plot;
}

void report_ring(Report& report, const ProcessModel& model) {
  const RingJob& ring = *model.job.ring;
  report.section("Ring oscillator");
  if (model.ring->scaling_error) {
    report.text(
        fmt::format("The period of {} stages is scaled from a simulation of {}. With {} stages the "
                    "nominal delay per stage differs by {}.",
                    ring.stages, model.ring->simulated_stages, model.ring->check_stages,
                    show_percent(*model.ring->scaling_error, 3, true)));
  }
  for (std::size_t k = 0; k < model.job.variables.size(); ++k) report.figure(draw(ring_plot(model, k)));
  if (!ring.measured.empty()) report.table(ring_table(model), "The periods are not fitted.");
}

}  // namespace

void write_report(Report& report, const ProcessModel& model, const std::string& library) {
  report_headline(report, model);
  for (std::size_t d = 0; d < model.job.devices.size(); ++d) report.figure(draw(errors_by_size(model, d)));
  report_variables(report, model, library);
  for (std::size_t d = 0; d < model.job.devices.size(); ++d) report_errors(report, model, d);
  if (model.ring) report_ring(report, model);
  for (std::size_t d = 0; d < model.job.devices.size(); ++d) report_parameters(report, model, d);
  for (std::size_t d = 0; d < model.job.devices.size(); ++d) report_curves(report, model, d);
}

}  // namespace cornerkit::app
