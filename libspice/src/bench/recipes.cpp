// The definition of each measurement, with its default biases.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bench/analysis.hpp"
#include "bench/bench.hpp"
#include "bench/waveform.hpp"
#include "spice/measures.hpp"
#include "spice/number.hpp"
#include "spice/text.hpp"

namespace cornerkit::spice {
namespace {

// In A and F: how far two correct solutions of a shared netlist may differ near zero.
constexpr double kNetlistCurrentNoise = 1e-13;
constexpr double kNetlistCapacitanceNoise = 1e-21;

using Values = std::vector<double>;

constexpr double kSweepWithoutSupply = 5;
constexpr double kSlopeCurrent = 1e-9;  // Per square.
constexpr double kSurfacePotential = 0.7;
constexpr double kOxidePermittivity = 3.9 * 8.8541878128e-12;
constexpr double kGateStep = 0.25e-3;  // Half a central difference.
constexpr double kDrainStep = 2e-3;
constexpr int kMostStages = 10'001;

// A recipe with one result. `reduce` takes the readings, and `formula` says the same in words; see Recipe.
template <class Reduce>
Recipe recipe(std::vector<Probe> probes, std::string formula, Reduce reduce) {
  return {std::move(probes), [reduce](const Readings& readings) { return Values{reduce(readings)}; },
          std::move(formula)};
}

// The name in a formula of the output that a recipe takes from its only probe.
std::string reading_of(const Probe& probe) {
  switch (probe.kind) {
    case Probe::Kind::PeakGm:
      return "gm1";
    case Probe::Kind::Crossing:
      return "vc1";
    case Probe::Kind::Capacitance:
      return "cap1";
    case Probe::Kind::Ring:
      return "delay1";
    case Probe::Kind::Netlist:
      return "ck_value1";
    default:
      return "id1";
  }
}

Recipe scaled_output(const Probe& probe, std::size_t output = 0, double factor = 1) {
  return recipe({probe}, factor == 1 ? reading_of(probe) : fmt::format("{}*{}", factor, reading_of(probe)),
                [=](const Readings& readings) { return factor * readings[0][output]; });
}

Recipe reciprocal(const Probe& probe, double numerator) {
  return recipe({probe}, fmt::format("{:.12g}/{}", numerator, reading_of(probe)),
                [=](const Readings& readings) { return numerator / readings[0][0]; });
}

class Cookbook {
 public:
  explicit Cookbook(const Measurement& measurement) : m_(measurement), device_(measurement.device) {}

  Recipe choose() const {
    if (m_.measure == Measure::Netlist) return netlist();
    if (m_.measure == Measure::RingDelay) return ring();
    if (m_.measure == Measure::DrainCurrents) {
      return {{currents(m_.points)}, [](const Readings& r) { return Values(r[0].begin(), r[0].end()); }};
    }
    if (m_.current && !(*m_.current > 0)) fail("`current` must be above zero");
    if (is_mosfet(device_.type)) return for_mosfet();
    if (is_bipolar(device_.type)) return for_bipolar();
    return for_two_terminals();
  }

