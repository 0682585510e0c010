#include "bench/device_element.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "bench/card_units.hpp"
#include "bench/pins.hpp"
#include "netlist/expression.hpp"
#include "netlist/frame.hpp"
#include "spice/catalog.hpp"
#include "spice/number.hpp"
#include "spice/osdi_terminals.hpp"
#include "spice/text.hpp"

namespace cornerkit::spice {
namespace {

using Kind = Statement::Kind;
using Names = std::vector<std::string>;

constexpr double kSmallestSize = 1e-9;
constexpr double kLargestSize = 1e-2;

// Most of ngspice's models multiply w and l by `.option scale`. These MOSFETs do not, and only this diode
// does.
constexpr std::array<double, 8> kUnscaledMosfetLevels{4, 5, 6, 9, 55, 56, 57, 60};
constexpr double kScaledDiodeLevel = 3;
// A model whose own default area is this many times the device's must count in another unit.
constexpr double kForeignAreaRatio = 1e6;
constexpr double kSameScale = 1e-9;  // The rounding of a product that should be 1.

// The nodes for a transistor's drain, gate, source and body.
using Nodes = std::array<std::string, 4>;

struct TypeFacts {
  std::string name;
  char letter;
  Names card_types;
  Names terminals;  // In the order of Nodes; empty where there is none.
};

const TypeFacts& facts_of(DeviceType type) {
  static const std::array<TypeFacts, 7> kFacts{{{"nmos", 'm', {"nmos"}, {"d", "g", "s", "b"}},
                                                {"pmos", 'm', {"pmos"}, {"d", "g", "s", "b"}},
                                                {"npn", 'q', {"npn"}, {"c", "b", "e", "s"}},
                                                {"pnp", 'q', {"pnp"}, {"c", "b", "e", "s"}},
                                                {"diode", 'd', {"d"}, {"p", "", "n", "b"}},
                                                {"resistor", 'r', {"r", "res"}, {"p", "", "n", "b"}},
                                                {"capacitor", 'c', {"c", "cap"}, {"p", "", "n", "b"}}}};
  return kFacts.at(static_cast<std::size_t>(type));
}

[[noreturn]] void fail(const Device& device, const std::string& cause) {
  throw InputError(device.where, fmt::format("device '{}': {}", device.name, cause));
}

// Twelve digits undo the rounding of a division, which could move a size across a bin's edge.
std::string tidy_number(double value) {
  return fmt::format("{:.12g}", value);
}

void check_size(const Device& device, const char* name, std::optional<double> size) {
  if (!size || (*size >= kSmallestSize && *size <= kLargestSize)) return;
  fail(device,
       fmt::format("{} is {:g} m; sizes are metres whatever scale the library sets{}", name, *size,
                   *size > kLargestSize ? fmt::format(", so write {:g}u for micrometres", *size) : ""));
}

// A Verilog-A card that states no polarity may be any kind of device.
bool leaves_type_open(const Statement* card) {
  const std::string* type = card->find("type");
  return is_osdi_card(*card) && (card_type(*card) == card->words[0] || type == nullptr ||
                                 !parse_number(*type, NumberSyntax::Netlist));
}

void check_type(const Scope& top, const Device& device, bool is_subcircuit) {
  const TypeFacts& facts = facts_of(device.type);
  const auto cards = find_cards(top, device.model, device.where);
  const auto has_card = [&](const Names& types) {
    return std::ranges::any_of(
        cards, [&](const Statement* card) { return std::ranges::count(types, card_type(*card)) > 0; });
  };
  if (has_card(facts.card_types) || std::ranges::any_of(cards, leaves_type_open)) return;
  // A subcircuit may be built from anything, but one whose transistors are all of the other kind is a
  // mistake.
  const bool is_transistor = !facts.terminals[1].empty();
  const Names opposite{facts.letter == 'm' ? (is_p_type(device.type) ? "nmos" : "pmos")
                                           : (is_p_type(device.type) ? "npn" : "pnp")};
  if (is_subcircuit && !(is_transistor && has_card(opposite))) return;
  fail(device, fmt::format("its type is {}, but '{}' is of type {}", facts.name, device.model,
                           is_subcircuit ? opposite[0] : card_type(*cards[0])));
}

// The node at each pin. An open pin gets a node of its own, which is named after `element`.
Names pin_nodes(const Device& device, Names pins, const Nodes& nodes, const std::string& element) {
  const Names& terminals = facts_of(device.type).terminals;
  const Names named = terminals_of(device.type);
  for (std::size_t i = 0; i + 1 < named.size(); ++i) {
    if (std::ranges::count(pins, named[i], lower) == 0)
      fail(device, "no pin is the terminal '" + named[i] + "'");
  }
  for (std::size_t i = 0; i < pins.size(); ++i) {
    const auto terminal = std::ranges::find(terminals, lower(pins[i]));
    if (lower(pins[i]) == kOpenPin) {
      pins[i] = fmt::format("{}_open{}", element, i + 1);
    } else if (pins[i].empty() || terminal == terminals.end()) {
      fail(device,
           fmt::format("'{}' is not one of the terminals {}, or {}", pins[i], join(named, ", "), kOpenPin));
    } else {
      pins[i] = nodes.at(terminal - terminals.begin());
    }
  }
  return pins;
}

Names subcircuit_nodes(const Scope& top, const Device& device, const Scope& scope, const Nodes& nodes,
                       const std::string& element) {
  const Statement& subcircuit = *scope.owner;
  const Names pins = device.pins.empty() ? default_pins(top, scope, device.type).terminals : device.pins;
  if (pins.size() != subcircuit.words.size()) {
    fail(device, fmt::format("subcircuit '{}' has the {} pins {}, which do not fit {}", subcircuit.name,
                             subcircuit.words.size(), join(subcircuit.words, " "), join(pins, " ")));
  }
  return pin_nodes(device, pins, nodes, element);
}

double level_of(const Scope& scope, const Statement& card) {
  const std::string* level = card.find("level");
  Evaluation evaluation;
  return level == nullptr ? 1 : Frame(evaluation, scope).evaluate(*level, card.where).constant().value_or(1);
}

// The card of the diode to which the subcircuit hands its `area` as it is, or null.
const Statement* card_given_area(const Scope& subcircuit) {
  for (const Statement& element : subcircuit.body) {
    const bool is_diode = element.kind == Kind::Element && element.name[0] == 'd';
    const auto word = is_diode ? model_word(element, subcircuit) : std::nullopt;
    const std::string* area = element.find("area");
    if (word && area != nullptr && *area == "area")
      return subcircuit.find_cards(element.words[*word])->front();
  }
  return nullptr;
}

double default_area(const Statement& model) {
  const std::string* area = model.find("area");
  return area != nullptr ? parse_number(*area, NumberSyntax::Netlist).value_or(1) : 1;
}

// The unit of length, in metres, in which a level 3 diode's card states its densities. SKY130's are per
// square micron, and show it by a default area that undoes the scale: 1e12 under scale=1u.
double density_unit(const Statement& card, double scale) {
  return std::abs(default_area(card) * scale * scale - 1) < kSameScale ? scale : 1;
}

// The unit of length, in metres, of a diode subcircuit's `area` and perimeter.
double area_unit(const Scope& subcircuit, Scaling scale) {
  const Statement* card = card_given_area(subcircuit);
  if (card == nullptr) return scale.factor;
  if (level_of(subcircuit, *card) != kScaledDiodeLevel) return 1;
  return density_unit(*card, scale.factor) * (scale.covers_diode_area ? scale.factor : 1);
}

void size_subcircuit(const Device& device, const Scope& subcircuit, Scaling scale, Statement& element) {
  const auto assign = [&](const Names& keys, double value) {
    const auto key =
        std::ranges::find_if(keys, [&](const auto& name) { return subcircuit.params.contains(name); });
    if (key != keys.end()) element.assign(*key, tidy_number(value));
    return key != keys.end();
  };
  const auto refuse = [&](const std::string& key) {
    auto names = subcircuit.param_names();
    names.resize(std::min<std::size_t>(names.size(), 30));
    fail(device, fmt::format("subcircuit '{}' has no parameter for '{}'; {}", subcircuit.owner->name, key,
                             names.empty() ? "it has none at all" : "it has " + join(names, ", ")));
  };
  const bool has_w = !device.w || assign(size_parameters("w"), *device.w / scale.factor);
  const bool has_l = !device.l || assign(size_parameters("l"), *device.l / scale.factor);
  const double unit = area_unit(subcircuit, scale);
  if (!has_w && !has_l && assign({"area"}, *device.w * *device.l / (unit * unit))) {
    assign({"pj", "perim"}, 2 * (*device.w + *device.l) / unit);
  } else if (!has_w || !has_l) {
    refuse(has_w ? "l" : "w");
  }
  // ngspice ignores a parameter that a subcircuit does not have.
  for (const auto& assignment : device.instance) {
    if (assignment.name != "m" && !subcircuit.params.contains(assignment.name)) refuse(assignment.name);
  }
}

void size_card(const Device& device, const Statement& card, double level, double scale, Statement& element) {
  const char letter = element.name[0];
  if (letter == 'm' && std::ranges::count(kUnscaledMosfetLevels, level) > 0) scale = 1;
  // ngspice 39 scales the area of this diode and 46 does not, but both scale its w and l.
  const bool takes_area = letter == 'd' && (level != kScaledDiodeLevel || scale == 1);
  if (letter == 'm' && (!device.w || !device.l)) fail(device, "a MOSFET card needs w and l");
  if (letter == 'q' && (device.w || device.l))
    fail(device, "a bipolar card has no w or l; use `instance: {area: N}`");
  if (letter == 'd' && device.w.has_value() != device.l.has_value())
    fail(device, "a diode needs both w and l, or neither");
  if (takes_area && device.w) {
    element.assign("area", tidy_number(*device.w * *device.l));
    element.assign("pj", tidy_number(2 * (*device.w + *device.l)));
    return;
  }
  if (letter == 'd') scale *= density_unit(card, scale);
  if (device.w) element.assign("w", tidy_number(*device.w / scale));
  if (device.l) element.assign("l", tidy_number(*device.l / scale));
}

// After a substrate node, ngspice's PSpice mode takes a name such as 2N2222 for the transistor's area. Such a
// discrete part has no substrate junction, so its line needs no such node.
bool needs_no_substrate(const Scope& top, const Statement& card) {
  return is_digit(card.name[0]) && level_of(top, card) == 1 &&
         std::ranges::none_of(std::array{"cjs", "ccs", "csub", "iss"},
                              [&](const char* key) { return card.find(key); });
}

// A power MOSFET has its body on its source, and its size in its card.
void connect_vdmos(const Device& device, const Nodes& nodes, Statement& element) {
  if (device.w || device.l)
    fail(device, "a VDMOS card has no w or l; use `instance: {m: N}` for devices in parallel");
  if (!device.pins.empty()) fail(device, "a VDMOS card has the pins d g s, and takes no `pins`");
  element.words = {nodes[0], nodes[1], nodes[2]};
}

// Terminals that are left off the end of an N line are open, which is what a thermal one should be.
void connect_verilog_a(const Device& device, const Statement& card, const Nodes& nodes, Statement& element) {
  element.name[0] = 'n';
  const bool is_transistor = !facts_of(device.type).terminals[1].empty();
  element.words = is_transistor ? Names(nodes.begin(), nodes.end()) : Names{nodes[0], nodes[2]};
  // ngspice hands sizes to a module as they are, whatever `.option scale` says.
  if (device.w) element.assign("w", tidy_number(*device.w));
  if (device.l) element.assign("l", tidy_number(*device.l));
  if (card.osdi == nullptr) return;  // ngspice will refuse it, and the cause is told then.

  const OsdiModule& compiled = *card.osdi;
  for (const Assignment& size : element.assignments) {
    if (std::ranges::count(compiled.instance_parameters, size.name) > 0) continue;
    fail(device,
         fmt::format(
             "module {0} has no instance parameter {1}; leave {1} out, or mark it (* type=\"instance\" *) "
             "in the Verilog-A source",
             compiled.name, size.name));
  }

  const Names terminals = electrical_terminals(compiled);
  if (!device.pins.empty()) {
    Names pins = device.pins;
    if (pins.size() > compiled.terminals.size())
      fail(device,
           fmt::format("module {} has only the terminals {}", compiled.name, join(compiled.terminals, " ")));
    while (!pins.empty() && lower(pins.back()) == kOpenPin) pins.pop_back();
    element.words = pin_nodes(device, pins, nodes, element.name);
  } else if (terminals.size() == element.words.size() || (is_transistor && terminals.size() == 3)) {
    element.words.resize(terminals.size());
  } else {
    fail(device, fmt::format("module {} has the terminals {}; say which is which with `pins`", compiled.name,
                             join(compiled.terminals, " ")));
  }
}

// Drops from `unread` each name that the subcircuit's lines read. ngspice also shows its parameters to the
// subcircuits that it calls, and to functions.
void strike_read_names(const Scope& scope, std::set<const Scope*>& seen, Names& unread) {
  if (!seen.insert(&scope).second) return;
  const auto read = [&](const std::string& text) {
    for_each_identifier(text, [&](std::string_view name) { std::erase(unread, name); });
  };
  for (const Assignment& fallback : scope.owner->assignments) read(fallback.value);
  for (const Scope* outer = scope.parent; outer != nullptr; outer = outer->parent) {
    for (const auto& [name, function] : outer->functions) read(function->assignments.at(0).value);
  }
  for (const Statement& statement : scope.body) {
    if (unread.empty()) return;
    for (const Assignment& assignment : statement.assignments) read(assignment.value);
    for (const std::string& word : statement.words) read(word);
    if (statement.kind != Kind::Element || statement.name[0] != 'x') continue;
    if (const Scope* called = scope.find_subcircuit(statement.words.back()))
      strike_read_names(*called, seen, unread);
  }
}

// The effect of `m` is ngspice's own business, and is simulated instead.
void note_unread_parameters(const Scope& subcircuit, const Statement& element, Names& notes) {
  Names unread;
  for (const Assignment& given : element.assignments) {
    if (given.name != "m") unread.push_back(given.name);
  }
  std::set<const Scope*> seen;
  strike_read_names(subcircuit, seen, unread);
  if (unread.empty()) return;
  notes.push_back(fmt::format("'{}' declares {} but never reads {}, so the job's value changes nothing in it",
                              subcircuit.owner->name, join(unread, " and "),
                              unread.size() == 1 ? "it" : "them"));
}

// The copies of the subcircuit's first line of the device's kind, times their width if it is a MOSFET. `left`
// names a parameter of the instance that is taken as 1.
std::optional<double> inner_extent(const Scope& top, const Scope& subcircuit, const Device& device,
                                   const Statement& element, const std::string& left = "") {
  const char letter = facts_of(device.type).letter;
  const auto inner = std::ranges::find_if(subcircuit.body, [&](const Statement& each) {
    return each.kind == Kind::Element && (each.name[0] == letter || each.name[0] == 'n');
  });
  if (inner == subcircuit.body.end()) return std::nullopt;

  Evaluation evaluation;
  Frame outside(evaluation, top), inside(evaluation, subcircuit, &outside);
  for (const auto& [name, value] : element.assignments)
    inside.bind(name, {.number = name == left ? 1 : parse_number(value, NumberSyntax::Netlist).value_or(1)});
  const auto field = [&](const std::string* text) {
    return text != nullptr ? inside.evaluate(*text, inner->where).constant() : 1.0;
  };
  const auto copies = field(inner->find("m")), width = field(letter == 'm' ? inner->find("w") : nullptr);
  return copies && width ? std::optional(*copies * *width) : std::nullopt;
}

// As `multi` does, or `nf` where w is the width of one finger.
void note_other_multipliers(const Scope& top, const Scope& subcircuit, const Device& device,
                            const Statement& element, Names& notes) {
  constexpr double kLeastCount = 1.5;  // Less is a correction to the width.
  if (!device.w) return;
  for (const Assignment& given : device.instance) {
    if (given.name == "m") continue;
    const auto with = inner_extent(top, subcircuit, device, element);
    const auto without = inner_extent(top, subcircuit, device, element, given.name);
    if (!with || !(without > 0.0) || *with < kLeastCount * *without) continue;
    notes.push_back(
        fmt::format("{}={} makes '{}' {:.3g} times as large, but results per width, area or square and a "
                    "threshold's default "
                    "current count only w and m",
                    given.name, given.value, device.model, *with / *without));
  }
}

// The unit of a model's area is a convention of its library, which `scale` does not settle.
void note_area(const Scope& top, Scaling scale, const Device& device, const Statement& element,
               Names& notes) {
  if (device.type != DeviceType::Diode) return;
  const Scope* subcircuit = top.find_subcircuit(element.words.back());
  const std::string* given = element.find("area");
  if (subcircuit != nullptr && (given == nullptr || !subcircuit->params.contains("area"))) return;
  const Statement* card =
      subcircuit != nullptr ? card_given_area(*subcircuit) : top.find_cards(element.words.back())->front();
  const bool is_scaled = card != nullptr && scale.factor != 1 &&
                         level_of(subcircuit != nullptr ? *subcircuit : top, *card) == kScaledDiodeLevel;

  if (!device.w || !device.l) {
    if (!is_scaled || given == nullptr) return;
    return notes.push_back(
        fmt::format("this ngspice {} the area of '{}' by the square of `scale`; version 39 does and 46 does "
                    "not, so that area is "
                    "another diode in each. Give w and l to get the same one",
                    scale.covers_diode_area ? "multiplies" : "does not multiply", device.model));
  }

  if (is_scaled && density_unit(*card, scale.factor) != 1) {
    const auto stated = [&](const Assignment& size) { return size.name + '=' + size.value; };
    Names sizes;
    std::ranges::transform(element.assignments, std::back_inserter(sizes), stated);
    return notes.push_back(
        fmt::format("the default area of card '{}' undoes `scale` ({}), so its densities are taken as per "
                    "({:g} m)^2, and in this ngspice w and l "
                    "become {}",
                    card->name, card->where.str(), scale.factor, join(sizes, " ")));
  }

  const Statement& model = subcircuit != nullptr ? *subcircuit->params.at("area").statement : *card;
  const double own_area = default_area(model);
  const double area = given != nullptr ? *parse_number(*given, NumberSyntax::Netlist)
                                       : *device.w * *device.l / (scale.factor * scale.factor);
  const bool is_foreign = own_area > 1 && own_area > kForeignAreaRatio * area;
  if (!is_foreign && (card != nullptr || scale.factor == 1)) return;
  notes.push_back(
      fmt::format("w and l give '{}' an area of {:g}, but {}; if it counts in another unit, give its area "
                  "and perimeter under `instance`",
                  device.model, area,
                  is_foreign ? fmt::format("its own default is {:g} ({})", own_area, model.where.str())
                             : "whether ngspice scales a diode's area depends on its version"));
}

}  // namespace

bool has_control_terminal(DeviceType type) {
  return !facts_of(type).terminals[1].empty();
}

std::vector<std::string> device_warnings(const Scope& top, Scaling scale, const Device& device) {
  Names notes;
  const Statement element = device_instance(top, scale, device, "ck", {});
  if (const Scope* subcircuit = top.find_subcircuit(lower(device.model))) {
    const auto remark =
        device.pins.empty() ? default_pins(top, *subcircuit, device.type).remark : std::nullopt;
    if (remark) notes.push_back(*remark);
    note_unread_parameters(*subcircuit, element, notes);
    note_other_multipliers(top, *subcircuit, device, element, notes);
  }
  note_area(top, scale, device, element, notes);
  std::ranges::move(card_unit_remarks(top, device), std::back_inserter(notes));
  for (std::string& note : notes)
    note = InputError(device.where, fmt::format("device '{}': {}", device.name, note)).what();
  return notes;
}

Statement device_instance(const Scope& top, Scaling scale, const Device& device, const std::string& name,
                          const std::array<std::string, 4>& nodes) {
  check_size(device, "w", device.w);
  check_size(device, "l", device.l);
  const std::string model = lower(device.model);
  const Scope* subcircuit = top.find_subcircuit(model);
  if (subcircuit == nullptr && top.find_cards(model) == nullptr)
    throw unknown_model(top, device.model, device.where);
  check_type(top, device, subcircuit != nullptr);

  const TypeFacts& facts = facts_of(device.type);
  Statement element{.kind = Kind::Element,
                    .name = (subcircuit != nullptr ? 'x' : facts.letter) + name,
                    .where = device.where};
  if (subcircuit != nullptr) {
    element.words = subcircuit_nodes(top, device, *subcircuit, nodes, name);
    size_subcircuit(device, *subcircuit, scale, element);
  } else if (const Statement& card = *top.find_cards(model)->front(); is_osdi_card(card)) {
    connect_verilog_a(device, card, nodes, element);
  } else if (card.words[0].starts_with("vdmos")) {
    connect_vdmos(device, nodes, element);
  } else {
    element.words =
        facts.terminals[1].empty() ? Names{nodes[0], nodes[2]} : Names(nodes.begin(), nodes.end());
    if (facts.letter == 'q' && needs_no_substrate(top, card)) element.words.pop_back();
    if (!device.pins.empty()) element.words = pin_nodes(device, device.pins, nodes, name);
    size_card(device, card, level_of(top, card), scale.factor, element);
  }
  element.words.push_back(model);
  for (const auto& [key, value] : device.instance) {
    if (!is_identifier(key) || !parse_number(value, NumberSyntax::Netlist)) {
      fail(device, fmt::format("the instance parameter {}={} is not a name and a number", key, value));
    }
    element.assign(key, value);
  }
  return element;
}

std::optional<Device> sized_by_sides(const Scope& top, Scaling scale, Device device) {
  const std::string model = lower(device.model);
  const auto* cards = top.find_subcircuit(model) == nullptr ? top.find_cards(model) : nullptr;
  if (device.type != DeviceType::Diode || !device.w || !device.l || cards == nullptr || scale.factor != 1 ||
      is_osdi_card(*cards->front()) || level_of(top, *cards->front()) != kScaledDiodeLevel) {
    return std::nullopt;
  }
  device.instance.push_back({"w", tidy_number(*std::exchange(device.w, std::nullopt))});
  device.instance.push_back({"l", tidy_number(*std::exchange(device.l, std::nullopt))});
  return device;
}

const std::vector<std::string>& size_parameters(const std::string& side) {
  static const Names kWidths{"w", "r_width", "c_width", "wr", "wc", "width"};
  static const Names kLengths{"l", "r_length", "c_length", "lr", "lc", "length"};
  return side == "w" ? kWidths : kLengths;
}

std::string device_type_name(DeviceType type) {
  return facts_of(type).name;
}

std::vector<std::string> exchanged_pins(const Library& library, const Device& device) {
  const Scope top(library.statements);
  const std::string model = lower(device.model);
  Names pins = device.pins;
  if (const Scope* subcircuit = top.find_subcircuit(model)) {
    if (pins.empty()) pins = default_pins(top, *subcircuit, device.type).terminals;
  } else if (const auto* cards = top.find_cards(model); cards != nullptr && pins.empty()) {
    const Statement& card = *cards->front();
    if (card.words[0].starts_with("vdmos")) return {};
    pins = card.osdi != nullptr && card.osdi->terminals.size() == 3 ? Names{"d", "g", "s"}
                                                                    : terminals_of(device.type);
  }
  for (std::string& pin : pins) pin = lower(pin) == "d" ? "s" : lower(pin) == "s" ? "d" : pin;
  return pins;
}

}  // namespace cornerkit::spice
