#include "bench/pins.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <span>

#include "bench/inner_devices.hpp"
#include "spice/text.hpp"

namespace cornerkit::spice {
namespace {

using PinOrder = std::vector<std::string>;

// The names of thermal pins, and the starts of longer ones such as `tjunc` or `temp1`.
constexpr std::array<std::string_view, 4> kThermalPins{"t", "th", "tc", "tn"};
constexpr std::array<std::string_view, 7> kThermalPinStarts{"dt",    "tj",    "temp", "tnode",
                                                            "therm", "tcase", "tamb"};
// The names of what lies under a resistor or capacitor. A well or bulk is not among them, since it is a plate
// of a MOS capacitor.
constexpr std::array<std::string_view, 4> kSubstratePins{"sub", "substrate", "psub", "bn"};
constexpr std::array<std::string_view, 5> kWellPins{"bulk", "body", "well", "nwell", "pwell"};

bool is_thermal_pin(std::string_view pin) {
  return std::ranges::count(kThermalPins, pin) > 0 ||
         std::ranges::any_of(kThermalPinStarts,
                             [&](std::string_view start) { return pin.starts_with(start); });
}

// The terminal that a pin's name spells, as `g` and `gate` do, or nothing.
std::string terminal_spelt_by(const std::string& pin, DeviceType type) {
  using Spellings = std::map<std::string, std::string>;
  static const Spellings kMosfet{{"d", "d"},      {"drain", "d"}, {"g", "g"},    {"gate", "g"}, {"s", "s"},
                                 {"source", "s"}, {"b", "b"},     {"body", "b"}, {"bulk", "b"}};
  static const Spellings kBipolar{{"c", "c"},    {"collector", "c"}, {"b", "b"},
                                  {"base", "b"}, {"e", "e"},         {"emitter", "e"},
                                  {"s", "s"},    {"sub", "s"},       {"substrate", "s"}};
  static const Spellings kDiode{{"a", "p"}, {"anode", "p"}, {"c", "n"}, {"k", "n"}, {"cathode", "n"}};
  if (type == DeviceType::Resistor || type == DeviceType::Capacitor) return "";
  const Spellings& spellings = type == DeviceType::Diode ? kDiode : is_bipolar(type) ? kBipolar : kMosfet;
  return spellings.contains(pin) ? spellings.at(pin) : "";
}

// A resistor or capacitor of three pins, one of which has one of `names`.
std::optional<PinOrder> order_about_substrate(const PinOrder& declared,
                                              std::span<const std::string_view> names) {
  const auto is_substrate = [&](const std::string& pin) { return std::ranges::count(names, pin) > 0; };
  if (declared.size() != 3 || std::ranges::count_if(declared, is_substrate) != 1) return std::nullopt;
  PinOrder order{"p", "n"};
  order.insert(order.begin() + (std::ranges::find_if(declared, is_substrate) - declared.begin()), "b");
  return order;
}

std::optional<PinOrder> order_by_names(const PinOrder& declared, DeviceType type) {
  if (type == DeviceType::Resistor || type == DeviceType::Capacitor)
    return order_about_substrate(declared, kSubstratePins);
  const PinOrder usual = terminals_of(type);
  PinOrder spelt;
  for (std::size_t i = 0; i < std::min(declared.size(), usual.size()); ++i)
    spelt.push_back(terminal_spelt_by(declared[i], type));
  // The body's pin may have any name, if it comes last.
  if (!std::is_permutation(spelt.begin(), spelt.end(), usual.begin())) spelt.resize(usual.size() - 1);
  if (!std::is_permutation(spelt.begin(), spelt.end(), usual.begin())) return std::nullopt;
  return spelt;
}

// Nothing if any inner device of the type is wired in the usual order, since the others are then its
// parasitics.
std::optional<PinOrder> order_by_wiring(const InnerDevices& inner, DeviceType type) {
  // Every pin of a capacitor has some capacitance to the others, so its wiring tells nothing.
  if (type == DeviceType::Capacitor) return std::nullopt;
  const PinOrder usual = terminals_of(type);
  const auto is_usual = [&](const PinOrder& order) {
    return std::equal(usual.begin(), usual.end() - 1, order.begin());
  };
  const std::vector<PinOrder> orders = inner.pin_orders(type);
  if (orders.empty() || std::ranges::any_of(orders, is_usual)) return std::nullopt;
  return type == DeviceType::Diode ? inner.with_side_junctions_shorted(orders.front()) : orders.front();
}

// Whether a subcircuit that is wired in this order cannot be meant for the usual one.
bool rules_out_usual_order(const PinOrder& wired, const InnerDevices& inner, DeviceType type) {
  const bool only_reverses_channel = wired[0] == "s" && wired[1] == "g" && wired[2] == "d";
  return !inner.may_hide(type) && (!only_reverses_channel || inner.body_marks_source(type));
}

}  // namespace

std::vector<std::string> terminals_of(DeviceType type) {
  if (is_mosfet(type)) return {"d", "g", "s", "b"};
  if (is_bipolar(type)) return {"c", "b", "e", "s"};
  return {"p", "n", "b"};
}

DefaultPins default_pins(const Scope& top, const Scope& subcircuit, DeviceType type) {
  const PinOrder& declared = subcircuit.owner->words;
  const PinOrder usual = terminals_of(type);
  if (declared.size() + 1 < usual.size()) return {usual};

  std::optional<PinOrder> order = order_by_names(declared, type);
  const char* reason = order ? "its name" : "its wiring";
  std::optional<PinOrder> possible;
  if (!order) {
    const InnerDevices inner(top, subcircuit);
    const std::optional<PinOrder> wired = order_by_wiring(inner, type);
    if (wired) (rules_out_usual_order(*wired, inner, type) ? order : possible) = wired;
    if (type == DeviceType::Capacitor) possible = order_about_substrate(declared, kWellPins);
    if (possible == usual) possible.reset();
  }
  PinOrder pins = order.value_or(usual);
  pins.resize(declared.size(), usual.back());

  // A well on the body's terminal needs no remark, but any pin beyond that one does.
  PinOrder choices;
  for (std::size_t i = 0; i < pins.size(); ++i) {
    if (pins[i] == usual.back() && is_thermal_pin(declared[i])) {
      pins[i] = kOpenPin;
      choices.push_back(fmt::format("'{}' is left open, as a thermal pin", declared[i]));
    } else if (i >= usual.size() && pins[i] == usual.back()) {
      choices.push_back(fmt::format("'{}' is tied to the terminal {}", declared[i], pins[i]));
    } else if (i >= usual.size() || pins[i] != usual[i]) {
      choices.push_back(fmt::format("'{}' is the terminal {} by {}", declared[i], pins[i], reason));
    }
  }
  if (possible) {
    return {pins, fmt::format("the pins of '{}' are taken in the usual order, but could also mean [{}]; "
                              "confirm or change that with `pins: [{}]`",
                              subcircuit.owner->name, join(*possible, ", "), join(pins, ", "))};
  }
  if (choices.empty()) return {pins};
  return {pins, fmt::format("of the pins of '{}', {}; confirm or change that with `pins: [{}]`",
                            subcircuit.owner->name, join(choices, " and "), join(pins, ", "))};
}

}  // namespace cornerkit::spice
