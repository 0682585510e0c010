// The primitive tests that a worker can make on a loaded circuit. Measurements are built from them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "spice/measurement.hpp"

namespace cornerkit::spice {

/// Voltages and currents are in the n-type convention. A bipolar's base counts as its gate and its
/// collector as its drain; a two-terminal device hangs on the drain.
struct Probe {
  enum class Kind {
    DrainCurrents,  ///< Id at each bias.
    GateCurrents,   ///< Ig at each bias.
    /// Where gm peaks, where its tangent meets Id = 0, and gm. Then the relative height of a second peak,
    /// which is 0 if there is none or the search followed a hint.
    PeakGm,
    Crossing,     ///< Where the current rises through `current`, and Ig there.
    Capacitance,  ///< Into the gate, or into a two-terminal device.
    Ring,         ///< The delay per stage.
    Netlist,      ///< The value of `expression`.
  };

  Kind kind = Kind::DrainCurrents;
  std::size_t device = 0;  ///< Its number in the deck.
  double polarity = 1;
  bool has_gate = true;
  std::vector<Bias> biases;

  /// A search follows biases[0] + x direction, for x from `low` to `high`.
  Bias direction;
  double low = 0;
  double high = 0;
  double current = 0;
  bool adds_gate_current = false;
  /// A junction's current soon overflows, so its search walks from here instead of scanning the range.
  std::optional<double> start;
  /// The x that is expected from the nominal point. It saves work and does not change the answer.
  std::optional<double> hint;
  double nominal_gm = 0;            ///< By which a PeakGm can tell that its hint has led it astray.
  bool may_have_two_peaks = false;  ///< A hint leads to the nearest, so the search then ignores it.
  /// If set, the search first glances at a few biases this far apart about the hint. That can move its answer
  /// by a microvolt or two.
  std::optional<double> glance_step;

  double frequency = 0;
  bool into_drain = false;  ///< The capacitance is that of a transistor's drain, and not of its gate.

  int stages = 0;
  double vdd = 0;
  /// The delay that sets the ring's fixed time step. Without it the result is a rough pilot.
  std::optional<double> expected_delay;

  std::string analysis;
  std::string expression;

  bool operator==(const Probe&) const = default;

  bool is_search() const { return kind == Kind::PeakGm || kind == Kind::Crossing; }
  bool follows_hint() const { return hint && !may_have_two_peaks; }
  /// Whether a DC sweep serves it.
  bool is_static() const { return is_search() || kind == Kind::DrainCurrents || kind == Kind::GateCurrents; }

  std::size_t outputs() const {
    if (kind == Kind::DrainCurrents || kind == Kind::GateCurrents) return biases.size();
    return kind == Kind::PeakGm ? 4 : kind == Kind::Crossing ? 2 : 1;
  }

  template <class Visit>
  void fields(Visit& visit) {
    visit(kind, device, polarity, has_gate, biases, direction, low, high, current, adds_gate_current, start,
          hint, nominal_gm, may_have_two_peaks, glance_step, frequency, into_drain, stages, vdd,
          expected_delay, analysis, expression);
  }
};

/// The currents into a device at one bias.
struct Currents {
  double drain = 0;
  double gate = 0;
};

/// Why a bench gave no result at a point.
struct Fault {
  enum class Kind {
    None,
    Refused,   ///< ngspice does not accept the circuit or its parameters.
    NoAnswer,  ///< It was simulated, but holds nothing like what was to be measured.
    Diverged,  ///< An analysis did not converge or did not reach its end.
    Lost,      ///< The worker crashed or ran out of time.
  };

  Kind kind = Kind::None;
  std::string cause;
  std::string line;        ///< The line of the netlist that ngspice blames, if it names one.
  std::string subcircuit;  ///< The name of the subcircuit that holds that line.

  explicit operator bool() const { return kind != Kind::None; }

  template <class Visit>
  void fields(Visit& visit) {
    visit(kind, cause, line, subcircuit);
  }
};

/// The names that benches and workers agree on. A terminal is 'g', 'd' or 'b'.
inline std::string terminal_node(char terminal, std::size_t device) {
  return std::string("ck") + terminal + std::to_string(device);
}
constexpr const char* kStepSource = "vckstep";
constexpr const char* kRingOutput = "ckout";
/// The ring's edge passes this many stages before it reaches the output.
constexpr int kRingLeadStages = 5;

/// The edges at a ring's output that pass before its period is timed. A short ring's nodes do not come to
/// rest between edges, so it takes longer to settle.
inline std::size_t settling_edges(const Probe& ring) {
  return ring.stages < 7 ? 4 : 0;
}

/// The stage delays from the start to just after that period.
inline double stages_to_simulate(const Probe& ring) {
  return kRingLeadStages + 1 + static_cast<double>(settling_edges(ring) + 2) * ring.stages;
}

}  // namespace cornerkit::spice
