// Which terminal each pin of a subcircuit is, for a device that states no `pins`.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "netlist/scope.hpp"
#include "spice/measurement.hpp"

namespace cornerkit::spice {

inline constexpr const char* kOpenPin = "open";

/// "d g s b", "c b e s" or "p n b".
std::vector<std::string> terminals_of(DeviceType type);

struct DefaultPins {
  std::vector<std::string> terminals;  ///< As Device::pins. Too many, if the subcircuit has too few pins.
  std::optional<std::string> remark;   ///< What was decided, unless the order is the usual one.
};

/// The terminals in their usual order, unless the pins' names spell another or the subcircuit's wiring proves
/// one. Further pins go on the last terminal, as suits a well. A thermal pin's voltage is a rise in
/// temperature, so it stays open.
DefaultPins default_pins(const Scope& top, const Scope& subcircuit, DeviceType type);

}  // namespace cornerkit::spice