 private:
  Recipe for_mosfet() const {
    const double vbs = -m_.vsb.value_or(0);
    switch (m_.measure) {
      case Measure::VthGm:
        return recipe({peak(vbs)}, fmt::format("vx1 - {}", low_vds() / 2),
                      [vds = low_vds()](const Readings& r) { return r[0][1] - vds / 2; });
      case Measure::GmMax:
        return scaled_output(peak(vbs), 2);
      case Measure::VthCc:
        return scaled_output(gate_crossing({0, low_vds(), vbs}, per_square(kThresholdCurrent)));
      case Measure::VthSat:
        return scaled_output(gate_crossing({0, or_supply(m_.vds), vbs}, per_square(kThresholdCurrent)));
      case Measure::Idsat:
        return scaled_output(currents({{or_supply(m_.vgs), or_supply(m_.vds), vbs}}));
      case Measure::Idlin:
        return scaled_output(currents({{or_supply(m_.vgs), low_vds(), vbs}}));
      case Measure::Ron:
        return reciprocal(currents({{or_supply(m_.vgs), low_vds(), vbs}}), low_vds());
      case Measure::Ioff:
        return scaled_output(currents({{m_.vgs.value_or(0), or_supply(m_.vds), vbs}}));
      case Measure::Gm:
      case Measure::Gds:
      case Measure::EarlyVoltage:
        return small_signal({m_.vgs ? *m_.vgs : or_supply({}) / 2, or_supply(m_.vds), vbs});
      case Measure::BodyEffect:
      case Measure::Gamma:
        return body_effect();
      case Measure::Slope: {
        const double current = per_square(kSlopeCurrent);
        return recipe(
            {gate_crossing({0, low_vds(), vbs}, current), gate_crossing({0, low_vds(), vbs}, current / 10)},
            "vc1 - vc2", [](const Readings& r) { return r[0][0] - r[1][0]; });
      }
      case Measure::Capacitance:
        return scaled_output(capacitance({or_supply(m_.vgs), m_.vds.value_or(0), vbs}));
      case Measure::Tox:
        return reciprocal(capacitance({or_supply(m_.vgs), m_.vds.value_or(0), vbs}),
                          kOxidePermittivity * width() * length());
      case Measure::DrainCapacitance:
        return scaled_output(drain_capacitance(vbs));
      case Measure::CvDelay: {
        const double vdd = or_supply({});
        return recipe({currents({{vdd, vdd, vbs}}), capacitance({vdd, 0, vbs}), drain_capacitance(vbs)},
                      fmt::format("(cap1 + cap2)*{}/id1", vdd),
                      [vdd](const Readings& r) { return (r[1][0] + r[2][0]) * vdd / r[0][0]; });
      }
      default:
        fail("this measure is not for a MOSFET");
    }
  }

  Recipe for_bipolar() const {
    const double vbe = m_.vgs.value_or(0.7);
    const double vce = m_.vds.value_or(device_.vdd.value_or(std::max(vbe, 1.0)));
    // A substrate belongs at the lowest potential, which for a PNP is its collector's.
    const double substrate = device_.type == DeviceType::Pnp ? 1 : 0;
    const Bias bias{vbe, vce, substrate * vce};
    switch (m_.measure) {
      case Measure::Ic:
        return scaled_output(currents({bias}));
      case Measure::Beta:
        if (!m_.current) {
          return recipe({currents({bias}), probe(Probe::Kind::GateCurrents, {bias})}, "id1/ig1",
                        [](const Readings& r) { return r[0][0] / r[1][0]; });
        }
        if (m_.vgs) fail("give `vbe` or `current`, not both");
        return recipe({junction_crossing({0, bias.vds, bias.vbs}, {1, 0, 0})},
                      fmt::format("{}/igc1", *m_.current),
                      [current = *m_.current](const Readings& r) { return current / r[0][1]; });
      case Measure::DiodeVoltage: {
        Probe crossing = junction_crossing({}, {1, 1, substrate});
        crossing.adds_gate_current = true;
        return scaled_output(crossing);
      }
      case Measure::Ioff:
        return scaled_output(currents({{m_.vgs.value_or(0), bias.vds, bias.vbs}}));
      case Measure::Gm:
      case Measure::Gds:
      case Measure::EarlyVoltage:
        return small_signal(bias);
      case Measure::Capacitance:
        return scaled_output(
            capacitance({m_.vgs.value_or(0), m_.vds.value_or(0), substrate * m_.vds.value_or(0)}));
      default:
        fail("this measure is not for a bipolar transistor");
    }
  }

