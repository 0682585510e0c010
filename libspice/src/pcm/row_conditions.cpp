// Compares the test conditions that a row of limits states with those of the PCM that takes its limits.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "spice/measures.hpp"
#include "spice/number.hpp"
#include "spice/row_words.hpp"

namespace cornerkit::spice {
namespace {

constexpr double kSameCondition = 5e-3;   // A table rounds its conditions to about three digits.
constexpr double kSameTemperature = 0.5;  // 300 K stands for 27 C.

bool is_same_condition(double a, double b) {
  return std::abs(a - b) <= kSameCondition * std::max(std::abs(a), std::abs(b));
}

bool is_among(Measure measure, std::initializer_list<Measure> measures) {
  return std::ranges::count(measures, measure) > 0;
}

// The measurement with the default biases of a MOSFET's usual tests filled in. A
// threshold's `vgs` only ends its sweep, and is left out.
Measurement with_usual_biases(Measurement test) {
  using enum Measure;
  const Device& device = test.device;
  if (!is_mosfet(device.type)) return test;
  const auto by_default = [&](std::optional<double>& bias, std::optional<double> value,
                              std::initializer_list<Measure> measures) {
    if (!bias && is_among(test.measure, measures)) bias = value;
  };
  by_default(test.vgs, device.vdd, {Idsat, Idlin, Ron});
  by_default(test.vgs, 0, {Ioff});
  by_default(test.vds, device.vdd, {Idsat, Ioff, VthSat});
  by_default(test.vds, kLowVds, {VthGm, VthCc, Idlin, Ron, GmMax, Slope});
  by_default(test.vsb, 0, {VthGm, VthCc, VthSat, Idsat, Idlin, Ron, Ioff, GmMax, Slope});
  if (device.w && device.l)
    by_default(test.current, kThresholdCurrent * *device.w / *device.l, {VthCc, VthSat});
  if (is_among(test.measure, {VthGm, VthCc, VthSat, GmMax, Slope})) test.vgs.reset();
  return test;
}

// A table may count the parallel devices into the width, and gives a passive's sides in either order.
bool has_stated_size(const RowMeaning& stated, const Device& device) {
  const auto fits = [](std::optional<double> wanted, std::optional<double> size, double factor) {
    return !wanted || !size || is_same_condition(*wanted, *size * factor);
  };
  if (!is_mosfet(device.type) && fits(stated.w, device.l, 1) && fits(stated.l, device.w, 1) && stated.w &&
      stated.l)
    return true;
  return fits(stated.l, device.l, 1) &&
         (fits(stated.w, device.w, 1) || fits(stated.w, device.w, multiplier(device)));
}

}  // namespace

std::optional<double> device_current(const RowMeaning& meaning, const Device& device) {
  if (!(meaning.current > 0.0)) return std::nullopt;
  if (meaning.current_basis == CurrentBasis::Device) return meaning.current;
  if (!device.w || !device.l) return std::nullopt;
  return *meaning.current * *device.w / (meaning.current_basis == CurrentBasis::Square ? *device.l : 1e-6);
}

std::vector<std::string> other_conditions(const SpecRow& row, const Measurement& measurement) {
  const RowMeaning stated = read_row_words(row);
  std::vector<std::string> differences;
  if (stated.temperature && std::abs(*stated.temperature - measurement.temperature) > kSameTemperature)
    differences.push_back(fmt::format("{:g} C against {:g}", *stated.temperature, measurement.temperature));
  if (is_among(measurement.measure, {Measure::Netlist, Measure::RingDelay})) return differences;

  const Measurement test = with_usual_biases(measurement);
  const auto compare = [&](const char* key, std::optional<double> wanted, std::optional<double> own) {
    if (!wanted || !own || is_same_condition(*wanted, std::abs(*own))) return;
    differences.push_back(
        fmt::format("{}={} against {}", key, format_engineering(*wanted), format_engineering(*own)));
  };
  const Device& device = test.device;
  if (!has_stated_size(stated, device)) {
    compare("w", stated.w, device.w);
    compare("l", stated.l, device.l);
  }
  compare(is_bipolar(device.type) ? "vbe" : "vgs", stated.vgs, test.vgs);
  compare(is_bipolar(device.type) ? "vce" : "vds", stated.vds, test.vds);
  compare("vsb", stated.vsb, test.vsb);
  compare("voltage", stated.voltage, test.voltage);
  compare("current", device_current(stated, device), test.current);
  return differences;
}

}  // namespace cornerkit::spice
