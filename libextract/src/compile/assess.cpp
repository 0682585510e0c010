// The figures of a fit, and what the user should doubt about it.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "compile/steps.hpp"
#include "data/noise.hpp"
#include "spice/number.hpp"
#include "spice/show.hpp"
#include "spice/vectors.hpp"

namespace cornerkit::extract {
namespace {

/// From this correlation up, two parameters are reported as nearly redundant.
constexpr double kStrongCorrelation = 0.99;
constexpr std::size_t kMostNamedMismatches = 3;

double objective_of(const CompilePlan& plan, const std::vector<double>& currents) {
  const std::vector<double> residuals = IvResiduals(plan.points, plan.options.error)(currents);
  return spice::dot(residuals, residuals);
}

void warn_of_redundancy(const CompilePlan& plan, const Uncertainty& uncertainty, spice::Observer& observer) {
  // A BSIM recipe offers more parameters than most data need, and its restraint settles those.
  const bool is_expected = plan.card.is_new && plan.options.restraint > 0 && !plan.options.stages.empty();
  const auto tell = [&](const std::string& message) {
    is_expected ? observer.inform(message) : observer.warn(message);
  };
  std::vector<std::string> idle;
  for (const std::vector<std::size_t>& set : uncertainty.redundant) {
    std::vector<std::string> names;
    names.reserve(set.size());
    for (const std::size_t j : set) names.push_back(plan.parameters()[j].name);
    if (set.size() == 1) {
      idle.push_back(names[0]);
    } else {
      tell(fmt::format(
          "{} cannot be told apart by these data; other values fit as well. Fix one, or add sizes or biases",
          spice::show_list(names)));
    }
  }
  if (!idle.empty()) tell("the data do not depend on " + spice::show_list(idle));
}

std::vector<CorrelatedPair> correlated_pairs(const spice::Matrix& correlation) {
  std::vector<CorrelatedPair> pairs;
  for (std::size_t a = 0; a < correlation.size(); ++a) {
    for (std::size_t b = a + 1; b < correlation.size(); ++b) {
      if (std::abs(correlation[a][b]) >= kStrongCorrelation) pairs.push_back({a, b, correlation[a][b]});
    }
  }
  return pairs;
}

std::optional<ManualFit> manual_fit(const CompilePlan& plan) {
  const std::optional<Point> x = plan.builtin == Model::Mosaid ? manual_mosaid(plan.points) : std::nullopt;
  if (!x) return std::nullopt;
  const Response currents = iv_model(Model::Mosaid)(plan.points).currents({*x}).at(0);
  if (!currents) return std::nullopt;
  return ManualFit{*x, objective_of(plan, *currents),
                   summarise_errors(plan.points, *currents, plan.options.error).rms};
}

void add_file_errors(const std::vector<IvPoint>& points, const std::vector<double>& currents, bool held_out,
                     Compilation& result) {
  const CompilePlan& plan = result.plan;
  if (plan.files.empty()) return;
  for (const std::vector<std::size_t>& indices : split_by_file(points)) {
    const std::vector<IvPoint> own = pick(points, indices);
    // Leakage raises the noise of some sweeps above the file's.
    const double noise = std::ranges::min(own, {}, &IvPoint::noise).noise;
    result.files.push_back({plan.files.at(own[0].group), held_out, noise,
                            summarise_errors(own, pick(currents, indices), plan.options.error)});
  }
}

std::string describe_drain(const std::string& lead, const ErrorSummary& errors, std::optional<double> gds) {
  using spice::show_percent;
  return fmt::format("{}: RMS error {}, worst {}{}.", lead, show_percent(errors.rms),
                     show_percent(errors.worst), gds ? ", median gds error " + show_percent(*gds, 1) : "");
}

}  // namespace

std::vector<ModelPart> planned_parts(const CompilePlan& plan) {
  // A trace that no stage takes is compared with the model, and no more.
  std::vector<Trace> fitted = plan.traces;
  std::erase_if(fitted, [&](const Trace& trace) {
    return std::ranges::none_of(plan.options.stages,
                                [&](const Stage& stage) { return stage.fits(trace.quantity); });
  });
  if (!plan.builtin) return model_parts(plan.card, plan.points, fitted);

  CardTarget target = plan.card;
  target.is_new = true;
  if (plan.capacitances.gate > 0) target.given.emplace_back("tox");
  if (plan.capacitances.overlap > 0) target.given.emplace_back("coverlap");
  if (plan.capacitances.junction > 0) target.given.emplace_back("cjunction");
  return model_parts(target, plan.points, {});
}

std::string describe_bins(const Compilation& result) {
  return fmt::format(
      "Its {} bins meet without a jump in current. They go by W/nf, which `.option wnflag=1` tells ngspice.",
      result.bins.size());
}

std::string describe_mismatch(const Compilation& result) {
  std::vector<std::string> largest;
  for (const DeviceMismatch& one : result.mismatch) {
    if (largest.size() == kMostNamedMismatches) break;
    largest.push_back(fmt::format("{} RMS at {}/{} ({:+.0f} mV in vth0)", spice::show_percent(one.rms, 1),
                                  spice::format_engineering(one.size.w),
                                  spice::format_engineering(one.size.l), 1e3 * one.vth0));
  }
  return fmt::format(
      "The bins follow the trend over sizes, and leave out each device's departure from it as mismatch. The "
      "largest are {}. If the data are simulated, or cover many devices of each size, set `mismatch: false`.",
      spice::show_list(largest));
}

std::string describe_cross_validation(const Compilation& result) {
  const Prediction& unseen = result.cross_validation.value();
  return describe_drain(
      fmt::format("Drain current at unseen sizes ({} of {}, by cross-validation)",
                  geometries_of(unseen.points).size(), geometries_of(result.plan.points).size()),
      unseen.errors, unseen.gds_error);
}

std::vector<DeviceErrors> device_errors(const std::vector<IvPoint>& points,
                                        const std::vector<double>& currents, const ErrorMeasure& measure) {
  std::vector<DeviceErrors> devices;
  for (const DevicePoints& device : split_by_device(points)) {
    const std::vector<IvPoint> own = pick(points, device.indices);
    const std::vector<double> model = pick(currents, device.indices);
    devices.push_back({device, summarise_errors(own, model, measure), median_gds_error(own, model)});
  }
  return devices;
}

TraceComparison compare_traces(const TargetModel& model, const Compilation& result,
                               const std::vector<Trace>& traces) {
  if (traces.empty()) return {};
  CardDevice card = result.plan.card.card;
  card.library = card_library(result.plan, model, values_of(result));
  TraceComparison comparison{simulate_traces(card, traces)};
  for (std::size_t k = 0; k < traces.size(); ++k) {
    comparison.errors.push_back(summarise_errors(traces[k], comparison.values[k]));
    comparison.totals[traces[k].quantity].add(comparison.errors.back());
  }
  return comparison;
}

std::vector<std::string> describe_errors(const Compilation& result) {
  using spice::show_percent;
  std::vector<std::string> sentences;
  const auto add_drain = [&](const std::string& lead, const ErrorSummary& errors, std::optional<double> gds) {
    if (errors.points > 0) sentences.push_back(describe_drain(lead, errors, gds));
  };
  const auto add_traces = [&](const char* lead, const TraceComparison& traces) {
    for (const auto& [quantity, errors] : traces.totals) {
      sentences.push_back(fmt::format("{} {}: RMS error {}, worst {}.", lead, describe(quantity),
                                      show_percent(errors.rms), show_percent(errors.worst)));
    }
  };

  if (const auto& held = result.holdout) {
    add_drain("Held-out drain current", held->errors, held->gds_error);
    add_traces("Held-out", held->traces);
  }
  if (result.cross_validation) sentences.push_back(describe_cross_validation(result));
  add_drain("Fitted drain current", result.errors, result.gds_error);
  add_traces("Fitted", result.traces);
  if (!result.holdout && !result.cross_validation)
    sentences.emplace_back("Nothing was held out, so the error on unseen data is not known.");
  return sentences;
}

void assess_fit(const TargetModel& model, Compilation& result, spice::Observer& observer) {
  const CompilePlan& plan = result.plan;
  result.objective = objective_of(plan, result.currents);
  result.errors = summarise_errors(plan.points, result.currents, plan.options.error);
  result.gds_error = median_gds_error(plan.points, result.currents);
  result.devices = device_errors(plan.points, result.currents, plan.options.error);
  result.traces = compare_traces(model, result, plan.traces);
  result.parts = planned_parts(plan);
  result.manual = manual_fit(plan);

  std::vector<IvPoint> points = plan.points;
  std::vector<double> currents = result.currents;
  add_file_errors(points, currents, false, result);
  if (const auto& held = result.holdout) {
    add_file_errors(held->points, held->currents, true, result);
    points.insert(points.end(), held->points.begin(), held->points.end());
    currents.insert(currents.end(), held->currents.begin(), held->currents.end());
  }
  result.figures = device_figures(points, currents);

  if (result.fit.uncertainty) {
    warn_of_redundancy(plan, *result.fit.uncertainty, observer);
    result.correlated = correlated_pairs(result.fit.uncertainty->correlation);
  } else {
    observer.warn("the model fails beside the fitted parameters, so their standard errors are not known");
  }

  // A last stage with a limit of its own is meant to stop there.
  bool planned = false;
  for (std::size_t k = 0; k < plan.options.stages.size(); ++k) {
    if (!result.fit.stages[k].skipped()) planned = plan.options.stages[k].max_iterations.has_value();
  }
  if (result.fit.stop == Stop::IterationLimit && !planned)
    observer.warn("the fit reached its limit of iterations before it converged");
}

}  // namespace cornerkit::extract
