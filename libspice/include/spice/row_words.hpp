// What the words of a row of limits say about its test.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "spice/measurement.hpp"

namespace cornerkit::spice {

/// A row of a fab's table of limits.
struct SpecRow {
  std::string name;
  std::vector<std::string> labels;  ///< Its other text, such as "NCH" and "W/L = 10/0.28".
  std::optional<double> lsl, target, usl;
  std::string unit;
  Location where;
  std::string fault;  ///< Why its numbers cannot be used, or empty.
  /// Headers and cells, such as {"W", "10 um"}. Those under the name of a size or condition are read.
  std::vector<std::pair<std::string, std::string>> cells;
};

/// What a stated current is for: "1 uA", "100 nA * W/L" or "1 uA/um".
enum class CurrentBasis { Device, Square, MicrometreOfWidth };

struct RowMeaning {
  std::optional<Measure> measure;
  std::vector<DeviceType> types;  ///< Those that it could be about.
  std::optional<double> w, l;     ///< Metres.
  bool is_long = false;           ///< It says so, and states no size.
  bool is_narrow = false;
  /// Magnitudes. A bipolar's vbe and vce are the first two.
  std::optional<double> vgs, vds, vsb, voltage, current;
  bool has_negative_vgs = false, has_negative_vds = false, has_negative_voltage = false;
  CurrentBasis current_basis = CurrentBasis::Device;
  std::optional<double> temperature;
  std::vector<std::string> words;
  std::vector<std::string> unread;  ///< Conditions that it states in another form, such as "vgs=vt+0.2".
};

/// The runs of letters and digits, in lower case.
std::vector<std::string> plain_words(const std::string& text);

/// The headers of the row's numbers that read_row_words() passes over.
std::vector<std::string> unread_headers(const SpecRow& row);

RowMeaning read_row_words(const SpecRow& row);

/// The current through this device, if the row states one that can be turned into that.
std::optional<double> device_current(const RowMeaning& meaning, const Device& device);

/// Each temperature, size or bias that the row states and the measurement does not have, as "125 C against
/// 27".
std::vector<std::string> other_conditions(const SpecRow& row, const Measurement& measurement);

}  // namespace cornerkit::spice
