// Gives a job's device its pins and sizes. All throw InputError for a device that does not fit its model.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "bench/scaling.hpp"
#include "netlist/scope.hpp"
#include "spice/measurement.hpp"

namespace cornerkit::spice {

/// Whether it has a gate or a base.
bool has_control_terminal(DeviceType type);

/// What device_instance() decides about the device's pins and sizes that its user should know.
std::vector<std::string> device_warnings(const Scope& top, Scaling scale, const Device& device);

/// The device alone. `name` follows the element's letter; `nodes` are for the drain, gate, source and body.
Statement device_instance(const Scope& top, Scaling scale, const Device& device, const std::string& name,
                          const std::array<std::string, 4>& nodes);

/// A level 3 diode card takes its size as `w` and `l`, or as `area` and `pj`. For a device that gets the
/// second form, this is the same device in the first.
std::optional<Device> sized_by_sides(const Scope& top, Scaling scale, Device device);

}  // namespace cornerkit::spice
