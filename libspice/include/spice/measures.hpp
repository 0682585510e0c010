// What a job needs to know of each measure.
#pragma once

#include <string>
#include <vector>

#include "spice/measurement.hpp"

namespace cornerkit::spice {

/// The default drain bias of a linear measure in volts, and the default current of a threshold in amperes per
/// square.
inline constexpr double kLowVds = 0.05;
inline constexpr double kThresholdCurrent = 100e-9;

struct MeasureFacts {
  std::string name;
  Measure measure;
  std::string unit;    ///< SI.
  int fast_direction;  ///< +1 if a faster process has more of it, -1 if less, 0 if neither.
  bool has_polarity;   ///< A p-type device has the opposite sign.
  /// The keys that it reads for a MOSFET, a bipolar and a two-terminal device.
  std::vector<std::string> mosfet_keys, bipolar_keys, passive_keys;

  const std::vector<std::string>& keys_for(DeviceType type) const {
    return is_mosfet(type) ? mosfet_keys : is_bipolar(type) ? bipolar_keys : passive_keys;
  }
};

const std::vector<MeasureFacts>& all_measures();
const MeasureFacts& facts_of(Measure measure);

/// Whether `vgs` and `voltage` may be negative: to turn a depletion device off, or drive it into
/// accumulation.
inline bool may_reverse_bias(Measure measure) {
  return measure == Measure::Ioff || measure == Measure::Capacitance || measure == Measure::Tox;
}

}  // namespace cornerkit::spice
