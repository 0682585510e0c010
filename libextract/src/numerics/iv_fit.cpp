#include "extract/iv_fit.hpp"

#include <algorithm>
#include <cmath>

#include "drain_term.hpp"
#include "linear_algebra.hpp"

namespace cornerkit::extract {
namespace {

/// The standard errors of a card with traces come from this many of their readings.
constexpr std::size_t kAnalysedReadings = 150;

/// How far `x` is from the anchor's start, in its scales, and the slope of that.
std::pair<double, double> departure(const Parameter& anchor, double x) {
  if (anchor.logarithmic) return {std::log(x / anchor.start), 1 / x};
  return {(x - anchor.start) / anchor.scale, 1 / anchor.scale};
}

ProblemTerm restraint_term(const std::vector<Parameter>& anchors) {
  ProblemTerm term{.is_cheap = true};
  term.residuals = [anchors](const std::vector<Point>& batch) {
    std::vector<Response> responses;
    for (Point x : batch) {
      for (std::size_t j = 0; j < x.size(); ++j) x[j] = departure(anchors[j], x[j]).first;
      responses.emplace_back(std::move(x));
    }
    return responses;
  };
  term.jacobian = [anchors](const Point& x) {
    Columns columns(x.size(), Point(x.size()));
    for (std::size_t j = 0; j < x.size(); ++j) columns[j][j] = departure(anchors[j], x[j]).second;
    return std::optional(columns);
  };
  return term;
}

bool is_among(const std::vector<std::string>& names, const std::string& name) {
  return std::ranges::find(names, name) != names.end();
}

/// One stage's data, and its terms on them.
class StageProblem {
 public:
  StageProblem(const IvModel& model, const std::vector<Parameter>& original,
               const std::vector<IvPoint>& points, const Stage& stage, const IvFitOptions& options)
      : model_(model), original_(original), stage_(stage), options_(options), measure_(options.error) {
    measure_.subthreshold_weight = stage.subthreshold_weight.value_or(measure_.subthreshold_weight);
    if (stage.fits(Quantity::DrainCurrent)) drain_ = choose_drain_data(points, stage.data, measure_);
    if (options.traces) traces_ = select(*options.traces, stage.quantities, stage.max_readings);
  }

  std::size_t size() const { return drain_.points.size() + count_readings(traces_); }

  /// A stage that is there for its traces has nothing to do without them.
  bool is_empty() const {
    return size() == 0 || (traces_.empty() && stage_.has_traces() && !stage_.parameters.empty());
  }

  bool moves(const Parameter& parameter) const {
    if (parameter.is_fixed()) return false;
    if (is_among(stage_.parameters, parameter.name)) return true;
    if (is_among(options_.trace_parameters, parameter.name))
      return stage_.parameters.empty() && !traces_.empty();
    return stage_.parameters.empty() || (!traces_.empty() && !drain_.points.empty());
  }

  /// The data's terms. Where there are both, the traces' mean square weighs as much as the currents'.
  std::vector<ProblemTerm> data_terms(const ErrorMeasure& measure) {
    std::vector<ProblemTerm> terms;
    if (!drain_.points.empty()) {
      if (!currents_.currents) currents_ = model_(drain_.points);
      terms.push_back(drain_term(currents_, drain_, measure));
    }
    if (traces_.empty()) return terms;

    ProblemTerm term{options_.trace_model(traces_)};
    for (std::size_t j = 0; j < original_.size() && !terms.empty() && !stage_.parameters.empty(); ++j)
      term.sees.push_back(is_among(stage_.parameters, original_[j].name));
    terms.push_back(weighted(term, std::sqrt(weight() / static_cast<double>(count_readings(traces_)))));
    return terms;
  }

  MinimiseSummary solve(const std::vector<Parameter>& parameters) {
    MinimiseOptions minimiser = options_.minimiser;
    minimiser.algorithms = stage_.algorithms.value_or(minimiser.algorithms);
    minimiser.max_iterations = stage_.max_iterations.value_or(minimiser.max_iterations);
    // An RMS error of 1e-9 is exact for every purpose, and rounding would keep the search going.
    minimiser.negligible = std::max(minimiser.negligible, 1e-18 * weight());
    const bool ends_in_minimax = std::erase(minimiser.algorithms, Algorithm::Minimax) > 0;

    std::vector<ProblemTerm> terms = data_terms(measure_);
    const double root = std::sqrt(weight());
    if (options_.restraint > 0)
      terms.push_back(weighted(restraint_term(original_), options_.restraint * root));
    if (options_.penalty) terms.push_back(weighted({.residuals = options_.penalty, .is_cheap = true}, root));
    MinimiseSummary squares = minimise(join_terms(parameters, terms, minimiser.difference_step), minimiser);
    if (!ends_in_minimax || !squares.usable()) return squares;

    ErrorMeasure plain = measure_;
    plain.low_current_weight = 1;
    plain.outlier_error = 0;
    drain_.chords.clear();
    minimiser.algorithms = {Algorithm::Minimax};
    MinimiseSummary worst =
        minimise(join_terms(starting_at(parameters, squares.x), data_terms(plain), minimiser.difference_step),
                 minimiser);
    worst.initial_objective = squares.initial_objective;
    worst.iterations += squares.iterations;
    worst.evaluations += squares.evaluations;
    worst.jacobians += squares.jacobians;
    return worst;
  }

