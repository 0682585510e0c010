#include "bench/card_units.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "netlist/card_values.hpp"
#include "spice/text.hpp"

namespace cornerkit::spice {
namespace {

// A junction has 1e-5 to 1e-2 F per square metre, and even a power diode under 1e-8 F in all.
constexpr double kLeastCapacitanceDensity = 1e-6;
// Its saturation current is above 1e-9 A per square metre in silicon. That of a whole diode is mostly below
// this, though a Schottky or power diode's is not.
constexpr double kLeastCurrentDensity = 1e-11;

enum class CardSize { Unknown, Fixed, Scalable };

std::optional<double> first_positive(const Scope& top, const Statement& card,
                                     std::initializer_list<const char*> aliases) {
  for (const char* name : aliases) {
    if (const auto value = card_value(top, card, name); value > 0.0) return value;
  }
  return std::nullopt;
}

CardSize size_of_diode(const Scope& top, const Statement& card) {
  // Level 3 has rules of its own, and a default area shows the unit; device_element.cpp remarks on both.
  if (card_value(top, card, "level").value_or(1) != 1 || card.find("area") != nullptr)
    return CardSize::Unknown;
  if (const auto capacitance = first_positive(top, card, {"cjo", "cj0", "cj"}))
    return *capacitance < kLeastCapacitanceDensity ? CardSize::Fixed : CardSize::Scalable;
  return first_positive(top, card, {"is", "js"}).value_or(0) < kLeastCurrentDensity ? CardSize::Fixed
                                                                                    : CardSize::Unknown;
}

const Statement* bare_card(const Scope& top, const Device& device) {
  const std::string model = lower(device.model);
  const auto* cards = top.find_subcircuit(model) == nullptr ? top.find_cards(model) : nullptr;
  return cards == nullptr || is_osdi_card(*cards->front()) ? nullptr : cards->front();
}

CardSize size_of_card(const Scope& top, const Device& device) {
  const Statement* card = bare_card(top, device);
  if (card == nullptr) return CardSize::Unknown;
  const auto states = [&](std::initializer_list<const char*> names) {
    return std::ranges::any_of(names, [&](const char* name) { return card->find(name) != nullptr; });
  };
  if (device.type == DeviceType::Diode) return size_of_diode(top, *card);
  if (device.type == DeviceType::Resistor) return states({"rsh"}) ? CardSize::Scalable : CardSize::Fixed;
  if (device.type != DeviceType::Capacitor) return CardSize::Unknown;
  if (states({"cap"})) return CardSize::Fixed;
  return states({"cj", "cox", "cjsw", "capsw", "thick"}) ? CardSize::Scalable : CardSize::Fixed;
}

std::optional<std::string> size_remark(const Scope& top, const Device& device) {
  const CardSize size = size_of_card(top, device);
  if (size == CardSize::Unknown) return std::nullopt;
  const std::string card = fmt::format("card '{}' ({})", device.model, bare_card(top, device)->where.str());
  const bool is_diode = device.type == DeviceType::Diode;
  const auto has_own = [&](std::initializer_list<std::string_view> names) {
    return std::ranges::any_of(
        device.instance, [&](const Assignment& each) { return std::ranges::count(names, each.name) > 0; });
  };
  if (has_own({"area"})) return std::nullopt;

  if (size == CardSize::Fixed && is_diode && device.w && device.l) {
    return fmt::format(
        "w and l multiply {} by an area of {:g}, but its values are too small to be per square metre; leave "
        "w "
        "and l out, and give any factor as `instance: {{area: N}}`",
        card, *device.w * *device.l);
  }
  if (size == CardSize::Fixed && (device.w || device.l))
    return card + " has no value per square or per area, so w and l change nothing in it";
  if (size == CardSize::Scalable && !device.w && !device.l && !has_own({"w", "l", "r", "c"})) {
    return is_diode ? card + " has values per square metre, so without w and l this is a diode of 1 m2"
                    : card + " scales with w and l; without them ngspice takes the card's default size";
  }
  return std::nullopt;
}

// HSPICE takes an oxide above 1 as angstroms.
std::optional<std::string> oxide_remark(const Scope& top, const Device& device) {
  if (!is_mosfet(device.type)) return std::nullopt;
  const std::vector<const Statement*> cards = find_cards(top, lower(device.model), device.where);
  const auto card = std::ranges::find_if(cards, [](const Statement* each) { return each->find("tox"); });
  const auto oxide = card != cards.end() ? card_value(top, **card, "tox") : std::nullopt;
  if (!(oxide > 1.0)) return std::nullopt;
  return fmt::format(
      "ngspice takes the tox={0:g} of card '{1}' ({2}) as metres; for angstroms write {0:g}e-10", *oxide,
      (*card)->name, (*card)->where.str());
}

}  // namespace

bool is_card_of_fixed_size(const Scope& top, const Device& device) {
  return size_of_card(top, device) == CardSize::Fixed;
}

std::vector<std::string> card_unit_remarks(const Scope& top, const Device& device) {
  std::vector<std::string> remarks;
  for (const auto& remark : {size_remark(top, device), oxide_remark(top, device)}) {
    if (remark) remarks.push_back(*remark);
  }
  return remarks;
}

}  // namespace cornerkit::spice