  Recipe for_two_terminals() const {
    const bool is_diode = device_.type == DeviceType::Diode;
    const double polarity = is_diode ? -1 : 1;  // A diode's capacitance and leakage are taken in reverse.
    switch (m_.measure) {
      case Measure::Resistance:
      case Measure::SheetResistance: {
        const double voltage = m_.voltage.value_or(0.1);
        if (voltage == 0) fail("`voltage` cannot be zero");
        return reciprocal(currents({{0, voltage, 0}}),
                          voltage * (m_.measure == Measure::Resistance ? 1 : width() / length()));
      }
      case Measure::Capacitance:
        return scaled_output(capacitance({0, polarity * m_.voltage.value_or(0), 0}));
      case Measure::Tox:
        return reciprocal(capacitance({0, polarity * m_.voltage.value_or(0), 0}),
                          kOxidePermittivity * width() * length());
      case Measure::Ioff:
        return scaled_output(currents({{0, polarity * or_supply(m_.voltage), 0}}), 0, polarity);
      case Measure::DiodeVoltage:
        if (!is_diode) fail("this measure is for a diode or a bipolar transistor");
        return scaled_output(junction_crossing({}, {0, 1, 0}));
      default:
        fail("this measure is for a transistor");
    }
  }

  Recipe small_signal(const Bias& bias) const {
    const bool by_gate = m_.measure == Measure::Gm;
    const double step = by_gate ? kGateStep : kDrainStep;
    std::vector<Bias> biases(3, bias);
    (by_gate ? biases[0].vgs : biases[0].vds) -= step;
    (by_gate ? biases[2].vgs : biases[2].vds) += step;
    const bool is_early = m_.measure == Measure::EarlyVoltage;
    const std::string slope_text = fmt::format("(id3 - id1)/{}", 2 * step);
    return recipe({currents(biases)},
                  is_early ? fmt::format("id2/({}) - {}", slope_text, bias.vds) : slope_text,
                  [=](const Readings& r) {
                    const double slope = (r[0][2] - r[0][0]) / (2 * step);
                    return is_early ? r[0][1] / slope - bias.vds : slope;
                  });
  }

  Recipe body_effect() const {
    const double vsb = m_.vsb.value_or(std::min(1.0, device_.vdd.value_or(1)));
    if (!(vsb > 0)) fail("`vsb` must be above zero");
    const double divisor =
        m_.measure == Measure::Gamma ? std::sqrt(kSurfacePotential + vsb) - std::sqrt(kSurfacePotential) : 1;
    return recipe({peak(0), peak(-vsb)}, fmt::format("(vx2 - vx1)/{:.12g}", divisor),
                  [=](const Readings& r) { return (r[1][1] - r[0][1]) / divisor; });
  }

  Recipe ring() const {
    if (device_.type != DeviceType::Nmos || m_.partner.type != DeviceType::Pmos)
      fail("a ring needs an NMOS and a PMOS");
    if (m_.stages < 3 || m_.stages > kMostStages || m_.stages % 2 == 0) {
      fail(fmt::format("a ring has an odd number of stages from 3 to {}", kMostStages));
    }
    if (!m_.vds && m_.partner.vdd && device_.vdd && *m_.partner.vdd != *device_.vdd) {
      fail("the ring's devices have different supplies; give its `voltage`");
    }
    return scaled_output({.kind = Probe::Kind::Ring, .stages = m_.stages, .vdd = or_supply(m_.vds)});
  }

  Probe netlist_probe(const std::string& given) const {
    const std::string text = lower(given);
    std::string cause;
    if (const auto expression = parse_expression(text, cause)) cause = check_waveform_expression(*expression);
    if (!cause.empty()) fail(fmt::format("expression '{}': {}", given.substr(0, 80), cause));
    return {.kind = Probe::Kind::Netlist,
            .analysis = analysis_command(m_.analysis, m_.where),
            .expression = text};
  }

  // The netlists of terminal_measurements have `points`, and an expression for each that ends in ';'.
  Recipe netlist() const {
    if (m_.points.empty()) return scaled_output(netlist_probe(m_.expression));
    Recipe recipe{.results = m_.points.size(),
                  .absolute_noise = m_.analysis == "op" ? kNetlistCurrentNoise : kNetlistCapacitanceNoise};
    for (std::size_t start = 0, end = 0; (end = m_.expression.find(';', start)) != std::string::npos;
         start = end + 1)
      recipe.probes.push_back(netlist_probe(m_.expression.substr(start, end - start)));
    recipe.reduce = [](const Readings& readings) {
      std::vector<double> values;
      for (const auto& reading : readings) values.push_back(reading[0]);
      return values;
    };
    return recipe;
  }

