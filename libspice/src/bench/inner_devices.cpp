#include "bench/inner_devices.hpp"

#include <algorithm>

#include "bench/pins.hpp"
#include "netlist/card_values.hpp"

namespace cornerkit::spice {

std::optional<DeviceType> type_of_card(const Scope& top, const Statement& card) {
  using enum DeviceType;
  static const std::map<std::string, DeviceType> kTypes{
      {"nmos", Nmos},  {"pmos", Pmos},    {"npn", Npn},     {"pnp", Pnp},      {"d", Diode},
      {"r", Resistor}, {"res", Resistor}, {"c", Capacitor}, {"cap", Capacitor}};
  const std::string word = card_type(card);
  if (kTypes.contains(word)) return kTypes.at(word);
  if (word.starts_with("psp")) return card_value(top, card, "type").value_or(1) < 0 ? Pmos : Nmos;
  if (word.starts_with("r2_") || word.starts_with("r3_")) return Resistor;
  return std::nullopt;
}

InnerDevices::InnerDevices(const Scope& top, const Scope& subcircuit)
    : top_(top), pins_(subcircuit.owner->words) {
  std::map<std::string, std::string> own;
  for (const std::string& pin : pins_) own[pin] = pin;
  collect(subcircuit, "", own, 0);
}

void InnerDevices::collect(const Scope& scope, const std::string& path,
                           const std::map<std::string, std::string>& outer, int depth) {
  constexpr int kDeepestWrapper = 4;
  constexpr std::size_t kMostParts = 1000;  // More make a circuit, and no device.
  for (const Statement& line : scope.body) {
    if (line.kind != Statement::Kind::Element || devices_.size() == kMostParts) continue;
    const std::optional<std::size_t> model = model_word(line, scope);
    Names nodes(line.words.begin(),
                line.words.begin() + model.value_or(std::min<std::size_t>(2, line.words.size())));
    for (std::string& node : nodes) node = outer.contains(node) ? outer.at(node) : path + '.' + node;
    if (nodes.size() < 2) continue;

    if (!model) {
      if (line.name[0] == 'r') devices_.push_back({DeviceType::Resistor, nodes});
      if (line.name[0] == 'c') devices_.push_back({DeviceType::Capacitor, nodes});
      has_other_elements_ |= line.name[0] != 'r' && line.name[0] != 'c';
    } else if (line.name[0] != 'x') {
      // A resistor's or capacitor's value may stand between its nodes and its card.
      if (line.name[0] == 'r' || line.name[0] == 'c') nodes.resize(2);
      const auto type = type_of_card(top_, *scope.find_cards(line.words[*model])->front());
      if (type) devices_.push_back({*type, nodes});
      has_other_elements_ |= !type;
    } else if (const Scope& inner = *scope.find_subcircuit(line.words[*model]); depth < kDeepestWrapper) {
      std::map<std::string, std::string> pins;
      for (std::size_t k = 0; k < std::min(nodes.size(), inner.owner->words.size()); ++k)
        pins[inner.owner->words[k]] = nodes[k];
      collect(inner, path + '.' + line.name, pins, depth + 1);
    }
  }
}

bool InnerDevices::has(DeviceType type) const {
  return std::ranges::count(devices_, type, &Part::type) > 0;
}

bool InnerDevices::conducts(const std::string& from, const std::string& to) const {
  return std::ranges::count(through_resistors(from), to) > 0;
}

InnerDevices::Names InnerDevices::through_resistors(const std::string& node) const {
  Names reached{node};
  for (std::size_t next = 0; next < reached.size(); ++next) {
    for (const Part& each : devices_) {
      for (std::size_t end = 0; each.type == DeviceType::Resistor && end < 2; ++end) {
        // A resistor's card may have its body between its ends, so the ends are the first and the last node.
        const std::string& near = end == 0 ? each.nodes.front() : each.nodes.back();
        const std::string& far = end == 0 ? each.nodes.back() : each.nodes.front();
        if (near == reached[next] && std::ranges::count(reached, far) == 0) reached.push_back(far);
      }
    }
  }
  return reached;
}

std::optional<std::size_t> InnerDevices::pin_at(const std::string& node) const {
  const Names reached = through_resistors(node);
  const auto pin = std::ranges::find_first_of(reached, pins_);
  if (pin == reached.end()) return std::nullopt;
  return std::ranges::find(pins_, *pin) - pins_.begin();
}

std::optional<InnerDevices::Names> InnerDevices::trace(const Part& part) const {
  const Names terminals = terminals_of(part.type);
  if (part.nodes.size() + 1 < terminals.size()) return std::nullopt;
  Names traced(pins_.size(), terminals.back());
  for (std::size_t k = 0; k + 1 < terminals.size(); ++k) {
    const auto pin = pin_at(part.nodes[k]);
    if (!pin || traced[*pin] != terminals.back()) return std::nullopt;
    traced[*pin] = terminals[k];
  }

  // A MOSFET's line may list its channel either way round. The end with the body on it is the source.
  const auto body = terminals[0] == "d" && part.nodes.size() > 3 ? pin_at(part.nodes[3]) : std::nullopt;
  if (body && traced[*body] == "d") std::swap(traced[*body], *std::ranges::find(traced, "s"));
  return traced;
}

// A resistor is a chain of several, so any two pins that conduct may be its ends.
std::vector<InnerDevices::Names> InnerDevices::resistor_orders() const {
  std::vector<Names> orders;
  for (std::size_t first = 0; first < pins_.size(); ++first) {
    const Names reached = through_resistors(pins_[first]);
    for (std::size_t second = first + 1; second < pins_.size(); ++second) {
      if (std::ranges::count(reached, pins_[second]) == 0) continue;
      Names& order = orders.emplace_back(pins_.size(), "b");
      order[first] = "p";
      order[second] = "n";
    }
  }
  return orders;
}

std::vector<InnerDevices::Names> InnerDevices::pin_orders(DeviceType type) const {
  if (type == DeviceType::Resistor) return resistor_orders();
  std::vector<Names> orders;
  for (const Part& part : devices_) {
    if (part.type != type) continue;
    if (auto traced = trace(part)) orders.push_back(std::move(*traced));
  }
  return orders;
}

bool InnerDevices::may_hide(DeviceType type) const {
  using enum DeviceType;
  const auto is_untraced = [&](const Part& part) { return part.type == type && !trace(part); };
  if (type != Resistor && std::ranges::any_of(devices_, is_untraced)) return true;
  // A source or a transistor can make a diode or a resistor.
  return (type == Diode || type == Resistor) &&
         (has_other_elements_ || has(Nmos) || has(Pmos) || has(Npn) || has(Pnp));
}

bool InnerDevices::body_marks_source(DeviceType type) const {
  return std::ranges::any_of(devices_, [&](const Part& part) {
    const auto body = part.type == type && part.nodes.size() > 3 ? pin_at(part.nodes[3]) : std::nullopt;
    return body && (body == pin_at(part.nodes[0]) || body == pin_at(part.nodes[2]));
  });
}

InnerDevices::Names InnerDevices::with_side_junctions_shorted(Names order) const {
  for (const Part& part : devices_) {
    if (part.type != DeviceType::Diode) continue;
    const auto anode = pin_at(part.nodes[0]), cathode = pin_at(part.nodes[1]);
    if (anode && cathode && order[*anode] == "p" && order[*cathode] == "b") order[*cathode] = "p";
  }
  return order;
}

}  // namespace cornerkit::spice
