#include "simulator/decks.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "bench/circuits.hpp"
#include "netlist/prune.hpp"
#include "netlist/randomness.hpp"
#include "simulator/causes.hpp"
#include "spice/writer.hpp"

namespace cornerkit::spice {
namespace {

// A load costs far more than an analysis, but each analysis of a deck pays for all its devices.
constexpr std::size_t kMostDevicesInDeck = 24;
// In volts. Farther from the nominal a straight line is no guide to where a search will end.
constexpr double kLongestAim = 0.25;

bool has_multiplier(const Device& device) {
  return std::ranges::count(device.instance, "m", &Assignment::name) > 0;
}

void drop_hints(std::vector<Probe>& probes) {
  for (Probe& probe : probes) probe.hint.reset();
}

// The probes of benches whose devices stand in one circuit, in that order.
std::vector<Probe> probes_in_company(const std::vector<const Bench*>& benches) {
  std::vector<Probe> probes;
  for (std::size_t k = 0; k < benches.size(); ++k) {
    for (const Probe& probe : benches[k]->probes) probes.emplace_back(probe).device = k;
  }
  return probes;
}

std::vector<Device> devices_of(const std::vector<const Bench*>& benches) {
  std::vector<Device> devices;
  for (const Bench* bench : benches) {
    if (bench->device) devices.push_back(*bench->device);
  }
  return devices;
}

// For probes that a DC sweep serves.
Wiring least_wiring(const std::vector<Probe>& probes) {
  const auto biases_body = [](const Probe& probe) {
    return probe.direction.vbs != 0 ||
           std::ranges::any_of(probe.biases, [](const Bias& bias) { return bias.vbs != 0; });
  };
  const auto reads_gate = [](const Probe& probe) {
    return probe.kind == Probe::Kind::GateCurrents || probe.kind == Probe::Kind::Crossing;
  };
  return {std::ranges::any_of(probes, biases_body), std::ranges::any_of(probes, reads_gate)};
}

// A subcircuit that one instance gives an `m` is changed by ngspice for all its instances. And what makes one
// bench slow to check should not slow the others.
bool may_share(const RoutedBench& a, const RoutedBench& b) {
  return a.bench->device && b.bench->device && a.bench->temperature == b.bench->temperature &&
         !a.route->flat.reaches_global_node && !b.route->flat.reaches_global_node &&
         has_multiplier(*a.bench->device) == has_multiplier(*b.bench->device) &&
         (a.route->reuse == Reuse::Never) == (b.route->reuse == Reuse::Never) &&
         a.route->flat.cards.has_value() == b.route->flat.cards.has_value();
}

bool share_bins(const RoutedBench& a, const RoutedBench& b) {
  if (!a.route->flat.cards) return a.bench->device->model == b.bench->device->model;
  return std::ranges::any_of(*a.route->flat.cards, [&](const Statement* card) {
    const std::string_view family = card_family(card->name);
    return family != card->name && std::ranges::any_of(*b.route->flat.cards, [&](const Statement* other) {
             return card_family(other->name) == family;
           });
  });
}

}  // namespace

std::vector<std::vector<std::size_t>> DeckMaker::share_decks(const std::vector<RoutedBench>& benches) const {
  // In these modes ngspice first drops the bins that no device of the deck lies in. A size on an edge can so
  // get another bin in company than alone.
  const bool bins_interfere = Mode(library_.library.compatibility).bins_per_finger();
  std::vector<std::vector<std::size_t>> groups;
  for (std::size_t i = 0; i < benches.size(); ++i) {
    auto group = std::ranges::find_if(groups, [&](const std::vector<std::size_t>& other) {
      return other.size() < kMostDevicesInDeck && std::ranges::all_of(other, [&](std::size_t k) {
               return may_share(benches[k], benches[i]) &&
                      !(bins_interfere && share_bins(benches[k], benches[i]));
             });
    });
    if (group == groups.end()) group = groups.emplace(group);
    group->push_back(i);
  }
  return groups;
}

std::vector<double> Route::slot_values(const Point& point) const {
  if (path == Path::Direct) return flat.evaluation.program.run(point, flat.slot_values);
  std::vector<double> values;
  values.reserve(variables.size());
  for (const std::size_t variable : variables) values.push_back(point[variable]);
  return values;
}

std::vector<double> Route::task_point(const Point& point) const {
  std::vector<double> values = slot_values(point);
  if (!aim) return values;
  for (const std::vector<double>& slopes : aim->slopes) {
    double shift = 0;
    for (std::size_t k = 0; k < variables.size(); ++k)
      shift += slopes[k] * (point[variables[k]] - aim->origin[variables[k]]);
    values.push_back(std::isfinite(shift) ? std::clamp(shift, -kLongestAim, kLongestAim) : 0);
  }
  return values;
}

DeckMaker::DeckMaker(const VariedLibrary& library, const Scope& top)
    : library_(library), top_(top), scale_(library.library) {}

Route DeckMaker::fastest_route(const Bench& bench, bool allow_shortcuts) {
  Route route{.flat = flatten(library_, top_, bench.circuit)};
  require_readable_cards(top_, bench.circuit, route.flat);
  if (route.flat.random) {
    throw InputError(bench.where, fmt::format("the nominal of {} is random: {}", bench.label,
                                              explain_randomness(library_, top_, bench.circuit)));
  }

  // The direct path needs every expression that the bench reaches to be one that we can evaluate.
  const Path shortcut = route.flat.complete ? Path::Direct : Path::Reduced;
  set_path(route, bench, allow_shortcuts ? shortcut : Path::Full);
  return route;
}

Route DeckMaker::route_with_other_bins(const Bench& bench, OtherBin::Cause cause) {
  Route route{
      .flat = flatten(library_, top_, bench.circuit, {}, other_rule(bin_rule_of(library_.library), cause))};
  set_path(route, bench, route.flat.complete ? Path::Direct : Path::Reduced);
  return route;
}

std::optional<Route> DeckMaker::joint_route(const std::vector<const Bench*>& benches) {
  Bench joint{.temperature = benches.at(0)->temperature};
  joint.probes = probes_in_company(benches);
  joint.circuit = device_circuit(top_, scale_, devices_of(benches), least_wiring(joint.probes));

  Route route{.flat = flatten_with_numbered_devices(library_, top_, joint.circuit)};
  if (!route.flat.complete) return std::nullopt;
  // The iteration that confirms a point then skips each model whose voltages are the same to a part in 1e9.
  route.flat.text += ".option bypass=1\n";
  set_path(route, joint, Path::Direct);
  return route;
}

std::optional<InputError> DeckMaker::explain(const Bench& bench, const Route& route,
                                             const Fault& fault) const {
  return explain_refusal(library_.library, top_, bench.circuit, route.flat, fault, bench.label);
}

void DeckMaker::set_path(Route& route, const Bench& bench, Path path) {
  Deck deck{.temperature = bench.temperature,
            .resident = path == Path::Direct,
            .probes = bench.probes,
            .first_rung = route.first_rung,
            .reuse = route.reuse};
  route.path = path;
  route.aim.reset();
  route.variables.resize(library_.symbols.size());
  std::iota(route.variables.begin(), route.variables.end(), 0);

  if (path == Path::Direct) {
    deck.text = route.flat.text;
    deck.slots = route.flat.slots;
    route.variables = route.flat.evaluation.program.variables();
  } else if (path == Path::Reduced) {
    // Keeping only the bins that we chose makes the load faster. But a bench that could take the direct path
    // is here because it went wrong there, perhaps in that very choice, so it keeps all bins.
    const bool trusts_bins = !route.flat.complete && route.flat.cards;
    const PrunedLibrary pruned = prune(top_, bench.circuit, trusts_bins ? &*route.flat.cards : nullptr);
    deck.text = write_statements(pruned.statements) + bench_text(bench.circuit);
    std::erase_if(route.variables,
                  [&](std::size_t i) { return !pruned.names.contains(library_.symbols[i]); });
  } else {
    deck.text = whole_library() + bench_text(bench.circuit);
    drop_hints(deck.probes);
  }

  // Off the direct path ngspice does the arithmetic, so the slots are the variables themselves.
  if (path != Path::Direct) {
    for (const std::size_t variable : route.variables) deck.slots.push_back(library_.symbols[variable]);
  }
  route.deck = std::make_shared<Deck>(std::move(deck));
}

Deck DeckMaker::shared_deck(const std::vector<RoutedBench>& group) const {
  const Bench& first = *group.at(0).bench;
  // A ring or a netlist has so few analyses that a load for each costs less than repeating them.
  const bool may_reuse = first.device && group[0].route->reuse != Reuse::Never;
  Deck deck{.temperature = first.temperature, .reuse = may_reuse ? Reuse::IfUnchanged : Reuse::Never};

  std::vector<const Bench*> benches;
  benches.reserve(group.size());
  for (const RoutedBench& each : group) benches.push_back(each.bench);
  const std::vector<Device> devices = devices_of(benches);
  deck.probes = probes_in_company(benches);
  deck.text = bench_text(devices.empty() ? first.circuit : device_circuit(top_, scale_, devices));
  drop_hints(deck.probes);
  return deck;
}

const std::string& DeckMaker::whole_library() {
  if (whole_library_.empty()) whole_library_ = write_statements(library_.library.statements);
  return whole_library_;
}

std::string DeckMaker::bench_text(const std::vector<Statement>& circuit) const {
  return write_statements(circuit) + idle_transistors();
}

// BSIM4.5 and 4.8 check a card's parameters, and clamp bad ones, unless it is the card that they checked
// last. With a single card, only the first analysis would be clamped. An idle transistor on a second card of
// each version makes every analysis behave as the first.
std::string DeckMaker::idle_transistors() const {
  std::string text;
  for (const char minor : {'5', '8'}) {
    text += fmt::format(
        ".model ck_idle{0} nmos level=54 version=4.{0} paramchk=0 rdsw=0\nmckidle{0} 0 0 0 0 ck_idle{0} "
        "w={1} l={1}\n",
        minor, 1e-5 / scale_.factor);
  }
  return text;
}

}  // namespace cornerkit::spice
