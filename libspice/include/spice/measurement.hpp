// What to measure, as a process control monitor (PCM) tester would.
//
// Biases and results are in SI units and in the n-type convention: for a PMOS or PNP all voltages and
// currents are negated on the way in and out. An enhancement PMOS so has a positive threshold here.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "spice/library.hpp"

namespace cornerkit::spice {

enum class DeviceType { Nmos, Pmos, Npn, Pnp, Diode, Resistor, Capacitor };

inline bool is_mosfet(DeviceType type) {
  return type == DeviceType::Nmos || type == DeviceType::Pmos;
}

inline bool is_bipolar(DeviceType type) {
  return type == DeviceType::Npn || type == DeviceType::Pnp;
}

inline bool is_p_type(DeviceType type) {
  return type == DeviceType::Pmos || type == DeviceType::Pnp;
}

struct Device {
  std::string name;
  std::string model;  ///< A subcircuit if there is one of that name, else a card.
  DeviceType type = DeviceType::Nmos;
  std::optional<double> w;  ///< Metres, whatever scale the library sets.
  std::optional<double> l;
  std::optional<double> vdd;
  std::vector<Assignment> instance;  ///< Further instance parameters, in the library's units.
  /// The terminal at each pin: d g s b, c b e s, or p n b, or "open". Empty: in that order, with a thermal
  /// pin open and any other further pins on the last.
  std::vector<std::string> pins;
  Location where;
};

/// What subcircuits call their width, for `side` "w", or their length, for "l". The first that one has
/// counts.
const std::vector<std::string>& size_parameters(const std::string& side);

/// The number of copies in parallel: the instance parameter `m`.
double multiplier(const Device& device);

enum class Measure {
  VthGm,             ///< Tangent at peak gm, less vds/2.
  VthCc,             ///< Vgs at which Id is `current`, at a low vds.
  VthSat,            ///< The same at vds = vdd.
  Idsat,             ///< Id at vgs = vds = vdd.
  Idlin,             ///< Id at vgs = vdd and a low vds.
  Ron,               ///< vds / Idlin.
  Ioff,              ///< Id at vgs = 0 and vds = vdd.
  Gm,                ///< dId/dVgs.
  GmMax,             ///< Peak gm at a low vds.
  Gds,               ///< dId/dVds.
  EarlyVoltage,      ///< Id / gds - vds; for a bipolar, the same with Ic and vce.
  BodyEffect,        ///< Rise of VthGm from no body bias to `vsb`.
  Gamma,             ///< That rise over sqrt(0.7 + vsb) - sqrt(0.7).
  Slope,             ///< Volts of gate per decade, over the decade below `current`.
  Capacitance,       ///< Of the gate against all else, or of a two-terminal device.
  Tox,               ///< 3.9 eps0 W L / Capacitance.
  Resistance,        ///< At `voltage`.
  SheetResistance,   ///< Resistance W / L.
  DiodeVoltage,      ///< At `current`; for a bipolar, Vbe at that emitter current and vcb = 0.
  Ic,                ///< At vbe and vce.
  Beta,              ///< Ic / Ib.
  RingDelay,         ///< Period / (2 stages) of a ring of `device` (NMOS) and `partner` (PMOS).
  Netlist,           ///< `expression` after `analysis` of `netlist`.
  DrainCurrents,     ///< Id at each of `points`: the only measure with more than one value.
  DrainCapacitance,  ///< Of the drain against all else, with the gate off and vds = vdd / 2.
  CvDelay,           ///< (Capacitance + DrainCapacitance) vdd / Idsat, each at its default bias.
};

/// Terminal voltages against the source. Reverse body bias is a negative vbs.
struct Bias {
  double vgs = 0;
  double vds = 0;
  double vbs = 0;

  bool operator==(const Bias&) const = default;
};

/// A bias that is left out takes the default of its measure; docs/jobs/pcm.md lists them.
struct Measurement {
  std::string name;
  Measure measure = Measure::Idsat;
  Device device;            ///< Not used by Netlist.
  double temperature = 27;  ///< Celsius.

  std::optional<double> vgs;      ///< Vbe for a bipolar.
  std::optional<double> vds;      ///< Vce for a bipolar; a ring's supply.
  std::optional<double> vsb;      ///< Reverse body bias.
  std::optional<double> voltage;  ///< Across a two-terminal device.
  std::optional<double> current;
  std::optional<double> frequency;

  Device partner;
  int stages = 7;
  double load = 0;  ///< Farads on each stage of the ring.

  std::vector<Statement> netlist;
  std::string analysis;    ///< "op", or "dc", "ac" or "tran" with ngspice's arguments.
  std::string expression;  ///< Of v(node) and i(source), reduced to one number.

  std::vector<Bias> points;
  Location where;
};

}  // namespace cornerkit::spice
