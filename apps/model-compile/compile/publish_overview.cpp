// The pictures at the head of the report: where the errors lie, and the curves that are furthest off.
#include <algorithm>
#include <map>

#include "compile/publish.hpp"
#include "iv/curve_plots.hpp"

namespace cornerkit::app {
namespace {

using extract::Compilation;
using extract::DeviceErrors;
using extract::Geometry;

XyPlot errors_against(const Compilation& result, const std::string& name, double Geometry::*extent) {
  XyPlot plot{"Drain current's error against " + name, {name + " (µm)", true}, {"RMS error (%)", false, 0.0}};
  const auto add = [&](Series series, const std::vector<DeviceErrors>& devices) {
    for (const DeviceErrors& one : devices) {
      series.x.push_back(1e6 * one.device.size.*extent);
      series.y.push_back(100 * one.errors.rms);
    }
    if (!devices.empty()) plot.series.push_back(series);
  };
  if (result.holdout) add({"held out", {}, {}, Stroke::Rings, kRed}, result.holdout->devices);
  if (result.cross_validation)
    add({"cross-validated", {}, {}, Stroke::Rings, 1}, result.cross_validation->devices);
  add({"fitted", {}, {}, Stroke::Points, 0}, result.devices);
  return plot;
}

void plot_worst_device(Report& report, const Compilation& result) {
  const extract::Prediction* unseen = result.prediction();
  const std::vector<DeviceErrors>& devices = unseen != nullptr ? unseen->devices : result.devices;
  const DeviceErrors& worst =
      *std::ranges::max_element(devices, {}, [](const DeviceErrors& one) { return one.errors.rms; });
  report.subsection(fmt::format("The worst {} device, W/L = {}: RMS {}",
                                unseen != nullptr ? "unseen" : "fitted", worst.device.label,
                                show_percent(worst.errors.rms)));
  report.text("Points are the data and lines the model.");
  plot_curves(report,
              extract::pick(unseen != nullptr ? unseen->points : result.plan.points, worst.device.indices),
              extract::pick(unseen != nullptr ? unseen->currents : result.currents, worst.device.indices),
              {CurveView::Transfer, CurveView::TransferLog, CurveView::Output});
}

void plot_worst_traces(Report& report, const std::vector<extract::Trace>& traces,
                       const extract::TraceComparison& comparison, spice::DeviceType type, bool held_out) {
  std::map<extract::Quantity, std::size_t> worst;
  for (std::size_t k = 0; k < traces.size(); ++k) {
    std::size_t& known = worst.try_emplace(traces[k].quantity, k).first->second;
    if (comparison.errors[k].rms > comparison.errors[known].rms) known = k;
  }
  for (const auto& [quantity, k] : worst) plot_trace(report, traces[k], comparison.values[k], type, held_out);
}

}  // namespace

void plot_overview(Report& report, const Compilation& result) {
  const extract::CompilePlan& plan = result.plan;
  if (!plan.points.empty()) {
    for (const auto& [name, extent] : {std::pair("L", &Geometry::l), std::pair("W", &Geometry::w)}) {
      const XyPlot plot = errors_against(result, name, extent);
      const double first = plot.series.at(0).x.at(0);
      const bool differs = std::ranges::any_of(plot.series, [&](const Series& series) {
        return std::ranges::count(series.x, first) < std::ssize(series.x);
      });
      if (differs) report.figure(draw(plot));
    }
    plot_worst_device(report, result);
  }
  if (plan.traces.empty() && plan.held_out_traces.empty()) return;

  const spice::DeviceType type = plan.card.card.device.type;
  report.subsection("The worst trace of each quantity");
  if (result.holdout) plot_worst_traces(report, plan.held_out_traces, result.holdout->traces, type, true);
  plot_worst_traces(report, plan.traces, result.traces, type, false);
}

}  // namespace cornerkit::app
