// The entry point of libdevice: a device's currents and Y-parameters, their sensitivities and sigmas, its I-V
// curves, and the checks on them.
//
//   Job job;
//   job.structure = {.kind = DeviceKind::Resistor,
//                    .values = {{"length", 10e-6}, {"thickness", 1e-6}, {"width", 2e-6}, {"doping", 1e16}}};
//   job.bias = {BiasGrid{{"voltage", {0.1}}}};
//   job.sensitivity = {"length"};
//   const Analysis done = analyse(job);
//   const double current = done.first().nominal[done.quantities.index("i_plus")];
#pragma once

#include <cmath>
#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "device/job.hpp"
#include "device/quantities.hpp"

namespace cornerkit::device {

/// Hears of an analysis while it runs. By default it ignores everything. Calls never overlap, but `progress`
/// may come from any of the job's threads, and must not throw.
struct Observer {
  using Listener = std::function<void(const std::string& message)>;

  Listener warn = [](const std::string&) {};    ///< A doubt about the results, which does not fail them.
  Listener inform = [](const std::string&) {};  ///< A step of the work.
  Listener trace = [](const std::string&) {};   ///< Detail for debugging.
  /// Each stage counts from 0 to `total`.
  std::function<void(const std::string& stage, std::size_t done, std::size_t total)> progress =
      [](const std::string&, std::size_t, std::size_t) {};
};

/// A sensitivity of a leakage current that changes when the mesh's lines move by half a cell.
struct DoubtfulSlope {
  int contact = 0;
  std::size_t parameter = 0;           ///< In Plan::parameters.
  double reported = 0, staggered = 0;  ///< d ln I / d ln p on the two meshes.

  double difference() const { return std::abs(reported - staggered); }
};

/// One bias and frequency. Vectors of values run over the Quantities.
struct OperatingPoint {
  std::size_t bias = 0;  ///< In Plan::biases.
  std::optional<double> frequency;
  std::vector<double> nominal;           ///< By small-signal analysis.
  std::vector<double> harmonic_balance;  ///< The same quantities from the Y of harmonic balance.
  Matrix slopes;                         ///< The sensitivities, [parameter][quantity].
  Matrix from_parameters, from_dopants;  ///< Covariances.
  double harmonic_difference = 0;        ///< The largest between the two Y, relative to its element.
  double imbalance = 0;  ///< The largest relative sum of the currents, or of a row or column of the whole Y.
  bool may_oscillate = false;
  /// The estimated relative error that the mesh causes in each current and then, at the lowest and the
  /// highest frequency, in each element of Y.
  std::vector<double> mesh_errors;
  /// The largest share of the variance of a port's current that is `unresolved_variance` of variability.hpp.
  double unresolved_variance = 0;
  std::vector<DoubtfulSlope> doubtful_slopes;

  /// From both sources.
  Matrix covariance() const;
};

/// The largest estimate of a quantity's error from the mesh, over all biases and variants.
struct MeshChange {
  std::size_t quantity = 0;
  double change = 0;   ///< Relative; for an element of Y, of the complex value.
  bool large = false;  ///< Past its limit.
};

/// The threshold of one size of transistor, at the structure's temperature. Voltages are signed.
struct Threshold {
  double width = 0, length = 0;  ///< m
  double voltage = 0;
  std::vector<double> slopes;  ///< By each parameter; for the nominal size only.
  double from_parameters = 0;  ///< The sigma that follows from these.
  double from_dopants = 0;     ///< The sigma of one device from random dopants.
  double sigma = 0;            ///< From both, or from the parameters alone without Job::random_dopants.
  std::vector<double> differences, errors;  ///< With verification, for each slope, as in Verification.

  /// The sigma of the difference between two devices, from random dopants.
  double pair_sigma() const;
  /// The same at W = L = 1 um: Pelgrom's coefficient in V um.
  double mismatch_coefficient() const;
};

/// Full solves beside the linear prediction, at the first point.
struct Verification {
  Matrix harmonic_balance, small_signal;  ///< [change of the sweep][quantity]
  Matrix differences;                     ///< Central differences, [parameter][quantity].
  Matrix errors;                          ///< The same shape: each sensitivity's relative error.
};

/// The worst case of one relative error, against its limit.
struct Check {
  std::string name;
  double worst = 0;
  double limit = 0;
  std::string where;  ///< The point or the quantity of the worst case.

  bool passed() const { return worst <= limit; }
  /// The figures in a sentence.
  std::string detail() const;
};

struct Verdict {
  std::vector<Check> checks;
  std::vector<std::string> failures;  ///< A sentence for each check that did not pass.

  bool passed() const { return failures.empty(); }
};

struct Analysis {
  Plan plan;
  Quantities quantities;

  std::vector<OperatingPoint> points;  ///< Frequency varies fastest.
  /// Currents in A, [variant][bias][contact]. Without Job::curves, those at Plan::biases.
  std::vector<Matrix> curves;
  std::optional<Verification> verification;
  Verdict verdict;

  // At the first point.
  Mesh mesh;
  Fields fields;
  std::vector<Output> outputs;  ///< Each quantity, with its distributed sensitivities.
  std::vector<MeshChange> mesh_changes;

  /// The worst estimated errors from the mesh, each named by its quantity. They are in the verdict too.
  std::vector<Check> mesh_errors;
  std::vector<Matrix> curve_errors;  ///< The estimated relative error of each current of `curves`.
  /// Im Y / omega between all contacts in F, [variant][bias of C-V]. Empty for a split.
  std::vector<std::vector<Matrix>> capacitances;
  Matrix transit_frequencies;  ///< A two-port's fT in Hz, [variant][bias of C-V].
  std::vector<Threshold>
      thresholds;  ///< With Job::threshold: the nominal size, and then those of the curves.

  const OperatingPoint& first() const { return points.front(); }
  /// The point with the largest value of a figure: worst(&OperatingPoint::imbalance).
  const OperatingPoint& worst(double OperatingPoint::*figure) const;
  /// The linear prediction of a quantity's change at the first point, for a change of the swept parameter.
  double predicted_change(std::size_t quantity, double change) const;
  /// The same as values, for all quantities.
  std::vector<double> predicted_values(double change) const;
  /// Such as "vgs = 0 V, vds = 5 V, 1 GHz".
  std::string describe(const OperatingPoint& point) const;
};

/// Throws JobError or StructureError for an invalid job, before anything is solved. Throws ConvergenceError
/// if a bias cannot be reached, since there are then no figures to return. A missed check is in the verdict.
Analysis analyse(const Job& job, const Observer& observer = {});

}  // namespace cornerkit::device
