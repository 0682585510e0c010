// Sorts measurements onto test benches: one for each device, ring or netlist, and temperature.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "bench/probe.hpp"
#include "bench/scaling.hpp"
#include "netlist/scope.hpp"

namespace cornerkit::spice {

struct Bench {
  std::string label;  ///< For messages: "device 'n33'".
  Location where;
  double temperature = 27;
  std::optional<Device> device;  ///< Set for a single device, whose bench can share a deck with others.
  std::vector<Statement> circuit;
  std::vector<Probe> probes;
  std::vector<std::string> warnings;  ///< Of pins and sizes that the job left to us.

  /// How many numbers its probes give.
  std::size_t outputs() const;
};

/// The outputs of each of a recipe's probes.
using Readings = std::vector<std::span<const double>>;

/// How one measurement is made.
struct Recipe {
  std::vector<Probe> probes;
  std::function<std::vector<double>(const Readings&)> reduce;
  /// The same for a plain deck, if there is one result. Readings are numbered by kind from 1: id and ig are
  /// currents, vx and gm a peak's intercept and slope, vc and igc a crossing's voltage and gate current, and
  /// cap, delay and ck_value the results of the other probes.
  std::string formula;
  std::size_t results = 1;
  /// How far two correct simulations may differ, by rounding and by the tolerances of solver and search.
  double relative_noise = 1e-5;
  double absolute_noise = 0;

  bool agree(double a, double b) const {
    return std::abs(a - b) <= relative_noise * std::max(std::abs(a), std::abs(b)) + absolute_noise;
  }
  bool agree(std::span<const double> a, std::span<const double> b) const {
    return std::ranges::equal(a, b, [this](double x, double y) { return agree(x, y); });
  }
};

/// Throws InputError for a measurement that does not suit its device, or lacks a bias.
Recipe make_recipe(const Measurement& measurement);

struct BenchPlan {
  struct Entry {
    std::string name;
    Location where;
    std::size_t bench = 0;
    std::vector<std::size_t> offsets;  ///< Of each of the recipe's probes, among the outputs of the bench.
    Recipe recipe;

    std::vector<double> values(const std::vector<double>& bench_outputs) const;
  };

  /// The first entry of the bench on which two sets of its outputs disagree, or null.
  const Entry* first_difference(std::size_t bench, const std::vector<double>& a,
                                const std::vector<double>& b) const;

  std::vector<Bench> benches;
  std::vector<Entry> entries;  ///< One per measurement.
};

/// `scale` is the library's metres per unit of size. Throws InputError.
BenchPlan plan_benches(const Scope& top, Scaling scale, const std::vector<Measurement>& measurements);

}  // namespace cornerkit::spice
