// Makes traces fit for a model's terminals, and gives each reading the floor of its error.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "data/junction_checks.hpp"
#include "data/plausible.hpp"
#include "extract/screening.hpp"

namespace cornerkit::extract {
namespace {

/// The floor of a capacitance, as a share of its trace's largest: about what a meter's open correction
/// leaves.
constexpr double kCapacitanceFloorShare = 0.02;
/// The floor of a current, in multiples of its noise and in A. ngspice's gmin alone carries 1 pA per volt.
constexpr double kNoiseInTraceFloor = 20;
constexpr double kLeastCurrentFloor = 1e-10;

void check_trace(const Trace& trace) {
  const auto fail = [&](int line, const std::string& cause) {
    throw InputError({trace.file, line}, fmt::format("{}: {}", trace.name, cause));
  };
  if (trace.readings.empty() || trace.sensed.none() || !(trace.weight > 0))
    fail(0, "a trace needs readings, a terminal, and a weight above zero");
  const int first = trace.readings[0].line;
  if (trace.temperature <= kAbsoluteZero) fail(first, "the temperature is below absolute zero");
  for (const std::optional<double>& size : {trace.w, trace.l}) {
    if (size && !(*size >= kLeastSize && *size <= kMostLength))
      fail(first, fmt::format("{:g} m is not the size of a device; sizes are metres, so write 10u", *size));
  }

  for (const Reading& reading : trace.readings) {
    const auto [drain, gate, source, body] = reading.volts;
    if (!std::isfinite(reading.value + drain + gate + source + body))
      fail(reading.line, "a value is not finite");
  }
  if (std::ranges::all_of(trace.readings, [](const Reading& reading) { return reading.value == 0; }))
    fail(first, "every reading is zero");

  if (trace.quantity != Quantity::JunctionCapacitance && trace.quantity != Quantity::JunctionCurrent) return;
  const auto [ad, as, pd, ps] = trace.diffusions;
  if (!(ad.value_or(0) + as.value_or(0) + pd.value_or(0) + ps.value_or(0) > 0))
    fail(first,
         "a junction needs its area and perimeter; give ad and pd, or as and ps, as columns or `constants`");
}

void set_floors(Trace& trace, double current_floor) {
  std::vector<Reading>& readings = trace.readings;
  double floor = 0;
  if (trace.is_capacitance()) {
    for (const Reading& reading : readings)
      floor = std::max(floor, kCapacitanceFloorShare * std::abs(reading.value));
  } else {
    std::vector<double> currents;
    currents.reserve(readings.size());
    for (const Reading& reading : readings) currents.push_back(reading.value);
    trace.noise = estimate_noise(currents);
    floor =
        current_floor > 0 ? current_floor : std::max(kLeastCurrentFloor, kNoiseInTraceFloor * trace.noise);
  }
  for (Reading& reading : readings) reading.floor = std::max(reading.floor, floor);

  // Where a current passes through zero, its size is that of a step of the sweep.
  for (std::size_t k = 1; k + 1 < readings.size() && !trace.is_capacitance(); ++k) {
    const double before = readings[k - 1].value;
    const double after = readings[k + 1].value;
    if (before * after < 0)
      readings[k].floor = std::max(readings[k].floor, std::min(std::abs(before), std::abs(after)));
  }
}

/// A junction's test structure has no channel, and the model's must not conduct in its place.
void turn_channel_off(Trace& trace, double sign) {
  for (Reading& reading : trace.readings) {
    const auto [drain, gate, source, body] = reading.volts;
    reading.volts[kGate] = sign * std::min({sign * drain, sign * gate, sign * source, sign * body});
  }
}

/// Without a source or drain the surface goes into deep depletion, where a transistor's would invert.
std::size_t drop_deep_depletion(Trace& trace, double sign) {
  const auto [ad, as, pd, ps] = trace.diffusions;
  const Terminals across = Terminals().set(kGate).set(kBody);
  if ((trace.sensed | trace.driven) != across || ad != 0 || as != 0 || pd != 0 || ps != 0) return 0;
  return std::erase_if(trace.readings, [&](const Reading& reading) {
    return sign * (reading.volts[kGate] - reading.volts[kBody]) >= 0;
  });
}

}  // namespace

std::vector<Finding> screen_traces(std::vector<Trace>& traces, Polarity polarity, double current_floor,
                                   spice::Observer& observer) {
  std::vector<Finding> findings;
  for (Trace& trace : traces) {
    check_trace(trace);
    set_floors(trace, current_floor);
    if (trace.quantity == Quantity::JunctionCurrent) turn_channel_off(trace, sign_of(polarity));
    if (trace.quantity != Quantity::GateCapacitance) continue;

    const std::size_t dropped = drop_deep_depletion(trace, sign_of(polarity));
    if (dropped == 0) continue;
    findings.push_back(
        {Finding::Kind::NoChannel, trace.file, dropped,
         fmt::format("left out {} readings of {} towards inversion, which this capacitor without "
                     "source or drain cannot reach",
                     dropped, trace.name)});
    observer.warn(trace.file + ": " + findings.back().message);
  }
  std::erase_if(traces, [](const Trace& trace) { return trace.readings.empty(); });

  // One cause shows in the file of every temperature, so only the first of each kind is a warning.
  const std::vector<Finding> doubts = doubt_junction_currents(traces, polarity);
  std::map<Finding::Kind, int> seen;
  for (const Finding& doubt : doubts) {
    findings.push_back(doubt);
    if (seen[doubt.kind]++ > 0) continue;
    const auto more = std::ranges::count(doubts, doubt.kind, &Finding::kind) - 1;
    observer.warn(fmt::format("{}: {}{}", doubt.file, doubt.message,
                              more > 0 ? fmt::format(" (and {} more like it)", more) : ""));
  }
  return findings;
}

}  // namespace cornerkit::extract
