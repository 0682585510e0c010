// An AC analysis has one operating point, and costs more to start than to solve. So each bias gets a copy of
// the device with sources of its own, and many copies share a netlist and its one analysis.
#include "spice/terminal_bench.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

#include "bench/device_element.hpp"
#include "spice/number.hpp"
#include "spice/text.hpp"
#include "spice/writer.hpp"

namespace cornerkit::spice {
namespace {

/// A larger netlist saves little more, and converges only if each of its copies does.
constexpr std::size_t kCopiesPerNetlist = 40;

std::string copy_node(std::size_t copy, std::size_t terminal) {
  return fmt::format("ck{}{}", "dgsb"[terminal], copy);
}

/// A terminal gets a source only where it is needed; any other is on ground.
void add_copy(const Scope& top, Scaling scale, const TerminalSweep& sweep, const std::array<double, 4>& bias,
              Measurement& shared) {
  const std::size_t copy = shared.points.size();
  shared.points.emplace_back();
  std::array<std::string, 4> nodes;
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    nodes[k] = bias[k] != 0 || sweep.sensed[k] || sweep.driven[k] ? copy_node(copy, k) : "0";
    if (nodes[k] == "0") continue;
    shared.netlist.push_back(
        {.kind = Statement::Kind::Element,
         .name = 'v' + nodes[k],
         .words = {nodes[k], "0", "dc", format_number(bias[k]), "ac", sweep.driven[k] ? "1" : "0"},
         .where = sweep.device.where});
  }
  shared.netlist.push_back(device_instance(top, scale, sweep.device, fmt::format("ck{}", copy), nodes));
}

/// A source's own current flows out of the device.
std::string reading_expression(const TerminalSweep& sweep, std::size_t copy) {
  std::vector<std::string> currents;
  for (std::size_t k = 0; k < sweep.sensed.size(); ++k) {
    if (sweep.sensed[k]) currents.push_back(fmt::format("i(v{})", copy_node(copy, k)));
  }
  if (sweep.driven.none()) return fmt::format("0-({})", join(currents, "+"));
  return fmt::format("0{}imag({})/{}", sweep.sensed == sweep.driven ? '-' : '+', join(currents, "+"),
                     format_number(2 * std::numbers::pi * sweep.frequency));
}

}  // namespace

std::vector<Measurement> terminal_measurements(const Library& library,
                                               const std::vector<TerminalSweep>& sweeps) {
  const Scope top(library.statements);
  const Scaling scale(library);
  std::vector<Measurement> measurements;
  for (const TerminalSweep& sweep : sweeps) {
    const std::string analysis =
        sweep.driven.none() ? "op" : fmt::format("ac lin 1 {0} {0}", sweep.frequency);
    for (const std::array<double, 4>& bias : sweep.biases) {
      const Measurement* last = measurements.empty() ? nullptr : &measurements.back();
      if (last == nullptr || last->analysis != analysis || last->temperature != sweep.temperature ||
          last->points.size() == kCopiesPerNetlist) {
        measurements.push_back({.name = sweep.name,
                                .measure = Measure::Netlist,
                                .temperature = sweep.temperature,
                                .analysis = analysis,
                                .where = sweep.device.where});
      }
      Measurement& shared = measurements.back();
      shared.expression += reading_expression(sweep, shared.points.size()) + ';';
      add_copy(top, scale, sweep, bias, shared);
    }
  }
  return measurements;
}

}  // namespace cornerkit::spice
