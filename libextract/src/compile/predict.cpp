// The error on data that the fit did not see: the job's holdout, and a cross-validation over sizes.
#include <fmt/core.h>

#include <algorithm>

#include "compile/steps.hpp"

namespace cornerkit::extract {
namespace {

/// Each fold starts from the plan's own starts: from the full fit it would remember what is held out. Only
/// what the traces determine is kept, since they are not held out.
void predict_fold(const TargetModel& model, const Compilation& result, const std::vector<Geometry>& fold,
                  Prediction& prediction) {
  const CompilePlan& plan = result.plan;
  std::vector<IvPoint> fitted, unseen;
  for (const IvPoint& point : plan.points)
    (std::ranges::count(fold, Geometry{point.w, point.l}) > 0 ? unseen : fitted).push_back(point);

  std::vector<std::string> kept = plan.card.trace_parameters;
  for (std::size_t k = 0; k < plan.options.stages.size() && !kept.empty(); ++k) {
    const Stage& stage = plan.options.stages[k];
    if (!stage.fits(Quantity::DrainCurrent) && !result.fit.stages[k].skipped())
      kept.insert(kept.end(), stage.keep.begin(), stage.keep.end());
  }
  std::vector<Parameter> parameters = plan.parameters();
  for (std::size_t j = 0; j < parameters.size(); ++j) {
    if (std::ranges::count(kept, parameters[j].name) > 0) parameters[j].fix_at(result.fit.x[j]);
  }
  IvFitOptions options = plan.options;
  options.analyse = false;
  options.on_stage = nullptr;
  if (!plan.card.trace_parameters.empty()) options.traces = nullptr;

  const Point x = model.refit(parameters, fitted, options);
  SizedValues values{x, bins_for(plan, model, x, fitted).bins};
  for (const SizeClass& sizes : plan.classes) {
    const std::vector<IvPoint> own = pick(fitted, points_in(sizes, fitted));
    values.bins.push_back(
        {sizes,
         own.empty() ? x : model.refit(starting_at(parameters, x), own, class_options(options, sizes))});
  }

  const std::vector<double> currents = currents_with(plan, model, values, unseen);
  prediction.points.insert(prediction.points.end(), unseen.begin(), unseen.end());
  prediction.currents.insert(prediction.currents.end(), currents.begin(), currents.end());
}

void summarise(Prediction& prediction, const ErrorMeasure& measure) {
  prediction.errors = summarise_errors(prediction.points, prediction.currents, measure);
  prediction.devices = device_errors(prediction.points, prediction.currents, measure);
  prediction.gds_error = median_gds_error(prediction.points, prediction.currents);
}

}  // namespace

void predict_holdout(const TargetModel& model, Compilation& result) {
  const CompilePlan& plan = result.plan;
  if (plan.held_out.empty() && plan.held_out_traces.empty()) return;
  Prediction& prediction = result.holdout.emplace();
  prediction.points = plan.held_out;
  prediction.currents = currents_with(plan, model, values_of(result), plan.held_out);
  summarise(prediction, plan.options.error);
  prediction.traces = compare_traces(model, result, plan.held_out_traces);
}

void cross_validate(const TargetModel& model, Compilation& result, spice::Observer& observer) {
  const CompilePlan& plan = result.plan;
  if (plan.folds.empty()) return;
  Prediction prediction;
  spice::Progress progress(observer, "cross-validation", plan.folds.size());
  for (const std::vector<Geometry>& fold : plan.folds) {
    // A figure without its worst fold would flatter the model, so there is none.
    try {
      predict_fold(model, result, fold, prediction);
    } catch (const SimulationError& error) {
      return observer.warn(
          fmt::format("the error at unseen sizes is not known, for a fold failed: {}", error.what()));
    } catch (const InputError& error) {
      return observer.warn(
          fmt::format("the error at unseen sizes is not known, for a fold failed: {}", error.what()));
    }
    progress.advance();
  }
  summarise(prediction, plan.options.error);
  result.cross_validation = std::move(prediction);
}

}  // namespace cornerkit::extract
