#include "size_trends.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <set>
#include <utility>

#include "block_problem.hpp"
#include "drain_term.hpp"
#include "extract/folds.hpp"

namespace cornerkit::extract {
namespace {

/// A departure of one standard deviation from the prior costs as much as this RMS error at one size.
constexpr double kErrorPerDeviation = 0.0025;

/// Each size is thinned to so many points at each temperature, or to its share of the total if that is more.
constexpr std::size_t kPointsPerDevice = 200;
constexpr std::size_t kLeastTrendPoints = 4000;
constexpr int kTrendIterations = 12;
constexpr double kTrendTolerance = 5e-3;

/// A trend keeps this share of its scale from its bounds, or rounding in a bin could take it across.
constexpr double kBoundMargin = 1e-3;

using PointsBySize = std::map<Geometry, std::vector<IvPoint>>;

/// Of too many sizes it keeps the corners of their range, and an even spread of the others.
PointsBySize points_by_size(const std::vector<IvPoint>& points) {
  PointsBySize sizes;
  for (const IvPoint& point : points) sizes[{point.w, point.l}].push_back(point);
  if (sizes.size() <= kMostBinnedSizes) return sizes;

  const std::vector<Geometry> inner = inner_sizes(geometries_of(points));
  const std::size_t corners = std::min(sizes.size() - inner.size(), kMostBinnedSizes);
  const std::vector<std::size_t> kept = thinned(inner.size(), kMostBinnedSizes - corners);
  for (std::size_t k = 0; k < inner.size(); ++k) {
    if (!std::ranges::binary_search(kept, k)) sizes.erase(inner[k]);
  }
  return sizes;
}

Eigen::Map<const Eigen::VectorXd> as_vector(const std::vector<double>& values) {
  return {values.data(), std::ssize(values)};
}

/// The unknowns are departures from the starts, in scales: first those of the parameters that all sizes
/// share, and then for each of the others its values at all sizes.
class TrendProblem {
 public:
  TrendProblem(const std::vector<Parameter>& parameters, const std::vector<BinnedParameter>& binned,
               const std::vector<Geometry>& sizes, const BinRequest& request)
      : parameters_(parameters), sizes_(std::ssize(sizes)), fit_{request.card} {
    std::set<std::size_t> taken;
    std::vector<Eigen::VectorXd> starts;
    const auto add_trend = [&](const BinnedParameter& one) {
      starts.push_back(take_terms(one, sizes, request));
      fit_.trends.push_back({one.own, {parameters[one.own], request.card[one.own], sizes, request}});
      taken.insert(one.own);
      for (const std::optional<std::size_t>& term : one.terms) {
        if (term) taken.insert(*term);
      }
    };
    const auto moves = [&](std::size_t j) {
      return !parameters[j].is_fixed() && !taken.contains(j) &&
             std::ranges::count(request.held, parameters[j].name) == 0;
    };
    std::ranges::for_each(binned, add_trend);
    // A gate's length scatters too, though lint has no trend.
    if (const auto lint = place_of(parameters, "lint"); lint && moves(*lint) && request.has_mismatch)
      add_trend({*lint});

    for (std::size_t j = 0; j < parameters.size(); ++j) {
      if (moves(j)) moved_.push_back(j);
    }
    shared_ = std::ssize(moved_);
    for (const SizeTrend& trend : fit_.trends) moved_.push_back(trend.own);
    set_unknowns(starts);
  }

  /// Adds residuals that depend on the card of one size. `term` is called anew for each evaluation, since a
  /// simulated model holds one list of points at a time.
  void add(Eigen::Index size, const std::function<ProblemTerm()>& term, double factor, double step) {
    ResidualBlock& block = problem_.blocks.emplace_back(ResidualBlock{unknowns_of(size)});
    block.residuals = [this, term, factor](const Eigen::VectorXd& z) -> std::optional<Eigen::VectorXd> {
      const Response residuals = term().residuals({card_at(z)}).at(0);
      if (!residuals) return std::nullopt;
      return factor * as_vector(*residuals);
    };
    block.jacobian = [this, term, factor, step](const Eigen::VectorXd& z) -> std::optional<Eigen::MatrixXd> {
      const std::optional<Columns> columns = derivatives(term(), card_at(z), step);
      if (!columns) return std::nullopt;
      Eigen::MatrixXd jacobian(columns->at(0).size(), moved_.size());
      for (Eigen::Index k = 0; k < jacobian.cols(); ++k)
        jacobian.col(k) = factor * parameters_[moved_[k]].scale * as_vector((*columns)[moved_[k]]);
      return jacobian;
    };
  }

