#include "bench/circuits.hpp"

#include <fmt/core.h>

#include <string>
#include <utility>

#include "bench/device_element.hpp"
#include "bench/probe.hpp"
#include "spice/number.hpp"

namespace cornerkit::spice {
namespace {

using Kind = Statement::Kind;

Statement line(Kind kind, std::string name, std::vector<std::string> words, const Location& where) {
  return {.kind = kind, .name = std::move(name), .words = std::move(words), .where = where};
}

}  // namespace

std::vector<Statement> device_circuit(const Scope& top, Scaling scale, const std::vector<Device>& devices,
                                      const Wiring& wiring) {
  // Sweeping this idle source steps through any list of biases in one analysis.
  std::vector<Statement> circuit{line(Kind::Element, kStepSource, {"ckstep", "0", "0"}, devices.at(0).where)};
  Statement saved = line(Kind::Other, ".save", {}, devices[0].where);
  for (std::size_t k = 0; k < devices.size(); ++k) {
    const Device& device = devices[k];
    const bool has_gate = has_control_terminal(device.type);
    for (const char terminal : std::string(has_gate ? "dg" : "d") + (wiring.drives_body ? "b" : "")) {
      const std::string node = terminal_node(terminal, k);
      const bool excited = terminal == (has_gate ? 'g' : 'd');
      circuit.push_back(
          line(Kind::Element, 'v' + node, {node, "0", "ac", excited ? "1" : "0", "external"}, device.where));
      if (terminal == 'd' || (terminal == 'g' && wiring.saves_gate_current))
        saved.words.push_back('v' + node + "#branch");
    }
    const std::string body = wiring.drives_body ? terminal_node('b', k) : "0";
    circuit.push_back(device_instance(top, scale, device, "ck" + std::to_string(k),
                                      {terminal_node('d', k), terminal_node('g', k), "0", body}));
  }
  circuit.push_back(saved);
  return circuit;
}

std::vector<Statement> ring_circuit(const Scope& top, Scaling scale, const Measurement& ring) {
  const std::string vdd = format_number(ring.vds ? *ring.vds : *ring.device.vdd);
  const auto node = [&](int stage) {
    return stage % ring.stages == kRingLeadStages % ring.stages ? kRingOutput
                                                                : "ck" + std::to_string(stage % ring.stages);
  };
  std::vector<Statement> circuit{line(Kind::Element, "vcksupply", {"cksupply", "0", vdd}, ring.where)};
  Statement start = line(Kind::Other, ".ic", {"v(cksupply)=" + vdd}, ring.where);
  for (int i = 0; i < ring.stages; ++i) {
    const std::string number = std::to_string(i);
    circuit.push_back(
        device_instance(top, scale, ring.device, "ckn" + number, {node(i + 1), node(i), "0", "0"}));
    circuit.push_back(device_instance(top, scale, ring.partner, "ckp" + number,
                                      {node(i + 1), node(i), "cksupply", "cksupply"}));
    if (ring.load > 0) {
      circuit.push_back(
          line(Kind::Element, "cck" + number, {node(i), "0", format_number(ring.load)}, ring.where));
    }
    // With an odd number of stages, only the one that drives node 0 is not at rest.
    start.words.push_back(fmt::format("v({})={}", node(i), i % 2 == 0 ? "0" : vdd));
  }
  circuit.push_back(start);
  circuit.push_back(line(Kind::Other, ".save", {kRingOutput}, ring.where));
  return circuit;
}

}  // namespace cornerkit::spice
