#include "analysis/verdict.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace cornerkit::device {
namespace {

/// The equations conserve charge, so the currents sum to zero but for rounding. More than this relative sum
/// means that a linear solve lost its accuracy.
constexpr double kImbalanceTolerance = 1e-4;
/// Harmonic balance and small-signal analysis differ by about (tone q/kT)^2. More than this means that the
/// tone is too large for the sensitivities to be those of the small-signal Y.
constexpr double kHarmonicTolerance = 1e-3;
/// If merging neighbouring nodes loses more than this share of a variance, a finer mesh may move its sigma by
/// tens of percent.
constexpr double kMostUnresolvedVariance = 0.15;

std::vector<Check> run_checks(const Analysis& analysis) {
  const Plan& plan = analysis.plan;
  const auto at_worst_point = [&](const std::string& name, double OperatingPoint::*figure, double limit) {
    const OperatingPoint& point = analysis.worst(figure);
    return Check{name, point.*figure, limit, analysis.describe(point)};
  };

  std::vector<Check> checks{
      at_worst_point("sum of terminal currents", &OperatingPoint::imbalance, kImbalanceTolerance)};
  if (!plan.frequencies.empty()) {
    checks.push_back(at_worst_point("harmonic balance against small signal",
                                    &OperatingPoint::harmonic_difference, kHarmonicTolerance));
  }

  for (std::size_t p = 0; analysis.verification && p < plan.parameters.size(); ++p) {
    const std::vector<double>& errors = analysis.verification->errors[p];
    const auto worst = std::ranges::max_element(errors);
    checks.push_back({plan.parameters[p].nominal.name + " against central differences", *worst,
                      plan.tolerance, analysis.quantities[worst - errors.begin()].label()});
    if (analysis.thresholds.empty()) continue;
    const double of_threshold = analysis.thresholds.front().errors[p];
    if (of_threshold > *worst)
      checks.back() = {checks.back().name, of_threshold, plan.tolerance, plan.threshold->name};
  }
  return checks;
}

// Tells `listener` of the doubts about the ports' currents, or about those of the other contacts.
void tell_of_leakage(const Analysis& analysis, bool of_ports, const Observer::Listener& listener) {
  const OperatingPoint* worst_point = nullptr;
  DoubtfulSlope worst;
  std::set<std::string> currents;
  for (const OperatingPoint& point : analysis.points) {
    for (const DoubtfulSlope& doubt : point.doubtful_slopes) {
      if ((std::ranges::count(analysis.plan.ports, doubt.contact) > 0) != of_ports) continue;
      currents.insert(analysis.quantities[doubt.contact].name);
      if (doubt.difference() <= worst.difference()) continue;
      worst = doubt;
      worst_point = &point;
    }
  }
  if (worst_point == nullptr) return;
  listener(fmt::format(
      "do not rely on the sensitivities or sigma of the leakage in {}: at {}, 1% more {} changes {} by "
      "{:+.2f}%, and by {:+.2f}% with the mesh's lines moved half a cell. The current itself holds, so take "
      "its trend from wide curves.splits, such as half and twice a doping",
      fmt::join(currents, " and "), analysis.plan.model.describe(analysis.plan.biases[worst_point->bias]),
      analysis.plan.parameters[worst.parameter].nominal.name, analysis.quantities[worst.contact].name,
      worst.reported, worst.staggered));
}

void warn_of_doubts(const Analysis& analysis, const Observer& observer) {
  // A MOSFET's body nearly always leaks, and a warning on every run would hide one about its drain.
  tell_of_leakage(analysis, true, observer.warn);
  tell_of_leakage(analysis, false, observer.inform);

  const auto unstable = std::ranges::find_if(analysis.points, &OperatingPoint::may_oscillate);
  if (unstable != analysis.points.end()) {
    observer.warn(fmt::format(
        "between this source and load a port has a negative conductance at {}: the amplifier may oscillate",
        analysis.describe(*unstable)));
  }

  const OperatingPoint& coarsest = analysis.worst(&OperatingPoint::unresolved_variance);
  if (coarsest.unresolved_variance > kMostUnresolvedVariance) {
    observer.warn(fmt::format(
        "a few nodes carry the sigma of a current from random dopants at {}, so it depends on the mesh; "
        "compare it with mesh.refinement: 2, or set variability.random_dopants to false",
        analysis.describe(coarsest)));
  }
}

}  // namespace

std::string Check::detail() const {
  return fmt::format("{:.2g} at {}, and the limit is {:g}", worst, where, limit);
}

Verdict judge(const Analysis& analysis, const Observer& observer) {
  Verdict verdict{run_checks(analysis)};
  for (const Check& check : verdict.checks) {
    if (!check.passed()) verdict.failures.push_back(check.name + ": " + check.detail());
  }

  std::vector<Check> of_mesh = analysis.mesh_errors;
  for (Check& check : of_mesh) {
    check.name = "mesh error of " + check.name;
    if (check.passed()) continue;
    verdict.failures.push_back(fmt::format(
        "{}: {}; {}", check.name, check.detail(),
        analysis.plan.model.structure().mesh.adapt
            ? fmt::format("refinement did not meet it within {} nodes, so raise mesh.tolerance", kMostNodes)
            : "raise mesh.refinement, or remove 'adapt: false'"));
  }
  verdict.checks.insert(verdict.checks.begin(), of_mesh.begin(), of_mesh.end());

  warn_of_doubts(analysis, observer);
  return verdict;
}

}  // namespace cornerkit::device
