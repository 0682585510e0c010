// Measurements other than a MOSFET's drain current: capacitances, junction currents, and the terminal
// currents of diodes, bipolars and resistors.
#pragma once

#include <array>
#include <bitset>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "extract/iv.hpp"
#include "extract/job_key.hpp"
#include "spice/measurement.hpp"

namespace cornerkit::extract {

/// What a stage can fit. The first four are a MOSFET's, and the last two any other device's.
enum class Quantity {
  DrainCurrent,
  GateCapacitance,
  JunctionCapacitance,
  JunctionCurrent,
  Current,
  Capacitance,
};

/// As a job writes it, such as "gate_capacitance".
std::string_view name_of(Quantity quantity);
/// The same with a space, for people.
std::string describe(Quantity quantity);
const std::vector<Quantity>& all_quantities();

/// Terminals are numbered as a MOSFET's. A bipolar's are c, b, e and s, and another device's p, none, n and
/// b.
enum Terminal : std::size_t { kDrain, kGate, kSource, kBody };
constexpr std::size_t kTerminals = 4;
using Terminals = std::bitset<kTerminals>;
using Voltages = std::array<double, kTerminals>;

/// A MOSFET's diffusions, in m^2 and m.
struct Diffusions {
  std::optional<double> ad, as, pd, ps;
  auto operator<=>(const Diffusions&) const = default;
};

struct Reading {
  Voltages volts{};  ///< Against ground.
  double value = 0;  ///< A or F.
  double floor = 0;  ///< Errors are relative to the value, or to this if it is larger.
  int line = 0;
};

/// One quantity of one device at one temperature, from one file.
struct Trace {
  Quantity quantity = Quantity::Current;
  std::string name;  ///< As the file has it, such as "cgg".
  std::string file;
  /// A current flows into the `sensed` terminals. A capacitance is the charge on them per volt on the
  /// `driven` ones, negated unless the two sets are the same.
  Terminals sensed, driven;
  double frequency = 1e5;

  std::optional<double> w, l;  ///< Of one finger of one device, to which the values are scaled too.
  Diffusions diffusions;
  double temperature = 27;
  double weight = 1;
  double noise = 0;  ///< The standard deviation of a small current; 0 if it is not known.
  std::vector<Reading> readings;

  bool is_capacitance() const { return driven.any(); }
  Geometry size() const { return {w.value_or(0), l.value_or(0)}; }
};

struct TraceErrors {
  std::size_t points = 0;
  double rms = 0;
  double worst = 0;

  void add(double error);
  void add(const TraceErrors& more);
};

double relative_error(const Reading& reading, double model);
TraceErrors summarise_errors(const Trace& trace, const std::vector<double>& model);

/// What a fit minimises: the relative error of a capacitance, and for a current the logarithm of the ratio,
/// which is the same when small and still has a slope when the model is decades off.
double trace_residual(const Trace& trace, const Reading& reading, double model);

/// The traces of these quantities, thinned evenly to about `max_points` readings in all. 0 keeps them whole.
std::vector<Trace> select(const std::vector<Trace>& traces, const std::vector<Quantity>& quantities,
                          std::size_t max_points = 0);

std::size_t count_readings(const std::vector<Trace>& traces);

}  // namespace cornerkit::extract
