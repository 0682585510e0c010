// The constants were chosen on held-out sizes of IHP's two measured NMOS, and of NMOS simulated with mismatch
// from the models of IHP, GF180 and SKY130. Halving or doubling one of them moves those errors by under a
// tenth.
#include "size_prior.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <utility>

namespace cornerkit::extract {
namespace {

/// Standard deviations of the parts of a trend, in scales, at the smallest size.
constexpr double kConstantPart = 1;
constexpr double kShortChannelPart = 1;
constexpr double kNarrowChannelPart = 0.5;
constexpr double kSlowLengthPart = 0.4;
constexpr double kSlowWidthPart = 0.25;

/// Pocket implants and roll-off make a trend that is smooth in lmin / L, and alike over this distance in it.
constexpr double kShortChannelRange = 0.7;
/// The channel's edges take over in the narrowest devices, faster than 1 / W: as this power of wmin / W.
constexpr double kNarrowChannelPower = 2.5;
/// Stress and doping drift over decades of size. That part is alike over kSlowRange in the logarithm of a
/// size, counted from kSlowOrigin of the smallest, and fades as a weak power of the size.
constexpr double kSlowRange = 4;
constexpr double kSlowOrigin = 0.75;
constexpr double kSlowLengthFading = 0.25;
constexpr double kSlowWidthFading = 0.1;

/// Mismatch. The threshold's sigma is this voltage times tox / sqrt(W L): 1.2 mV um for each nm of oxide.
constexpr double kThresholdMismatch = 1.2;
constexpr double kMobilityMismatch = 1e-8;  // Relative, times sqrt(W L) in m.
constexpr double kLintMismatch = 0.01;      // Of the shortest length.
/// In scales: of any parameter in a device of the smallest width and length, and in a device of any size.
constexpr double kSmallDeviceScatter = 0.05;
constexpr double kLeastScatter = 0.005;

SizePrior::Reach reach_of(const std::string& name) {
  if (name == "vth0") return {1.2, 1, 1.5};
  if (name == "u0") return {1, 2, 2};
  if (name == "k1" || name == "k2") return {2.5, 0.4, 0.4};
  return {1, 0.4, 0.4};
}

double squared(double x) {
  return x * x;
}

/// Matern's correlation of a function that has two derivatives.
double correlation_at(double distance) {
  const double d = std::sqrt(5.0) * std::abs(distance);
  return (1 + d + d * d / 3) * std::exp(-d);
}

/// Here and below, `a` and `b` are two sizes as multiples of the smallest.
double slow_covariance(double a, double b, double fading) {
  return correlation_at(std::log((a - kSlowOrigin) / (b - kSlowOrigin)) / kSlowRange) *
         std::pow(a * b, -fading);
}

double length_covariance(double a, double b) {
  return squared(kShortChannelPart) * correlation_at((1 / a - 1 / b) / kShortChannelRange) +
         squared(kSlowLengthPart) * slow_covariance(a, b, kSlowLengthFading);
}

double width_covariance(double a, double b) {
  return squared(kNarrowChannelPart) * std::pow(a * b, -kNarrowChannelPower) +
         squared(kSlowWidthPart) * slow_covariance(a, b, kSlowWidthFading);
}

/// In the parameter's scales, squared.
double mismatch_variance(const Parameter& parameter, double fitted, const Geometry& size,
                         const Geometry& smallest, double oxide) {
  if (parameter.name == "lint") return squared(kLintMismatch * smallest.l / parameter.scale);
  const double pelgrom = parameter.name == "vth0" ? kThresholdMismatch * oxide
                         : parameter.name == "u0" ? kMobilityMismatch * fitted
                                                  : 0;
  return (squared(pelgrom / parameter.scale) + squared(kSmallDeviceScatter) * smallest.w * smallest.l) /
         (size.w * size.l);
}

}  // namespace

SizePrior::SizePrior(const Parameter& parameter, double fitted, std::vector<Geometry> sizes,
                     const BinRequest& request)
    : sizes_(std::move(sizes)),
      smallest_{std::ranges::min(sizes_, {}, &Geometry::w).w, std::ranges::min(sizes_, {}, &Geometry::l).l} {
  if (std::ranges::count(request.binned, parameter.name) > 0) reach_ = reach_of(parameter.name);

  const auto count = std::ssize(sizes_);
  Eigen::MatrixXd covariance = squared(kLeastScatter) * Eigen::MatrixXd::Identity(count, count);
  for (Eigen::Index i = 0; i < count; ++i) {
    covariance.row(i) += covariance_with(sizes_[i]);
    if (request.has_mismatch)
      covariance(i, i) += mismatch_variance(parameter, fitted, sizes_[i], smallest_, request.oxide);
  }
  precision_ = covariance.llt().solve(Eigen::MatrixXd::Identity(count, count));
}

double SizePrior::trend_at(const Geometry& size, const Eigen::VectorXd& values) const {
  return covariance_with(size).dot(precision_ * values);
}

Eigen::RowVectorXd SizePrior::covariance_with(const Geometry& size) const {
  Eigen::RowVectorXd row(sizes_.size());
  for (Eigen::Index i = 0; i < row.size(); ++i) {
    const double along = length_covariance(size.l / smallest_.l, sizes_[i].l / smallest_.l);
    const double across = width_covariance(size.w / smallest_.w, sizes_[i].w / smallest_.w);
    row[i] = squared(kConstantPart) + squared(reach_.length) * along + squared(reach_.width) * across +
             squared(reach_.both) * along * across;
  }
  return row;
}

}  // namespace cornerkit::extract