 private:
  /// The number of points that a mean square is multiplied by.
  double weight() const {
    return static_cast<double>(drain_.points.empty() ? count_readings(traces_) : drain_.points.size());
  }

  const IvModel& model_;
  const std::vector<Parameter>& original_;
  const Stage& stage_;
  const IvFitOptions& options_;
  ErrorMeasure measure_;
  DrainData drain_;
  std::vector<Trace> traces_;
  CurrentFunction currents_;
};

/// Marks in `moved` the parameters that the stage frees.
StageSummary run_stage(StageProblem problem, const std::string& name, std::vector<Parameter> parameters,
                       std::vector<bool>& moved) {
  StageSummary summary{name, problem.is_empty() ? 0 : problem.size(), 0, {}};
  for (std::size_t j = 0; j < parameters.size(); ++j) {
    if (!problem.moves(parameters[j])) {
      parameters[j].fix_at(parameters[j].start);
      continue;
    }
    ++summary.parameters;
    moved[j] = moved[j] || summary.points > 0;
  }
  if (summary.skipped()) return summary;
  summary.minimiser = problem.solve(parameters);
  summary.minimiser.residuals = std::vector<double>();
  return summary;
}

std::optional<Uncertainty> uncertainty_at(const IvModel& model, std::vector<Parameter> fitted,
                                          const std::vector<IvPoint>& points, const IvFitOptions& options) {
  for (Parameter& parameter : fitted) {
    if (parameter.logarithmic) parameter.scale = parameter.start;
  }
  Stage whole{.parameters = options.trace_parameters, .quantities = all_quantities()};
  whole.max_readings = kAnalysedReadings;
  whole.data.max_points = options.analysed_points;

  // The truncation error of forward differences would hide an exact redundancy.
  const double step = 10 * options.minimiser.difference_step;
  StageProblem stage(model, fitted, points, whole, options);
  const LeastSquaresProblem problem = join_terms(fitted, stage.data_terms(options.error), step, true);
  const Point x = start_of(fitted);
  const Response residuals = problem.residuals({x}).at(0);
  if (!residuals) return std::nullopt;
  const std::optional<Columns> jacobian =
      problem.jacobian ? problem.jacobian(x)
                       : finite_differences(problem.residuals, fitted, x, *residuals, step, true);
  if (!jacobian) return std::nullopt;
  return analyse_uncertainty(fitted, *jacobian, *residuals);
}

}  // namespace

bool Stage::fits(Quantity quantity) const {
  return std::ranges::count(quantities, quantity) > 0;
}

bool Stage::has_traces() const {
  return std::ranges::any_of(quantities, [](Quantity one) { return one != Quantity::DrainCurrent; });
}

IvFitSummary fit_iv(const IvModel& model, const std::vector<Parameter>& parameters,
                    const std::vector<IvPoint>& points, const IvFitOptions& options) {
  IvFitSummary fit;
  fit.x = start_of(parameters);
  std::vector<bool> moved(parameters.size());
  std::vector<std::string> kept;
  for (const Stage& stage : options.stages.empty() ? std::vector<Stage>{{"all"}} : options.stages) {
    std::vector<Parameter> start = starting_at(parameters, fit.x);
    for (Parameter& parameter : start) {
      if (!stage.has_traces() && is_among(kept, parameter.name)) parameter.fix_at(parameter.start);
    }
    const StageSummary& summary = fit.stages.emplace_back(
        run_stage({model, parameters, points, stage, options}, stage.name, std::move(start), moved));
    if (options.on_stage) options.on_stage(summary);
    if (summary.skipped()) continue;
    kept.insert(kept.end(), stage.keep.begin(), stage.keep.end());
    fit.stop = summary.minimiser.stop;
    fit.x = summary.minimiser.x;
    if (!fit.usable()) return fit;
  }

  if (!points.empty()) {
    Response currents = std::move(model(points).currents({fit.x}).at(0));
    if (!currents || !all_finite(*currents)) {
      fit.stop = Stop::StartFailed;
      return fit;
    }
    fit.currents = std::move(*currents);
    fit.errors = summarise_errors(points, fit.currents, options.error);
    const std::vector<double> residuals = IvResiduals(points, options.error)(fit.currents);
    fit.objective = blocked_dot(residuals, residuals);
  }
  if (!options.analyse) return fit;

  std::vector<Parameter> fitted = starting_at(parameters, fit.x);
  for (std::size_t j = 0; j < moved.size(); ++j) {
    if (!moved[j]) fitted[j].fix_at(fit.x[j]);
  }
  fit.uncertainty = uncertainty_at(model, fitted, points, options);
  return fit;
}

}  // namespace cornerkit::extract
