// Cards that count in other units than a device's `w` and `l` assume. ngspice simulates them without a word.
#pragma once

#include <string>
#include <vector>

#include "netlist/scope.hpp"
#include "spice/measurement.hpp"

namespace cornerkit::spice {

/// Whether the device is a bare diode, resistor or capacitor card whose values are not per metre or per
/// square. A `w` and `l` then mean nothing to it.
bool is_card_of_fixed_size(const Scope& top, const Device& device);

/// Remarks on a size that the device's card cannot use or needs, and on card values in HSPICE's units.
std::vector<std::string> card_unit_remarks(const Scope& top, const Device& device);

}  // namespace cornerkit::spice
