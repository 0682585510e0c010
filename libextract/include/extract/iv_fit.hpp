// Fits any model of the drain current to I-V data, at once or in stages.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "extract/iv.hpp"
#include "extract/iv_error.hpp"
#include "extract/minimise.hpp"
#include "extract/selection.hpp"
#include "extract/trace.hpp"
#include "extract/uncertainty.hpp"

namespace cornerkit::extract {

/// From the values of all parameters, fixed ones included, to the current at each of a list of points.
struct CurrentFunction {
  BatchFunction currents;
  JacobianFunction jacobian;  ///< Optional.
};

/// Prepares a model for a list of points, which outlives the result. A fit holds one result at a time.
using IvModel = std::function<CurrentFunction(const std::vector<IvPoint>&)>;

/// Prepares a model for a list of traces. The result gives trace_residual for each reading.
using TraceModel = std::function<BatchFunction(const std::vector<Trace>&)>;

struct Stage {
  std::string name;
  std::vector<std::string> parameters;  ///< Those that move; empty for all. Fixed ones stay fixed.
  Selection data;
  /// In place of the fit's own settings:
  std::optional<std::vector<Algorithm>> algorithms;
  std::optional<int> max_iterations;
  std::optional<double> subthreshold_weight;
  /// With the drain current and traces together, `parameters` are those that the traces depend on, and all
  /// that the drain current determines move as well.
  std::vector<Quantity> quantities{Quantity::DrainCurrent};
  std::size_t max_readings = 0;   ///< Thins the traces to about this many; 0 keeps all.
  std::vector<std::string> keep;  ///< If this stage runs, later ones without traces do not move these.

  bool fits(Quantity quantity) const;
  bool has_traces() const;
};

struct StageSummary {
  std::string name;
  std::size_t points = 0;
  std::size_t parameters = 0;  ///< A stage without points or free parameters is skipped.
  MinimiseSummary minimiser;   ///< Without its residuals.

  bool skipped() const { return points == 0 || parameters == 0; }
};

struct IvFitOptions {
  ErrorMeasure error;
  MinimiseOptions minimiser;
  std::vector<Stage> stages;  ///< Empty: all parameters on all points.
  /// Adds points * (restraint * (x - start) / scale)^2 for each parameter, so that one which the data hardly
  /// see stays near its start: a move of one scale costs as much as an RMS error of `restraint`.
  double restraint = 0;
  bool analyse = true;  ///< Whether to compute the uncertainty, at the cost of a central-difference Jacobian.
  std::function<void(const StageSummary&)> on_stage;

  std::size_t analysed_points = 0;  ///< The uncertainty comes from about this many points; 0 for all.
  /// Residuals that keep the parameters valid. Each weighs as much as an RMS error of its size.
  BatchFunction penalty;

  std::shared_ptr<const std::vector<Trace>> traces;  ///< Optional, with `trace_model`.
  TraceModel trace_model;
  /// Parameters that only traces determine. A stage without traces moves them only if it names them.
  std::vector<std::string> trace_parameters;
};

struct IvFitSummary {
  Stop stop = Stop::Converged;  ///< Of the last stage that ran.
  Point x;
  std::vector<StageSummary> stages;
  /// Over all points, and only if usable():
  std::vector<double> currents;
  double objective = 0;  ///< Without the restraint.
  ErrorSummary errors;
  std::optional<Uncertainty> uncertainty;  ///< Of the parameters that some stage moved.

  bool usable() const { return stop == Stop::Converged || stop == Stop::IterationLimit; }
};

/// `points` may be empty if the options hold traces. Minimax ignores low_current_weight, as Eq. 4.3.2 of
/// Johnson's thesis does.
IvFitSummary fit_iv(const IvModel& model, const std::vector<Parameter>& parameters,
                    const std::vector<IvPoint>& points, const IvFitOptions& options = {});

/// The least-squares problem of one stage, for callers that drive `minimise` themselves.
LeastSquaresProblem iv_problem(const CurrentFunction& model, std::vector<Parameter> parameters,
                               const std::vector<IvPoint>& points, const ErrorMeasure& measure);

}  // namespace cornerkit::extract
