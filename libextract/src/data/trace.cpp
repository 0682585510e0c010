#include "extract/trace.hpp"

#include <algorithm>
#include <cmath>

namespace cornerkit::extract {
namespace {

/// Thinning leaves a trace at least this many readings, so that each still has a shape.
constexpr std::size_t kFewestReadings = 6;
/// Beyond this error in the logarithm of a current, its cost grows in proportion and not as the square.
constexpr double kCurrentOutlier = 0.3;
/// A junction current that is too high counts by its relative error up to this logarithm of the ratio.
constexpr double kRelativeExcess = 1;
constexpr double kClearOfFloor = 100;

}  // namespace

std::string_view name_of(Quantity quantity) {
  constexpr std::string_view kNames[] = {"drain_current",    "gate_capacitance", "junction_capacitance",
                                         "junction_current", "current",          "capacitance"};
  return kNames[static_cast<int>(quantity)];
}

std::string describe(Quantity quantity) {
  std::string words(name_of(quantity));
  std::ranges::replace(words, '_', ' ');
  return words;
}

const std::vector<Quantity>& all_quantities() {
  using enum Quantity;
  static const std::vector all{DrainCurrent,    GateCapacitance, JunctionCapacitance,
                               JunctionCurrent, Current,         Capacitance};
  return all;
}

void TraceErrors::add(double error) {
  add({1, std::abs(error), std::abs(error)});
}

void TraceErrors::add(const TraceErrors& more) {
  if (more.points == 0) return;
  const double squares =
      rms * rms * static_cast<double>(points) + more.rms * more.rms * static_cast<double>(more.points);
  points += more.points;
  rms = std::sqrt(squares / static_cast<double>(points));
  worst = std::max(worst, more.worst);
}

double relative_error(const Reading& reading, double model) {
  return (model - reading.value) / std::max(std::abs(reading.value), reading.floor);
}

TraceErrors summarise_errors(const Trace& trace, const std::vector<double>& model) {
  TraceErrors errors;
  for (std::size_t i = 0; i < trace.readings.size(); ++i)
    errors.add(relative_error(trace.readings[i], model.at(i)));
  return errors;
}

double trace_residual(const Trace& trace, const Reading& reading, double model) {
  if (trace.is_capacitance()) return std::sqrt(trace.weight) * relative_error(reading, model);
  const double own = model / reading.floor;
  const double measured = reading.value / reading.floor;
  // Under the floor asinh is flat, and would not lead a model that starts decades too low back to the data.
  // The logarithm carries on from it with the same value and slope.
  const bool is_far_low = own * measured > 0 && std::abs(own) < 1 && std::abs(measured) > kClearOfFloor;
  const double level =
      is_far_low ? std::copysign(1.0, own) * (std::asinh(1.0) + std::log(std::abs(own)) / std::sqrt(2.0))
                 : std::asinh(own);
  const double error = level - std::asinh(measured);

  // Test junctions often disagree in their leakage, and a cost that is even in the logarithm would then
  // follow the leakier one at a reported error of hundreds of percent. So an excess counts as it is reported.
  const double excess = std::copysign(1.0, measured) * error;
  if (trace.quantity == Quantity::JunctionCurrent && excess > 0) {
    const double near = std::min(excess, kRelativeExcess);
    return std::sqrt(trace.weight) *
           std::copysign(std::expm1(near) + std::exp(near) * (excess - near), error);
  }
  return std::sqrt(trace.weight) * error / std::sqrt(std::hypot(1, error / kCurrentOutlier));
}

std::size_t count_readings(const std::vector<Trace>& traces) {
  std::size_t count = 0;
  for (const Trace& trace : traces) count += trace.readings.size();
  return count;
}

std::vector<Trace> select(const std::vector<Trace>& traces, const std::vector<Quantity>& quantities,
                          std::size_t max_points) {
  std::vector<Trace> chosen = traces;
  std::erase_if(chosen,
                [&](const Trace& trace) { return std::ranges::count(quantities, trace.quantity) == 0; });
  const std::size_t total = count_readings(chosen);
  if (max_points == 0 || total <= max_points) return chosen;

  // Like benches follow one another, so that they can share a netlist.
  std::ranges::stable_sort(
      chosen, {}, [](const Trace& trace) { return std::pair(trace.is_capacitance(), trace.temperature); });

  // The middles of equal shares, offset from trace to trace so that like sweeps do not all skip one bias.
  double offset = 0.5;
  for (Trace& trace : chosen) {
    const std::size_t size = trace.readings.size();
    const std::size_t wanted = std::min(size, std::max(kFewestReadings, size * max_points / total));
    std::vector<std::size_t> kept;
    for (std::size_t k = 0; k < wanted; ++k) {
      const double place = (static_cast<double>(k) + offset) / static_cast<double>(wanted);
      kept.push_back(static_cast<std::size_t>(place * static_cast<double>(size)));
    }
    trace.readings = pick(trace.readings, kept);
    offset = std::fmod(offset + 0.382, 1.0);
  }
  return chosen;
}

}  // namespace cornerkit::extract
