// The steps of compile_model, in their order.
#pragma once

#include <optional>
#include <vector>

#include "cards/card_fitter.hpp"
#include "extract/compile.hpp"

namespace cornerkit::extract {

/// That of the points, or else the job's.
spice::DeviceType device_type(const CompileJob& job, const std::vector<IvPoint>& points);

/// Fills in the plan's points. Returns the source's card, if it has one. `base` holds the job's library.
std::optional<CardDevice> evaluate_source(const CompileJob& job, const CardDevice& base, CompilePlan& plan,
                                          spice::Observer& observer);

/// Moves what is held out from the plan's points and traces to its held-out ones.
void hold_out(const Holdout& holdout, CompilePlan& plan, spice::Observer& observer);

/// The noise of a file weighs its points in the fit. Where part of a file is held out, this estimates it
/// again from the rest.
void forget_held_out_noise(CompilePlan& plan);

/// Settles the parameters of a built-in target, once the plan has its points.
void plan_builtin_target(const BuiltinTarget& target, CompilePlan& plan, spice::Observer& observer);

/// Hands the plan's traces to its stages, once it has its card and options.
void plan_traces(CompilePlan& plan);

/// Settles the cross-validation, and which parameters bins may correct, once the plan has its data and card.
void plan_sizes(std::size_t folds, bool bins, CompilePlan& plan);

/// The plan's callbacks refer to `observer`.
CompilePlan plan_compilation(const CompileJob& job, spice::Observer& observer);

/// The job's target, built-in or simulated, as the fitter sees it.
struct TargetModel {
  explicit TargetModel(const CompilePlan& plan);

  /// Throws if the fit ends without a result.
  IvFitSummary fit(const std::vector<Parameter>& parameters, const std::vector<IvPoint>& points,
                   const IvFitOptions& options, spice::Observer& observer);
  /// The parameters alone, once fit() has run.
  Point refit(const std::vector<Parameter>& parameters, const std::vector<IvPoint>& points,
              const IvFitOptions& options) const;

  std::optional<CardFitter> card;
  IvModel currents;
  Location where;
};

/// What a fit gives: parameters for all sizes, and maybe others for each class or bin.
struct SizedValues {
  Point x;
  std::vector<SizeBin> bins;
};

SizedValues values_of(const Compilation& result);

/// The card's library with these values, as it is written.
spice::Library card_library(const CompilePlan& plan, const TargetModel& model, const SizedValues& values);

/// For a card, from ngspice on that library. Throws SimulationError.
std::vector<double> currents_with(const CompilePlan& plan, const TargetModel& model,
                                  const SizedValues& values, const std::vector<IvPoint>& points);

/// The bins that the plan allows and `points` call for, about the fit `x`.
BinnedFit bins_for(const CompilePlan& plan, const TargetModel& model, const Point& x,
                   const std::vector<IvPoint>& points);

/// Runs a last stage on traces again, now on the result's bins, and changes their values and the fit's.
void refit_gate_on_bins(const TargetModel& model, Compilation& result);

/// Fits once for all sizes, and then the size classes or the bins.
void fit_sizes(TargetModel& model, Compilation& result, spice::Observer& observer);

/// For a class's fit: one stage, which moves every parameter that any stage on drain currents does.
IvFitOptions class_options(IvFitOptions options, const SizeClass& sizes);

void predict_holdout(const TargetModel& model, Compilation& result);
void cross_validate(const TargetModel& model, Compilation& result, spice::Observer& observer);

std::vector<DeviceErrors> device_errors(const std::vector<IvPoint>& points,
                                        const std::vector<double>& currents, const ErrorMeasure& measure);
TraceComparison compare_traces(const TargetModel& model, const Compilation& result,
                               const std::vector<Trace>& traces);

/// Which parts of the model the plan fits, and where the others come from.
std::vector<ModelPart> planned_parts(const CompilePlan& plan);

/// Sentences for the library's header. The result must have bins, or a cross-validation.
std::string describe_bins(const Compilation& result);
std::string describe_cross_validation(const Compilation& result);

/// Sums up the errors, and warns of what the data do not determine.
void assess_fit(const TargetModel& model, Compilation& result, spice::Observer& observer);

/// A job without max_rms is warned of an RMS error above this.
inline constexpr double kDoubtfulRms = 0.2;

/// The folds are other fits than the written one, so a poor error of theirs warns and does not refuse.
void warn_of_unseen_sizes(const Compilation& result, spice::Observer& observer);

/// Holds the errors and jumps to the job's limits.
void judge_fit(Compilation& result, spice::Observer& observer);

/// The thesis's Tables 4.7, 4.13 and 4.14 for any job.
std::vector<FloorTrials> compare_algorithms(const ComparisonSpec& spec, const CompilePlan& plan,
                                            TargetModel& model, spice::Observer& observer);

/// Simulates result.library.text, which holds `written`, and compares it with the model that was fitted.
void verify_written(const CardDevice& written, Compilation& result, spice::Observer& observer);

}  // namespace cornerkit::extract
