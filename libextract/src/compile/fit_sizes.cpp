// Runs the fit: once for all sizes, and then once per size class.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "compile/steps.hpp"
#include "spice/number.hpp"
#include "spice/text.hpp"

namespace cornerkit::extract {
namespace {

/// Starts from the fit to all sizes, so that what a class's few sizes cannot determine stays as it was.
ClassFit fit_class(TargetModel& model, const SizeClass& sizes, Compilation& result,
                   spice::Observer& observer) {
  const CompilePlan& plan = result.plan;
  const std::vector<std::size_t> indices = points_in(sizes, plan.points);
  if (indices.empty()) {
    observer.warn(fmt::format("no data have {}; that class keeps the parameters of the fit to all sizes",
                              describe_class(sizes)));
    return {sizes, result.fit.x, {}};
  }

  const IvFitSummary fit = model.fit(starting_at(plan.parameters(), result.fit.x), pick(plan.points, indices),
                                     class_options(plan.options, sizes), observer);
  for (std::size_t k = 0; k < indices.size(); ++k) result.currents[indices[k]] = fit.currents[k];
  return {sizes, fit.x, fit.errors};
}

IvFitSummary fit_builtin(const TargetModel& model, const std::vector<Parameter>& parameters,
                         const std::vector<IvPoint>& points, const IvFitOptions& options) {
  IvFitSummary summary = fit_iv(model.currents, parameters, points, options);
  if (summary.usable()) return summary;
  throw InputError(model.where, std::string(describe(summary.stop)) +
                                    "; check the starts and bounds, and that 2 ld is less than every l");
}

/// The bins are fitted to drain currents alone. So they hold what traces helped to determine, and what no
/// stage on drain currents moves.
std::vector<std::string> held_in_bins(const CompilePlan& plan) {
  std::vector<std::string> held = plan.card.trace_parameters;
  for (const Stage& stage : plan.options.stages) {
    if (std::ranges::any_of(plan.traces, [&](const Trace& trace) { return stage.fits(trace.quantity); }))
      held.insert(held.end(), stage.parameters.begin(), stage.parameters.end());
  }
  const std::vector<std::string> moved = class_options(plan.options, {}).stages.at(0).parameters;
  for (const Parameter& parameter : plan.parameters()) {
    if (!moved.empty() && std::ranges::count(moved, parameter.name) == 0) held.push_back(parameter.name);
  }
  return held;
}

std::string describe_range(const char* name, double least, double most) {
  using spice::format_engineering;
  if (least == 0) return std::isinf(most) ? "" : fmt::format("{} < {}", name, format_engineering(most));
  if (std::isinf(most)) return fmt::format("{} >= {}", name, format_engineering(least));
  return fmt::format("{} <= {} < {}", format_engineering(least), name, format_engineering(most));
}

}  // namespace

TargetModel::TargetModel(const CompilePlan& plan) : where(plan.card.card.device.where) {
  std::vector<IvPoint> served = plan.points;
  served.insert(served.end(), plan.held_out.begin(), plan.held_out.end());
  if (!plan.builtin) card.emplace(plan.card, served);
  currents = card ? card->model().iv_model() : iv_model(*plan.builtin);
}

IvFitSummary TargetModel::fit(const std::vector<Parameter>& parameters, const std::vector<IvPoint>& points,
                              const IvFitOptions& options, spice::Observer& observer) {
  return card ? card->fit(parameters, points, options, observer)
              : fit_builtin(*this, parameters, points, options);
}

Point TargetModel::refit(const std::vector<Parameter>& parameters, const std::vector<IvPoint>& points,
                         const IvFitOptions& options) const {
  return card ? card->refit(parameters, points, options) : fit_builtin(*this, parameters, points, options).x;
}

SizedValues values_of(const Compilation& result) {
  SizedValues values{result.fit.x, result.bins};
  for (const ClassFit& fit : result.classes) values.bins.push_back({fit.sizes, fit.x});
  return values;
}

std::vector<double> currents_with(const CompilePlan& plan, const TargetModel& model,
                                  const SizedValues& values, const std::vector<IvPoint>& points) {
  if (points.empty()) return {};
  if (!plan.builtin) {
    CardDevice card = plan.card.card;
    card.library = card_library(plan, model, values);
    card.simulator.check_nominal = false;
    return simulate_currents(card, points);
  }

  std::vector<double> currents;
  for (const IvPoint& point : points) {
    const auto bin =
        std::ranges::find_if(values.bins, [&](const SizeBin& one) { return one.sizes.holds(point); });
    currents.push_back(drain_current(*plan.builtin, bin != values.bins.end() ? bin->x : values.x, point));
    if (!std::isfinite(currents.back()))
      throw SimulationError(
          fmt::format("the fitted model has no current at {}: 2 ld exceeds l", describe_point(point)));
  }
  return currents;
}

BinnedFit bins_for(const CompilePlan& plan, const TargetModel& model, const Point& x,
                   const std::vector<IvPoint>& points) {
  if (plan.card.binned.empty() || !model.card) return {};
  const spice::Library library = model.card->model().library_at(x);
  const auto value = [&](const char* name) {
    const std::string* text = library.statements.at(0).find(name);
    return text != nullptr ? constant_in(library, *text).value_or(0) : 0;
  };

  // With these the effective length depends on the width, and the bins would not meet.
  for (const char* name : {"ll", "lw", "lwl", "wl", "ww", "wwl"}) {
    if (value(name) != 0) return {};
  }
  IvFitOptions options = plan.options;
  options.penalty = model.card->penalty();
  return fit_bins(model.card->searched(), plan.parameters(), points, options,
                  {.binned = plan.card.binned,
                   .held = held_in_bins(plan),
                   .card = x,
                   .offset = {2 * value("wint") - value("xw"), 2 * value("lint") - value("xl")},
                   .oxide = value("toxe"),
                   .has_mismatch = plan.has_mismatch});
}

IvFitOptions class_options(IvFitOptions options, const SizeClass& sizes) {
  Stage joint{describe_class(sizes)};
  for (const Stage& stage : options.stages) {
    if (!stage.fits(Quantity::DrainCurrent) || (stage.has_traces() && !stage.parameters.empty())) continue;
    if (stage.parameters.empty()) {
      joint.parameters.clear();
      break;
    }
    joint.parameters.insert(joint.parameters.end(), stage.parameters.begin(), stage.parameters.end());
  }
  options.stages = {joint};
  options.analyse = false;
  return options;
}

void fit_sizes(TargetModel& model, Compilation& result, spice::Observer& observer) {
  const CompilePlan& plan = result.plan;
  result.fit = model.fit(plan.parameters(), plan.points, plan.options, observer);
  BinnedFit binned = bins_for(plan, model, result.fit.x, plan.points);
  result.bins = std::move(binned.bins);
  result.mismatch = std::move(binned.mismatch);
  refit_gate_on_bins(model, result);
  result.currents =
      result.bins.empty() ? result.fit.currents : currents_with(plan, model, values_of(result), plan.points);

  std::vector<Point> values;
  for (const SizeClass& sizes : plan.classes) {
    result.classes.push_back(fit_class(model, sizes, result, observer));
    values.push_back(result.classes.back().x);
  }

  auto jumps = edge_jumps(model.currents, plan.classes, values, plan.points, plan.options.error);
  if (!jumps)
    throw SimulationError("a class's model fails at the edge of its class; tighten the parameters' bounds");
  result.jumps = std::move(*jumps);
  result.searched_own_equations = model.card && model.card->uses_own_equations();
}

std::string describe_class(const SizeClass& sizes) {
  std::vector<std::string> parts{describe_range("W", sizes.w_min, sizes.w_max),
                                 describe_range("L", sizes.l_min, sizes.l_max)};
  std::erase(parts, "");
  return spice::join(parts, ", ");
}

}  // namespace cornerkit::extract