  bool solve() {
    std::optional<Eigen::VectorXd> z = minimise_blocks(problem_, kTrendIterations, kTrendTolerance);
    if (!z) return false;
    solution_ = std::move(*z);
    for (Eigen::Index k = 0; k < std::ssize(fit_.trends); ++k)
      fit_.trends[k].values = solution_.segment(shared_ + k * sizes_, sizes_);
    fit_.shared = device(0);
    return true;
  }

  /// After solve(): the card of the device at one size, and what all devices have in common.
  Point device(Eigen::Index size) const { return card_at(solution_(unknowns_of(size))); }
  const SizeTrends& fit() const { return fit_; }

 private:
  /// The parameter's value at each size, into which the card's fitted terms are moved.
  Eigen::VectorXd take_terms(const BinnedParameter& one, const std::vector<Geometry>& sizes,
                             const BinRequest& request) {
    Eigen::VectorXd values = Eigen::VectorXd::Constant(sizes_, request.card[one.own]);
    for (std::size_t t = 0; t < one.terms.size(); ++t) {
      const std::optional<std::size_t>& place = one.terms[t];
      if (!place || parameters_[*place].is_fixed()) continue;
      const double term = std::exchange(fit_.shared[*place], 0);
      for (Eigen::Index i = 0; i < sizes_; ++i) {
        const double by_l = 1 / (sizes[i].l - request.offset.l);
        const double by_w = 1 / (sizes[i].w - request.offset.w);
        values[i] += term * std::array{by_l, by_w, by_l * by_w}[t];
      }
    }
    return values;
  }

  void set_unknowns(const std::vector<Eigen::VectorXd>& trend_starts) {
    const Eigen::Index count = shared_ + sizes_ * std::ssize(fit_.trends);
    problem_.start = problem_.lower = problem_.upper = Eigen::VectorXd::Zero(count);
    problem_.precision = Eigen::MatrixXd::Identity(count, count);
    for (Eigen::Index size = 0; size < sizes_; ++size) {
      const std::vector<Eigen::Index> unknowns = unknowns_of(size);
      for (Eigen::Index k = 0; k < std::ssize(moved_); ++k) {
        const Parameter& parameter = parameters_[moved_[k]];
        const double value = k < shared_ ? fit_.shared[moved_[k]] : trend_starts[k - shared_][size];
        problem_.start[unknowns[k]] = (value - parameter.start) / parameter.scale;
        problem_.lower[unknowns[k]] = (parameter.lower - parameter.start) / parameter.scale;
        problem_.upper[unknowns[k]] = (parameter.upper - parameter.start) / parameter.scale;
      }
    }
    for (Eigen::Index k = 0; k < std::ssize(fit_.trends); ++k) {
      const Eigen::Index first = shared_ + k * sizes_;
      problem_.precision.block(first, first, sizes_, sizes_) = fit_.trends[k].prior.precision();
    }
    problem_.precision *= kErrorPerDeviation * kErrorPerDeviation;
  }

  /// One for each of moved_.
  std::vector<Eigen::Index> unknowns_of(Eigen::Index size) const {
    std::vector<Eigen::Index> unknowns(moved_.size());
    for (Eigen::Index k = 0; k < std::ssize(moved_); ++k)
      unknowns[k] = k < shared_ ? k : shared_ + (k - shared_) * sizes_ + size;
    return unknowns;
  }

  Point card_at(const Eigen::VectorXd& z) const {
    Point x = fit_.shared;
    for (Eigen::Index k = 0; k < z.size(); ++k) {
      const Parameter& parameter = parameters_[moved_[k]];
      x[moved_[k]] = std::clamp(parameter.start + parameter.scale * z[k], parameter.lower, parameter.upper);
    }
    return x;
  }

