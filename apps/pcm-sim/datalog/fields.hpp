// What a datalog's columns and titles say about the die that a value is from.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace cornerkit::app {

/// Lot, Wafer and Die are in the order of their fineness.
enum class FieldRole { None, Lot, Wafer, Die, Temperature, Condition };

/// From a column's name: "LOT_ID", "Waf", "Die X", "Temp", "Vdd".
FieldRole role_of(std::string_view header);

inline bool names_die(FieldRole role) {
  return role == FieldRole::Lot || role == FieldRole::Wafer || role == FieldRole::Die;
}

/// Whether the column may hold a verdict on its row, as "Status", "Valid" and "P/F" do.
bool is_status_header(std::string_view header);

/// Whether such a column's cell speaks against its row: "INVALID" or "FAIL", or "N" under "Valid".
bool is_bad_status(std::string_view header, std::string_view cell);

/// Names that help to tell a datalog's header from its titles.
std::vector<std::string> usual_field_headers();

/// Letters and digits alone, in lower case, so that "Lot ID", "LOT_ID" and "LotId" are alike.
std::string squeezed(std::string_view text);

/// A lot, wafer, temperature or other condition that a title gives for the rows below it.
struct TitleFact {
  FieldRole role = FieldRole::None;
  std::string name;  ///< "lot", "wafer", "temperature", or the condition's own.
  std::string value;
};

/// "LOT ID :A1   DATE :10/01" gives the lot A1.
std::vector<TitleFact> facts_in(std::string_view title);

/// The number in "25", "25C" or "25 degC".
std::optional<double> temperature_in(std::string_view text);

}  // namespace cornerkit::app