  Probe probe(Probe::Kind kind, std::vector<Bias> biases) const {
    const bool has_gate = device_.type != DeviceType::Diode && device_.type != DeviceType::Resistor &&
                          device_.type != DeviceType::Capacitor;
    return {.kind = kind,
            .polarity = is_p_type(device_.type) ? -1.0 : 1.0,
            .has_gate = has_gate,
            .biases = std::move(biases)};
  }

  Probe currents(std::vector<Bias> biases) const {
    return probe(Probe::Kind::DrainCurrents, std::move(biases));
  }

  Probe capacitance(const Bias& bias) const {
    Probe result = probe(Probe::Kind::Capacitance, {bias});
    result.frequency = m_.frequency.value_or(100e3);
    if (!(result.frequency > 0)) fail("`frequency` must be above zero");
    return result;
  }

  Probe drain_capacitance(double vbs) const {
    Probe result = capacitance({m_.vgs.value_or(0), m_.vds ? *m_.vds : or_supply({}) / 2, vbs});
    result.into_drain = true;
    return result;
  }

  Probe gate_sweep(Probe::Kind kind, const Bias& base) const {
    Probe result = probe(kind, {base});
    const double supply = device_.vdd.value_or(kSweepWithoutSupply);
    result.direction = {1, 0, 0};
    result.high = m_.vgs.value_or(supply);
    result.low = -std::max(supply, std::abs(result.high) + 0.5);
    return result;
  }

  Probe peak(double vbs) const { return gate_sweep(Probe::Kind::PeakGm, {0, low_vds(), vbs}); }

  Probe gate_crossing(const Bias& base, double current) const {
    Probe result = gate_sweep(Probe::Kind::Crossing, base);
    result.current = current;
    return result;
  }

  Probe junction_crossing(const Bias& base, const Bias& direction) const {
    Probe result = probe(Probe::Kind::Crossing, {base});
    result.direction = direction;
    result.high = 50;
    result.start = 0.5;
    result.current = m_.current.value_or(10e-6);
    return result;
  }

  double low_vds() const {
    if (m_.vds && !(*m_.vds > 0)) fail("`vds` must be above zero; biases are magnitudes");
    return m_.vds.value_or(kLowVds);
  }

  double or_supply(std::optional<double> bias) const { return bias ? *bias : needed(device_.vdd, "vdd"); }
  double width() const { return needed(device_.w, "w") * multiplier(device_); }
  double length() const { return needed(device_.l, "l"); }
  double per_square(double current) const { return m_.current ? *m_.current : current * width() / length(); }

  double needed(std::optional<double> value, const char* key) const {
    if (!value) fail(fmt::format("it needs the `{}` of device '{}'", key, device_.name));
    return *value;
  }

  [[noreturn]] void fail(const std::string& cause) const {
    throw InputError(m_.where, m_.name + ": " + cause);
  }

  const Measurement& m_;
  const Device& device_;
};

}  // namespace

double multiplier(const Device& device) {
  const auto found = std::ranges::find(device.instance, "m", &Assignment::name);
  return found == device.instance.end() ? 1 : parse_number(found->value, NumberSyntax::Netlist).value_or(1);
}

Recipe make_recipe(const Measurement& measurement) {
  Recipe result = Cookbook(measurement).choose();
  const Probe& probe = result.probes[0];
  switch (measurement.measure) {
    case Measure::DrainCurrents:
      result.results = measurement.points.size();
      [[fallthrough]];
    case Measure::Ioff:
      result.absolute_noise = 1e-13;
      break;
    case Measure::GmMax:
    case Measure::Beta:
    case Measure::RingDelay:
      result.relative_noise = 1e-4;
      break;
    case Measure::Netlist:
      result.relative_noise = probe.analysis.starts_with("tran") ? 2e-3 : 1e-5;
      result.absolute_noise =
          probe.analysis.starts_with("op") || probe.analysis.starts_with("dc") ? 1e-13 : 0;
      break;
    default:
      if (probe.is_search()) result.absolute_noise = 5e-6;
  }
  return result;
}

}  // namespace cornerkit::spice
