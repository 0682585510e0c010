#include "bench/bench.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "bench/circuits.hpp"
#include "bench/device_element.hpp"
#include "spice/writer.hpp"

namespace cornerkit::spice {
namespace {

Bench make_bench(const Scope& top, Scaling scale, const Measurement& measurement) {
  if (!(measurement.temperature > -273.15 && measurement.temperature <= 1000)) {
    throw InputError(measurement.where, fmt::format("{}: a temperature of {:g} Celsius is out of range",
                                                    measurement.name, measurement.temperature));
  }
  Bench bench{.label = "'" + measurement.name + "'",
              .where = measurement.where,
              .temperature = measurement.temperature};
  if (measurement.measure == Measure::Netlist) {
    bench.circuit = measurement.netlist;
  } else if (measurement.measure == Measure::RingDelay) {
    bench.circuit = ring_circuit(top, scale, measurement);
    bench.warnings = device_warnings(top, scale, measurement.device);
    for (std::string& warning : device_warnings(top, scale, measurement.partner))
      bench.warnings.push_back(std::move(warning));
  } else {
    bench.label = "device '" + measurement.device.name + "'";
    bench.where = measurement.device.where;
    bench.device = measurement.device;
    bench.circuit = device_circuit(top, scale, {measurement.device});
    bench.warnings = device_warnings(top, scale, measurement.device);
  }
  return bench;
}

// Power MOSFETs and three-pin subcircuits have their body on their source.
void note_lost_body_bias(const Measurement& measurement, const Recipe& recipe, Bench& bench) {
  if (!bench.device || !is_mosfet(bench.device->type)) return;
  const bool has_bias = std::ranges::any_of(recipe.probes, [](const Probe& probe) {
    return std::ranges::any_of(probe.biases, [](const Bias& bias) { return bias.vbs != 0; });
  });
  const bool has_body = std::ranges::any_of(bench.circuit, [](const Statement& element) {
    return element.name[0] != 'v' && std::ranges::count(element.words, terminal_node('b', 0)) > 0;
  });
  if (!has_bias || has_body) return;
  bench.warnings.push_back(fmt::format("{}: no pin of '{}' is the body, so the body bias of {} has no effect",
                                       measurement.where.str(), measurement.device.model, measurement.name));
}

// Adds the probe unless the bench has it already.
std::size_t offset_of(const Probe& probe, Bench& bench) {
  std::size_t offset = 0;
  for (const Probe& known : bench.probes) {
    if (known == probe) return offset;
    offset += known.outputs();
  }
  bench.probes.push_back(probe);
  return offset;
}

}  // namespace

std::size_t Bench::outputs() const {
  std::size_t count = 0;
  for (const Probe& probe : probes) count += probe.outputs();
  return count;
}

std::vector<double> BenchPlan::Entry::values(const std::vector<double>& bench_outputs) const {
  Readings readings;
  for (std::size_t i = 0; i < offsets.size(); ++i) {
    readings.push_back(std::span(bench_outputs).subspan(offsets[i], recipe.probes[i].outputs()));
  }
  return recipe.reduce(readings);
}

const BenchPlan::Entry* BenchPlan::first_difference(std::size_t bench, const std::vector<double>& a,
                                                    const std::vector<double>& b) const {
  const auto found = std::ranges::find_if(entries, [&](const Entry& entry) {
    return entry.bench == bench && !entry.recipe.agree(entry.values(a), entry.values(b));
  });
  return found == entries.end() ? nullptr : &*found;
}

BenchPlan plan_benches(const Scope& top, Scaling scale, const std::vector<Measurement>& measurements) {
  BenchPlan plan;
  std::map<std::pair<std::string, double>, std::size_t> numbers;
  for (const auto& measurement : measurements) {
    BenchPlan::Entry entry{
        .name = measurement.name, .where = measurement.where, .recipe = make_recipe(measurement)};
    Bench bench = make_bench(top, scale, measurement);
    const auto [known, is_new] =
        numbers.try_emplace({write_statements(bench.circuit), bench.temperature}, plan.benches.size());
    if (is_new) plan.benches.push_back(std::move(bench));
    entry.bench = known->second;
    note_lost_body_bias(measurement, entry.recipe, plan.benches[entry.bench]);
    for (const Probe& probe : entry.recipe.probes)
      entry.offsets.push_back(offset_of(probe, plan.benches[entry.bench]));
    plan.entries.push_back(std::move(entry));
  }
  return plan;
}

}  // namespace cornerkit::spice
