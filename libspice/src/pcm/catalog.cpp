// Tells a model's type, pins, size and supply from its cards and its name.
#include "spice/catalog.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "bench/card_units.hpp"
#include "bench/circuits.hpp"
#include "bench/inner_devices.hpp"
#include "bench/pins.hpp"
#include "netlist/card_values.hpp"
#include "spice/number.hpp"
#include "spice/text.hpp"

namespace cornerkit::spice {
namespace {

using CardList = std::vector<const Statement*>;
using PinNames = std::vector<std::string>;

// Fabs measure their wide transistor at about this width, in metres.
constexpr double kUsualTestWidth = 10e-6;
// A bin that spans less than this ratio is an island about one measured size.
constexpr double kNarrowBinRatio = 1.1;
// An edge below this, in metres, stands for no limit.
constexpr double kLeastStatedEdge = 5e-9;

// Rules of thumb for a MOSFET whose model states neither: the least length and the supply follow the oxide.
constexpr double kLengthPerOxide = 46;
constexpr double kOxideField = 0.45e9;  // Volts per metre.
constexpr double kSupplyOverField = 0.15;
constexpr double kUnstatedOxide = 20e-9;
const std::vector<double> kUsualLengths{45e-9,  65e-9,  90e-9,  130e-9, 180e-9,
                                        250e-9, 350e-9, 500e-9, 1e-6,   2e-6};
const std::vector<double> kUsualSupplies{1.0, 1.2, 1.5, 1.8, 2.5, 3.3, 5};

double nearest_usual(const std::vector<double>& usual, double value) {
  return std::ranges::min(usual, {}, [&](double each) { return std::abs(std::log(each / value)); });
}

std::optional<DeviceType> type_in_name(const std::string& name) {
  const auto holds = [&](const char* part) { return name.find(part) != std::string::npos; };
  if (holds("cap") || holds("mim") || holds("var")) return DeviceType::Capacitor;
  if (holds("diode") || holds("schottky")) return DeviceType::Diode;
  if (holds("res")) return DeviceType::Resistor;
  return std::nullopt;
}

// The `pins` that a job must state, so that they need no remark. Empty for the usual order.
PinNames unusual_pins(PinNames pins, DeviceType type) {
  PinNames usual = terminals_of(type);
  usual.resize(pins.size(), terminals_of(type).back());
  for (std::size_t i = 0; i < pins.size(); ++i) {
    if (pins[i] != usual[i] && pins[i] != kOpenPin) return pins;
  }
  return {};
}

// A bipolar often holds a parasitic of the other type. The main one is wired as the pins' names or their
// usual order say.
int bipolar_evidence(const Scope& top, const Scope& subcircuit, const InnerDevices& inner, DeviceType type) {
  const std::vector<PinNames> orders = inner.pin_orders(type);
  if (orders.empty()) return 0;
  PinNames expected = default_pins(top, subcircuit, type).terminals;
  std::ranges::replace(expected, std::string(kOpenPin), terminals_of(type).back());
  return std::ranges::count(orders, expected) == 0 ? 1 : unusual_pins(expected, type).empty() ? 3 : 2;
}

// A transistor is one whose terminals reach the pins. Otherwise the name decides, and then what joins the
// pins.
std::optional<CatalogEntry> describe_subcircuit(const Scope& top, const Scope& subcircuit) {
  using enum DeviceType;
  constexpr std::size_t kMostPins = 6;
  const PinNames& pins = subcircuit.owner->words;
  const InnerDevices inner(top, subcircuit);
  if (inner.empty() || pins.size() < 2 || pins.size() > kMostPins) return std::nullopt;
  if (inner.has(Nmos) && inner.has(Pmos)) return std::nullopt;  // A gate or a cell.

  const auto entry = [&](DeviceType type, std::string guess) {
    PinNames order = unusual_pins(default_pins(top, subcircuit, type).terminals, type);
    if (!order.empty() && !guess.empty()) guess += "; pins";
    return CatalogEntry{.device = {.model = subcircuit.owner->name, .type = type, .pins = std::move(order)},
                        .type_guess = std::move(guess)};
  };
  // A varactor or a diode may hold a transistor.
  const std::optional<DeviceType> named = type_in_name(subcircuit.owner->name);
  if (named != Capacitor && named != Diode) {
    for (const DeviceType type : {Nmos, Pmos}) {
      if (!inner.pin_orders(type).empty()) return entry(type, "");
    }
    const int npn = bipolar_evidence(top, subcircuit, inner, Npn);
    const int pnp = bipolar_evidence(top, subcircuit, inner, Pnp);
    if (npn + pnp > 0) return entry(npn >= pnp ? Npn : Pnp, npn == pnp ? "type, as it holds a PNP too" : "");
  }

  if (named) return entry(*named, "type from the name");
  if (pins.size() > 3) return std::nullopt;
  const PinNames order = default_pins(top, subcircuit, Resistor).terminals;
  const auto pin_of = [&](const char* terminal) {
    return pins[std::ranges::find(order, terminal) - order.begin()];
  };
  if (inner.conducts(pin_of("p"), pin_of("n"))) return entry(Resistor, "type from its elements");
  for (const DeviceType type : {Diode, Capacitor}) {
    if (inner.has(type)) return entry(type, "type from its elements");
  }
  return std::nullopt;
}

// "nmos_3p3" gives 3.3, "nfet_01v8" 1.8 and "nch_5v" 5.
std::optional<double> supply_in_name(const std::string& name) {
  constexpr const char* kDigits = "0123456789";
  for (std::size_t start = name.find_first_of(kDigits); start != std::string::npos;) {
    const std::size_t mark = name.find_first_not_of(kDigits, start);
    if (mark == std::string::npos) break;
    const std::size_t end = std::min(name.find_first_not_of(kDigits, mark + 1), name.size());
    if (name[mark] == 'v' || (name[mark] == 'p' && end > mark + 1)) {
      const std::string text =
          name.substr(start, mark - start) + '.' + name.substr(mark + 1, end - mark - 1) + '0';
      const std::optional<double> volts = parse_number(text, NumberSyntax::Plain);
      if (volts >= kUsualSupplies.front() / 2) return volts;
    }
    start = name.find_first_of(kDigits, mark);
  }
  return std::nullopt;
}

// The least length of any bin, at the width nearest to the usual one.
std::optional<std::pair<double, double>> binned_size(const Scope& top, const CardList& cards) {
  std::optional<std::pair<double, double>> best;
  const auto rank = [](const std::pair<double, double>& size) {
    return std::pair(size.second, std::abs(std::log(size.first / kUsualTestWidth)));
  };
  for (const Statement* card : cards) {
    const auto size_near = [&](const std::string& side, double wanted) {
      const double least = card_value(top, *card, side + "min").value_or(0);
      const double most = std::max(least, card_value(top, *card, side + "max").value_or(1));
      const double size =
          most < kNarrowBinRatio * least ? (least + most) / 2 : std::clamp(wanted, least, most);
      return *parse_number(fmt::format("{:.6g}", size), NumberSyntax::Plain);
    };
    const std::pair size{size_near("w", kUsualTestWidth), size_near("l", 0)};
    if (size.second >= kLeastStatedEdge && (!best || rank(size) < rank(*best))) best = size;
  }
  return best;
}

void size_mosfet(const Scope& top, CatalogEntry& entry) {
  Device& device = entry.device;
  CardList cards = find_cards(top, device.model, {});
  std::erase_if(cards, [&](const Statement* card) { return type_of_card(top, *card) != device.type; });
  std::optional<double> oxide;
  for (const char* key : {"toxe", "tox", "toxo"}) {
    if (!(oxide > 0.0) && !cards.empty()) oxide = card_value(top, *cards.front(), key);
  }
  const std::string source = oxide > 0.0 ? "from the oxide" : "from nothing in the library";
  if (!(oxide > 0.0)) oxide = kUnstatedOxide;

  const auto binned = binned_size(top, cards);
  std::tie(device.w, device.l) =
      binned.value_or(std::pair(kUsualTestWidth, nearest_usual(kUsualLengths, kLengthPerOxide * *oxide)));
  entry.size_guess = binned ? "size from the bins" : "size " + source;

  device.vdd = supply_in_name(device.model);
  entry.supply_is_named = device.vdd.has_value();
  entry.supply_guess = device.vdd ? "vdd from the name" : "vdd " + source;
  if (!device.vdd) device.vdd = nearest_usual(kUsualSupplies, kOxideField * *oxide + kSupplyOverField);
}

bool makes_bench(const Scope& top, Scaling scale, const Device& device) {
  try {
    device_circuit(top, scale, {device});
    return true;
  } catch (const InputError&) {
    return false;
  }
}

// False if no size makes a bench of it.
bool give_size(const Scope& top, Scaling scale, CatalogEntry& entry) {
  // A resistor of ten squares, and a square junction or plate, each large enough for its edges not to count.
  constexpr std::pair kResistorSize{2e-6, 20e-6};
  constexpr std::pair kPlateSize{20e-6, 20e-6};

  Device& device = entry.device;
  if (is_mosfet(device.type)) {
    size_mosfet(top, entry);
  } else if (!is_bipolar(device.type) && !is_card_of_fixed_size(top, device)) {
    std::tie(device.w, device.l) = device.type == DeviceType::Resistor ? kResistorSize : kPlateSize;
    entry.size_guess = "size";
  }
  if (makes_bench(top, scale, device)) return true;

  // Some resistors come in one width, and some subcircuits have one fixed size.
  device.w = std::nullopt;
  if (device.type == DeviceType::Resistor && makes_bench(top, scale, device)) return true;
  device.l = std::nullopt;
  entry.size_guess.clear();
  return makes_bench(top, scale, device);
}

}  // namespace

Catalog list_devices(const Library& library) {
  const Scope top(library.statements);
  const Scaling scale(library);
  Catalog catalog;
  std::set<std::string> seen;
  for (const Statement& statement : library.statements) {
    if (statement.kind != Statement::Kind::Model && statement.kind != Statement::Kind::Subcircuit) continue;
    const std::string name(card_family(statement.name));
    if (!seen.insert(name).second) continue;

    std::optional<CatalogEntry> entry;
    if (const Scope* subcircuit = top.find_subcircuit(name)) {
      entry = describe_subcircuit(top, *subcircuit);
    } else if (statement.kind == Statement::Kind::Model) {
      if (const auto type = type_of_card(top, statement)) entry = {.device = {.model = name, .type = *type}};
    }

    if (entry && give_size(top, scale, *entry)) {
      catalog.devices.push_back(std::move(*entry));
    } else {
      catalog.others.push_back(name);
    }
  }
  return catalog;
}

}  // namespace cornerkit::spice
