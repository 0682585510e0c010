// The netlists of the built-in benches. All throw InputError for a device that does not fit its model.
#pragma once

#include <vector>

#include "bench/scaling.hpp"
#include "netlist/scope.hpp"
#include "spice/measurement.hpp"

namespace cornerkit::spice {

/// What a circuit of devices may leave out, since each source and each saved current slows every analysis.
struct Wiring {
  bool drives_body = true;  ///< Else the body is on ground.
  bool saves_gate_current = true;
};

/// Each device with its source on ground, and its other terminals on sources that the worker drives.
std::vector<Statement> device_circuit(const Scope& top, Scaling scale, const std::vector<Device>& devices,
                                      const Wiring& wiring = {});

/// A ring of inverters that starts with one edge in it.
std::vector<Statement> ring_circuit(const Scope& top, Scaling scale, const Measurement& ring);

}  // namespace cornerkit::spice