  std::optional<Columns> derivatives(const ProblemTerm& term, const Point& x, double step) const {
    if (term.jacobian) return term.jacobian(x);
    std::vector<Parameter> stepped = parameters_;
    for (std::size_t j = 0; j < x.size(); ++j) {
      if (std::ranges::count(moved_, j) == 0) stepped[j].fix_at(x[j]);
    }
    const Response value = term.residuals({x}).at(0);
    return value ? finite_differences(term.residuals, stepped, x, *value, step) : std::nullopt;
  }

  const std::vector<Parameter>& parameters_;
  Eigen::Index sizes_;
  Eigen::Index shared_ = 0;
  std::vector<std::size_t> moved_;  ///< The places of the shared parameters, and then of the trends.
  SizeTrends fit_;
  BlockProblem problem_;
  Eigen::VectorXd solution_;
};

}  // namespace

Point SizeTrends::at(const Geometry& size, const std::vector<Parameter>& parameters) const {
  Point x = shared;
  for (const auto& [own, prior, values] : trends) {
    const Parameter& parameter = parameters[own];
    const double margin = kBoundMargin * std::min(parameter.scale, parameter.upper - parameter.lower);
    x[own] = std::clamp(parameter.start + parameter.scale * prior.trend_at(size, values),
                        parameter.lower + margin, parameter.upper - margin);
  }
  return x;
}

std::optional<std::size_t> place_of(const std::vector<Parameter>& parameters, const std::string& name) {
  const auto found = std::ranges::find(parameters, name, &Parameter::name);
  return found != parameters.end() ? std::optional(found - parameters.begin()) : std::nullopt;
}

std::optional<SizeTrends> fit_size_trends(const IvModel& model, const std::vector<Parameter>& parameters,
                                          const std::vector<BinnedParameter>& binned,
                                          const std::vector<IvPoint>& points, const IvFitOptions& options,
                                          const BinRequest& request) {
  const PointsBySize devices = points_by_size(points);
  std::vector<Geometry> sizes;
  std::vector<DrainData> data;
  for (const auto& [size, own] : devices) {
    std::set<double> temperatures;
    for (const IvPoint& point : own) temperatures.insert(point.temperature);
    const std::size_t most =
        std::max(kPointsPerDevice * temperatures.size(), kLeastTrendPoints / devices.size());
    sizes.push_back(size);
    data.push_back(choose_drain_data(own, {.max_points = most}, options.error));
  }

  TrendProblem problem(parameters, binned, sizes, request);
  const double step = options.minimiser.difference_step;
  for (Eigen::Index i = 0; i < std::ssize(data); ++i) {
    const DrainData& own = data[i];
    const auto term = [&model, &own, &options] { return drain_term(model(own.points), own, options.error); };
    problem.add(i, term, 1 / std::sqrt(own.points.size()), step);
  }
  if (options.penalty)
    problem.add(
        0, [&] { return ProblemTerm{options.penalty}; }, std::sqrt(sizes.size()), step);
  if (!problem.solve()) return std::nullopt;

  SizeTrends trends = problem.fit();
  const std::optional<std::size_t> vth0 = place_of(parameters, "vth0");
  std::vector<IvPoint> fitted;
  std::vector<double> currents;
  for (Eigen::Index i = 0; i < std::ssize(sizes); ++i) {
    std::vector<IvPoint> own = devices.at(sizes[i]);
    const Point device = problem.device(i);
    const Point typical = trends.at(sizes[i], parameters);
    const std::vector<Response> values = model(own).currents({device, typical});
    const Response& of_device = values.at(0);
    const Response& of_trend = values.at(1);
    if (!of_device || !of_trend) return std::nullopt;
    fitted.insert(fitted.end(), own.begin(), own.end());
    currents.insert(currents.end(), of_device->begin(), of_device->end());
    if (!request.has_mismatch) continue;

    for (std::size_t k = 0; k < own.size(); ++k) own[k].id = (*of_device)[k];
    const double shift = vth0 ? device[*vth0] - typical[*vth0] : 0;
    trends.mismatch.push_back({sizes[i], summarise_errors(own, *of_trend, options.error).rms, shift});
  }
  trends.rms = summarise_errors(fitted, currents, options.error).rms;
  std::ranges::stable_sort(trends.mismatch, std::greater(), &DeviceMismatch::rms);
  return trends;
}

}  // namespace cornerkit::extract
