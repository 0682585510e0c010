#include "data/junction_checks.hpp"

#include <fmt/core.h>

#include <Eigen/Core>
#include <Eigen/QR>
#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>
#include <optional>

#include "spice/number.hpp"

namespace cornerkit::extract {
namespace {

/// The resistance is read from the forward currents down to this share of the largest, if there are so many.
constexpr double kTopShare = 1e-3;
constexpr std::size_t kFewestTopReadings = 6;
/// It is reported if it drops this much, in V, which takes an ideal junction's current down sevenfold.
constexpr double kNotableDrop = 0.05;
/// Two test structures disagree where one carries this many times what the other allows it.
constexpr double kNotableExcess = 2;

/// One side's junction, as a trace shows it.
struct JunctionCurve {
  const Trace* trace = nullptr;
  double area = 0;
  double perimeter = 0;
  std::map<double, const Reading*> by_bias;  ///< Forward bias is positive.
};

JunctionCurve junction_curve(const Trace& trace, double sign) {
  const auto [ad, as, pd, ps] = trace.diffusions;
  const auto is_biased = [&](Terminal side) {
    return std::ranges::any_of(trace.readings,
                               [&](const Reading& one) { return one.volts[side] != one.volts[kBody]; });
  };
  const bool has_drain = is_biased(kDrain) && ad.value_or(0) + pd.value_or(0) > 0;
  const bool has_source = is_biased(kSource) && as.value_or(0) + ps.value_or(0) > 0;
  // Two junctions at biases of their own are not one curve.
  if (has_drain == has_source) return {&trace};

  JunctionCurve curve{&trace, (has_drain ? ad : as).value_or(0), (has_drain ? pd : ps).value_or(0)};
  for (const Reading& reading : trace.readings)
    curve.by_bias[sign * (reading.volts[kBody] - reading.volts[has_drain ? kDrain : kSource])] = &reading;
  return curve;
}

/// R in V = V0 + n kT/q ln I + R I, by least squares over the top of the forward curve.
std::optional<double> series_resistance(const JunctionCurve& curve) {
  if (curve.by_bias.empty()) return std::nullopt;
  const double largest = std::abs(curve.by_bias.rbegin()->second->value);
  std::vector<std::pair<double, double>> top;
  for (const auto& [bias, reading] : curve.by_bias) {
    const double current = std::abs(reading->value);
    if (bias > 0 && current > std::max(kTopShare * largest, reading->floor))
      top.emplace_back(bias, current / largest);
  }
  if (top.size() < kFewestTopReadings) return std::nullopt;

  Eigen::MatrixXd terms(top.size(), 3);
  Eigen::VectorXd biases(top.size());
  for (Eigen::Index i = 0; i < biases.size(); ++i) {
    const auto [bias, share] = top[i];
    terms.row(i) << 1, std::log(share), share;
    biases[i] = bias;
  }
  const double drop = Eigen::VectorXd(terms.householderQr().solve(biases))[2];
  return drop > kNotableDrop ? std::optional(drop / largest) : std::nullopt;
}

/// A current is Ja A + Jp P, with neither density negative. So one junction carries at most the larger of
/// its ratios in area and in perimeter times the current of another.
std::optional<Finding> excess_leakage(const JunctionCurve& leaky, const JunctionCurve& other) {
  if (leaky.trace->temperature != other.trace->temperature || !(other.area > 0 && other.perimeter > 0))
    return std::nullopt;
  const double allowed = std::max(leaky.area / other.area, leaky.perimeter / other.perimeter);

  double worst = 0;
  double worst_bias = 0;
  for (const auto& [bias, reading] : leaky.by_bias) {
    const auto same = other.by_bias.find(bias);
    if (bias >= 0 || same == other.by_bias.end()) continue;
    const double ratio =
        std::abs(reading->value) / std::max(std::abs(same->second->value), same->second->floor);
    if (ratio <= worst || std::abs(reading->value) < reading->floor) continue;
    worst = ratio;
    worst_bias = -bias;
  }
  if (worst <= kNotableExcess * allowed) return std::nullopt;
  return Finding{
      Finding::Kind::UnlikeJunctions, leaky.trace->file, 0,
      fmt::format("at a reverse bias of {:g} V it leaks {:.2g} times as much as {}, and its area and "
                  "perimeter allow {:.2g} times; no card can fit both",
                  worst_bias, worst, std::filesystem::path(other.trace->file).filename().string(), allowed)};
}

}  // namespace

std::vector<Finding> doubt_junction_currents(const std::vector<Trace>& traces, Polarity polarity) {
  std::vector<JunctionCurve> curves;
  for (const Trace& trace : traces) {
    if (trace.quantity == Quantity::JunctionCurrent)
      curves.push_back(junction_curve(trace, sign_of(polarity)));
  }

  std::vector<Finding> findings;
  for (const JunctionCurve& curve : curves) {
    if (const std::optional<double> ohms = series_resistance(curve)) {
      findings.push_back(
          {Finding::Kind::SeriesResistance, curve.trace->file, 0,
           fmt::format("about {} ohm in series limit the forward current; a MOSFET's junction has "
                       "no resistance, and follows the top of the curve only roughly",
                       spice::format_engineering(*ohms, 2))});
    }
    for (const JunctionCurve& other : curves) {
      const std::optional<Finding> finding = excess_leakage(curve, other);
      if (!finding) continue;
      findings.push_back(*finding);
      break;
    }
  }
  return findings;
}

}  // namespace cornerkit::extract
