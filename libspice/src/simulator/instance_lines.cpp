#include "simulator/instance_lines.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "bench/circuits.hpp"
#include "bench/device_element.hpp"
#include "simulator/fresh_loads.hpp"
#include "spice/writer.hpp"

namespace cornerkit::spice {
namespace {

// The outputs of a trial bench, each with the least size at which its ratio means anything.
struct TrialOutput {
  const char* name;
  double least;
};
constexpr std::array<TrialOutput, 2> kTrialOutputs{{{"current", 1e-12}, {"capacitance", 1e-18}}};

constexpr double kNoEffect = 1e-6;         // A ratio this near 1 is 1.
constexpr double kRatioTolerance = 0.005;  // Of a ratio against m.

// A bias at which any device of the type conducts.
Bias conducting_bias(const Device& device) {
  if (is_mosfet(device.type)) return {device.vdd.value_or(3), device.vdd.value_or(3), 0};
  if (is_bipolar(device.type)) return {0.7, 0.7, 0};
  return {0, device.type == DeviceType::Diode ? 0.6 : 0.1, 0};
}

Bench trial_bench(const DeckMaker& decks, const Device& device) {
  const Bias bias = conducting_bias(device);
  const Probe current{
      .polarity = is_p_type(device.type) ? -1.0 : 1.0, .has_gate = bias.vgs != 0, .biases = {bias}};
  Probe capacitance = current;
  capacitance.kind = Probe::Kind::Capacitance;
  capacitance.frequency = 100e3;
  return {.label = "device '" + device.name + "'",
          .where = device.where,
          .device = device,
          .circuit = device_circuit(decks.top(), decks.scale(), {device}),
          .probes = {current, capacitance}};
}

// What is odd about the effect of m, or nothing. Throws InputError if it has none.
std::string judge_multiplier(const Device& device, const Outcome& many, const Outcome& one) {
  if (many.fault || one.fault) {
    return fmt::format("device '{}': the effect of m could not be checked: {}", device.name,
                       (many.fault ? many : one).fault.cause);
  }
  const double m = multiplier(device);
  std::string oddity;
  bool has_effect = false;
  for (std::size_t k = 0; k < kTrialOutputs.size(); ++k) {
    if (std::abs(one.outputs[k]) < kTrialOutputs[k].least) continue;
    const double ratio = many.outputs[k] / one.outputs[k];
    has_effect = has_effect || std::abs(ratio - 1) > kNoEffect;
    if (oddity.empty() && std::abs(ratio / m - 1) > kRatioTolerance) {
      oddity = fmt::format(
          "device '{0}': m={1:g} multiplies the {2} of '{3}' by {4:.4g}, so it is not {1:g} devices in "
          "parallel; results per width or area count it as such",
          device.name, m, kTrialOutputs[k].name, device.model, ratio);
    }
  }
  if (has_effect || oddity.empty()) return oddity;
  throw InputError(
      device.where,
      fmt::format("device '{}': '{}' ignores m={:g}: its current and capacitance are those of one device. "
                  "Leave m out, or use the model's own parameter for copies",
                  device.name, device.model, m));
}

// How the diode differs when its line states w and l, or nothing.
std::string judge_sides(const Device& device, const Outcome& by_area, const Outcome& by_sides) {
  for (std::size_t k = 0; k < kTrialOutputs.size() && !by_area.fault && !by_sides.fault; ++k) {
    const double ratio = by_sides.outputs[k] / by_area.outputs[k];
    if (std::abs(by_area.outputs[k]) < kTrialOutputs[k].least || std::abs(ratio - 1) <= kNoEffect) continue;
    return fmt::format(
        "device '{}' is simulated with `area` and `pj`. A netlist that gives '{}' w= and l= instead gets "
        "{:.6g} "
        "times its {}: ngspice 46 then adds the card's xw, and counts m twice. For that diode, "
        "move w and l under `instance`",
        device.name, device.model, ratio, kTrialOutputs[k].name);
  }
  return {};
}

// A device of the job, the same one written in another way, and what to say of their two outcomes.
struct TrialPair {
  Device device;
  Device other;
  std::string (*judge)(const Device&, const Outcome&, const Outcome&);
};

std::vector<TrialPair> trial_pairs(const std::vector<Measurement>& measurements, const DeckMaker& decks) {
  std::vector<TrialPair> pairs;
  std::set<std::pair<std::string, double>> multiplied;  // One device stands for each model and m.
  std::set<std::string> diodes;
  for (const Measurement& measurement : measurements) {
    if (measurement.measure == Measure::Netlist) continue;
    for (const Device* device : {&measurement.device, &measurement.partner}) {
      if (multiplier(*device) != 1 && multiplied.emplace(device->model, multiplier(*device)).second) {
        Device one = *device;
        std::erase_if(one.instance, [](const Assignment& assignment) { return assignment.name == "m"; });
        pairs.push_back({*device, std::move(one), judge_multiplier});
      }
    }
    const Device& device = measurement.device;
    const auto by_sides = sized_by_sides(decks.top(), decks.scale(), device);
    if (by_sides && diodes.insert(device.name).second) pairs.push_back({device, *by_sides, judge_sides});
  }
  return pairs;
}

}  // namespace

void check_instance_lines(const VariedLibrary& library, const std::vector<Measurement>& measurements,
                          DeckMaker& decks, Runner& runner,
                          const std::function<void(const std::string&)>& warn) {
  const std::vector<TrialPair> pairs = trial_pairs(measurements, decks);
  if (pairs.empty()) return;

  std::vector<Bench> benches;
  for (const TrialPair& pair : pairs) {
    benches.push_back(trial_bench(decks, pair.device));
    benches.push_back(trial_bench(decks, pair.other));
  }
  std::vector<Route> routes(benches.size());
  std::vector<RoutedBench> routed;
  for (std::size_t i = 0; i < benches.size(); ++i) {
    routes[i].flat = flatten(library, decks.top(), benches[i].circuit);
    routed.push_back({&benches[i], &routes[i]});
  }

  const std::string text = write_statements(library.library.statements);
  const auto outcomes = run_fresh(runner, decks, {text}, {load_at(library, library.nominal)}, routed)[0];
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const std::string oddity = pairs[i].judge(pairs[i].device, outcomes[2 * i], outcomes[2 * i + 1]);
    if (!oddity.empty() && warn) warn(InputError(pairs[i].device.where, oddity).what());
  }
}

}  // namespace cornerkit::spice
