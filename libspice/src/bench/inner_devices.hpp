// What a subcircuit is made of, and which of its pins lead to which terminal of the device within.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "netlist/scope.hpp"
#include "spice/measurement.hpp"

namespace cornerkit::spice {

std::optional<DeviceType> type_of_card(const Scope& top, const Statement& card);

/// The devices of a subcircuit, and of those that it calls.
class InnerDevices {
 public:
  using Names = std::vector<std::string>;

  InnerDevices(const Scope& top, const Scope& subcircuit);

  bool empty() const { return devices_.empty(); }
  bool has(DeviceType type) const;
  /// Whether resistors lead from one node to the other.
  bool conducts(const std::string& from, const std::string& to) const;

  /// For each device of `type` whose terminals lead to pins of their own, directly or through resistors: the
  /// terminal at each pin, as in Device::pins. Other pins get the last terminal, the body or substrate.
  std::vector<Names> pin_orders(DeviceType type) const;
  /// Whether the main device of `type` may be missing from pin_orders(), which then shows only its
  /// parasitics.
  bool may_hide(DeviceType type) const;
  /// Whether a MOSFET's body is on one end of its channel. Nothing else tells a source from a drain.
  bool body_marks_source(DeviceType type) const;
  /// A diode's `order`, with each further pin that another junction reaches from the anode put on the anode.
  /// On the substrate's terminal that junction would conduct beside the diode.
  Names with_side_junctions_shorted(Names order) const;

 private:
  struct Part {
    DeviceType type;
    Names nodes;  ///< In the outer subcircuit's own names.
  };

  void collect(const Scope& scope, const std::string& path, const std::map<std::string, std::string>& outer,
               int depth);
  /// The nearest pin that resistors join to `node`.
  std::optional<std::size_t> pin_at(const std::string& node) const;
  /// The nodes that resistors join to `node`, nearest first.
  Names through_resistors(const std::string& node) const;
  std::optional<Names> trace(const Part& part) const;
  std::vector<Names> resistor_orders() const;

  const Scope& top_;
  const Names& pins_;
  std::vector<Part> devices_;
  bool has_other_elements_ = false;  ///< Sources, inductors, JFETs and cards of no known type.
};

}  // namespace cornerkit::spice
