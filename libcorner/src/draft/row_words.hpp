// What the words of a row of limits say about its test.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "corner/draft.hpp"

namespace cornerkit::corner {

/// What a stated current is for: "1 uA", "100 nA * W/L" or "1 uA/um".
enum class CurrentBasis { Device, Square, MicrometreOfWidth };

struct RowMeaning {
  std::optional<spice::Measure> measure;
  std::vector<spice::DeviceType> types;  ///< Those that it could be about.
  std::optional<double> w, l;            ///< Metres.
  bool is_long = false;                  ///< It says so, and states no size.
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

}  // namespace cornerkit::corner
