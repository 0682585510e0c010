#include "spice/row_words.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>
#include <utility>

#include "spice/number.hpp"
#include "spice/text.hpp"

namespace cornerkit::spice {
namespace {

using Words = std::vector<std::string>;

enum class DeviceClass { Mosfet, Bipolar, Diode, Resistor, Capacitor };

struct MeasureWords {
  Measure measure;
  DeviceClass device;
  Words words;  // Each may be a phrase, and may end in n or p and in digits, as "VTN013" does.
};

// The first that fits wins, so "subthreshold slope" must come before "threshold".
const std::vector<MeasureWords> kMeasureWords{
    {Measure::Slope, DeviceClass::Mosfet, {"slope", "swing"}},
    {Measure::Ioff,
     DeviceClass::Mosfet,
     {"ioff", "idoff", "leakage", "ileak", "off current", "subthreshold current"}},
    {Measure::Idlin, DeviceClass::Mosfet, {"idlin", "ilin", "id lin", "ids lin", "linear current"}},
    {Measure::Idsat,
     DeviceClass::Mosfet,
     {"idsat", "isat", "idss", "ids", "id", "ion", "saturation current", "drive current"}},
    {Measure::VthSat, DeviceClass::Mosfet, {"vtsat", "vthsat", "vts", "vt sat", "vth sat"}},
    {Measure::Gamma, DeviceClass::Mosfet, {"gamma", "body factor"}},
    {Measure::VthGm,
     DeviceClass::Mosfet,
     {"vt", "vth", "vto", "vtho", "vtlin", "vthlin", "vtx", "vtgm", "threshold"}},
    {Measure::GmMax, DeviceClass::Mosfet, {"gm", "gmmax", "transconductance"}},
    {Measure::Ron, DeviceClass::Mosfet, {"ron", "rdson", "on resistance"}},
    {Measure::Tox, DeviceClass::Mosfet, {"tox", "oxide thickness"}},
    {Measure::Beta, DeviceClass::Bipolar, {"beta", "hfe", "bf", "current gain"}},
    {Measure::DiodeVoltage, DeviceClass::Bipolar, {"vbe"}},
    {Measure::EarlyVoltage, DeviceClass::Bipolar, {"vaf", "early"}},
    {Measure::DiodeVoltage, DeviceClass::Diode, {"vf", "forward voltage"}},
    {Measure::SheetResistance, DeviceClass::Resistor, {"rsh", "rs", "rsq", "rsheet", "sheet"}},
    {Measure::Resistance, DeviceClass::Resistor, {"resistance", "r"}},
    {Measure::Capacitance, DeviceClass::Diode, {"cj", "junction capacitance"}},
    {Measure::Capacitance, DeviceClass::Capacitor, {"capacitance", "cap", "cmim", "c"}}};

// Tests that share words with the measures above, and are none of them.
const Words kOtherTests{"field", "breakdown", "punch",   "bvdss", "bvceo", "mismatch", "matching",
                        "delta", "igate",     "contact", "via",   "log",   "log10"};
// Leakage that is said to be of one of these is not a transistor's off current.
const Words kOtherLeaks{"gate",  "junction",  "diode",     "oxide", "well",
                        "nwell", "substrate", "capacitor", "mim"};

// The names of conditions, before an equals sign or at the head of a column.
const Words kWidthKeys{"w", "width"};
const Words kLengthKeys{"l", "length"};
const Words kSizeKeys{"w/l", "l/w"};
const Words kGateKeys{"vgs", "vg", "vbe"};
const Words kDrainKeys{"vds", "vd", "vce"};
const Words kBodyKeys{"vsb", "vbs", "vb"};
const Words kVoltageKeys{"v", "vr"};
const Words kCurrentKeys{"id", "ids", "ic", "ie", "if", "i"};
const Words kTemperatureKeys{"t", "temp", "temperature", "ta", "tj"};

// A threshold at a higher drain bias, in volts, is a saturated one, which has no tangent at peak gm.
constexpr double kHighestLinearBias = 0.3;

bool names_condition(const std::string& header, const std::string& cell) {
  // Whole numbers without a unit under "Id" count the rows.
  const bool is_count = cell.find_first_not_of("0123456789 ") == std::string::npos;
  return !(is_count && lower(header) == "id") &&
         std::ranges::any_of(std::array{&kWidthKeys, &kLengthKeys, &kSizeKeys, &kGateKeys, &kDrainKeys,
                                        &kBodyKeys, &kVoltageKeys, &kCurrentKeys, &kTemperatureKeys},
                             [&](const Words* keys) { return std::ranges::count(*keys, lower(header)) > 0; });
}

struct WordMatch {
  bool found = false;
  char polarity = 0;  // The n or p that ends the word.
};

WordMatch find_phrase(const Words& words, const std::string& phrase) {
  const std::string text = ' ' + join(words, " ") + ' ';
  for (std::size_t at = 0; (at = text.find(' ' + phrase, at)) != std::string::npos; ++at) {
    std::size_t end = at + 1 + phrase.size();
    const char polarity = text[end] == 'n' || text[end] == 'p' ? text[end++] : '\0';
    while (is_digit(text[end])) ++end;
    if (text[end] == ' ') return {true, polarity};
  }
  return {};
}

bool has_any_word(const Words& words, const Words& wanted) {
  return std::ranges::find_first_of(words, wanted) != words.end();
}

// Lower case, with u for micro, and no bars or spaces about '=' and '/': "| Vds | = 3 V" gives "vds=3 v".
std::string condition_text(const SpecRow& row) {
  std::string text = row.name;
  for (const auto& [header, cell] : row.cells) {
    if (names_condition(header, cell)) text += " ; " + header + '=' + cell;
  }
  text = lower(text + " ; " + join(row.labels, " ; ")) + ' ';
  std::erase(text, '|');
  for (const auto& [from, to] : {std::pair{"\u00b5", "u"},
                                 {"\u03bc", "u"},
                                 {"\u00d7", "x"},
                                 {"\u00b7", "*"},
                                 {"\u2212", "-"},
                                 {"\u00ba", "\u00b0"},
                                 {"\u2103", "\u00b0c"},
                                 {"\u00a0", " "},
                                 {" =", "="},
                                 {"= ", "="},
                                 {" /", "/"},
                                 {"/ ", "/"}}) {
    for (std::size_t at = 0; (at = text.find(from)) != std::string::npos;)
      text.replace(at, std::string_view(from).size(), to);
  }
  return text;
}

struct Quantity {
  double number = 0;
  std::string unit;  // The letters that follow it.
  std::size_t end = 0;
};

// The signed number at `at`, with a point or a comma for its decimal mark.
std::optional<Quantity> quantity_at(const std::string& text, std::size_t at) {
  std::size_t end = at + (text[at] == '-' || text[at] == '+' ? 1 : 0);
  while (is_digit(text[end]) || ((text[end] == '.' || text[end] == ',') && is_digit(text[end + 1]))) ++end;
  if (text[end] == 'e') {
    const std::size_t exponent = end + (text[end + 1] == '-' || text[end + 1] == '+' ? 2 : 1);
    if (is_digit(text[exponent])) end = text.find_first_not_of("0123456789", exponent);
  }
  std::string digits = text.substr(at, end - at);
  std::ranges::replace(digits, ',', '.');
  const std::optional<double> number = parse_number(digits, NumberSyntax::Plain);
  if (!number) return std::nullopt;

  const std::size_t start = text[end] == ' ' ? end + 1 : end;
  std::size_t after = start;
  while (is_letter(text[after])) ++after;
  static const Words kUnits{"v", "mv", "a", "ma", "ua", "na", "pa", "u", "um", "n", "nm", "m"};
  const std::string unit = text.substr(start, after - start);
  // In "10/0.5 m=2" the letter starts the next condition.
  return std::ranges::count(kUnits, unit) > 0 && text[after] != '=' ? Quantity{*number, unit, after}
                                                                    : Quantity{*number, "", end};
}

double magnitude_in_si(const Quantity& quantity, const char* bare_prefix = "") {
  const bool has_prefix = !quantity.unit.empty() && quantity.unit != "v" && quantity.unit != "a";
  const std::string prefix = has_prefix ? quantity.unit.substr(0, 1) : bare_prefix;
  return parse_number(format_number(std::abs(quantity.number)) + prefix, NumberSyntax::Netlist).value_or(0);
}

// What follows a number up to the next condition, without spaces or brackets: "*w/l" in "100 nA * (W/L), 25
// C".
std::string tail_of(const std::string& text, const Quantity& quantity) {
  std::string tail = text.substr(quantity.end, text.find_first_of(",;", quantity.end) - quantity.end);
  std::erase_if(tail, [](char c) { return c == ' ' || c == '(' || c == ')'; });
  return tail;
}

bool has_any_start(const std::string& text, const Words& starts) {
  return std::ranges::any_of(starts, [&](const std::string& start) { return text.starts_with(start); });
}

// "vds=vgs=3.3v" has two keys, and its value starts at the first 3.
struct Condition {
  Words keys;
  std::size_t start = 0;
  std::size_t value = 0;
  bool is_read = false;
};

// The conditions that a row's text states. It knows which of them nobody has asked for.
class Conditions {
 public:
  explicit Conditions(const std::string& text) : text_(text) {
    for (std::size_t sign = 0; (sign = text.find('=', sign)) != std::string::npos; ++sign) {
      std::size_t start = sign;
      while (start > 0 && is_letter(text[start - 1])) --start;
      if (start > 1 && std::ranges::count(kSizeKeys, text.substr(start - 2, sign - start + 2)) > 0)
        start -= 2;
      if (all_.empty() || all_.back().value != start) all_.push_back({.start = start});
      all_.back().keys.push_back(text.substr(start, sign - start));
      all_.back().value = sign + 1;
    }
  }

  // The number of the first of `keys` that has one. In "vgs=0.5*vdd" and "vgs=1.8-vt" there is none, and a
  // factor is let stand only if it starts with one of `factors`.
  std::optional<Quantity> read(const Words& keys, const Words& factors = {}) {
    static const Words kFormulaStarts{"*", "+", "-v", "xv", "xw", "xl", "vdd", "vcc"};
    for (const std::string& key : keys) {
      for (Condition& condition : all_) {
        if (std::ranges::count(condition.keys, key) == 0) continue;
        auto quantity = quantity_at(text_, condition.value);
        if (!quantity) continue;
        const std::string tail = tail_of(text_, *quantity);
        const bool is_next_key = tail.find('=') != std::string::npos && tail.starts_with('v');
        const bool is_formula =
            (has_any_start(tail, kFormulaStarts) && !is_next_key) ||
            (text_[quantity->end] == '/' && keys != kSizeKeys && keys != kWidthKeys && keys != kLengthKeys);
        if (is_formula && !has_any_start(tail, factors)) continue;
        condition.is_read = true;
        return quantity;
      }
    }
    return std::nullopt;
  }

  Words unread() const {
    Words texts;
    for (const Condition& condition : all_) {
      const std::size_t end = text_.find_first_of(" ,;)", condition.value);
      if (!condition.is_read) texts.push_back(text_.substr(condition.start, end - condition.start));
    }
    return texts;
  }

 private:
  const std::string& text_;
  std::vector<Condition> all_;
};

bool starts_number(const std::string& text, std::size_t at) {
  const bool inside_word = at > 0 && (is_letter(text[at - 1]) || is_digit(text[at - 1]) ||
                                      std::string_view("._-").find(text[at - 1]) != std::string_view::npos);
  return !inside_word && (is_digit(text[at]) || text[at] == '-' || text[at] == '.');
}

// The number that follows `before` in "10/0.35" or "10x0.35".
std::optional<Quantity> next_factor(const std::string& text, const Quantity& before) {
  const std::size_t mark = text.find_first_not_of(' ', before.end);
  if (mark == std::string::npos || (text[mark] != '/' && text[mark] != 'x')) return std::nullopt;
  const auto next = quantity_at(text, text[mark + 1] == ' ' ? mark + 2 : mark + 1);
  return next && !next->unit.ends_with('v') ? next : std::nullopt;
}

// "W=10u L=0.35u", or "10/0.35" or "10x0.35". A size without a unit is in micrometres. A count of devices or
// fingers, as in "2x10/0.35" or "10/0.35x2", is left unread.
void read_row_size(const std::string& text, Conditions& conditions, RowMeaning& meaning) {
  auto w = conditions.read(kWidthKeys, {"xl"});
  auto l = conditions.read(kLengthKeys, {"xw"});
  for (std::size_t at = 0; at < text.size() && !(w && l); ++at) {
    auto first = starts_number(text, at) ? quantity_at(text, at) : std::nullopt;
    if (!first || first->unit.ends_with('v')) continue;
    auto second = next_factor(text, *first);
    if (!second) continue;
    if (const auto third = next_factor(text, *second)) {
      const bool count_leads = text.find('/', second->end) < third->end;
      meaning.unread.push_back("count of " + format_number((count_leads ? first : third)->number));
      if (count_leads) first = std::exchange(second, third);
    }
    std::tie(w, l) =
        text.substr(0, at).ends_with("l/w=") ? std::pair(second, first) : std::pair(first, second);
  }
  if (w && l) conditions.read(kSizeKeys);
  const auto in_metres = [](const Quantity& size) {
    return size.unit == "m" ? std::abs(size.number) : magnitude_in_si(size, "u");
  };
  if (w) meaning.w = in_metres(*w);
  if (l) meaning.l = in_metres(*l);
}

// "T=25", "T=300 K", or "25 C" with or without the degree sign. In a name, "_125C" and "_m40C" or "_n40C".
std::optional<double> row_temperature(const std::string& text, Conditions& conditions) {
  constexpr double kZeroCelsius = 273.15;
  if (const auto stated = conditions.read(kTemperatureKeys); stated && stated->unit.empty())
    return stated->number - (tail_of(text, *stated).starts_with('k') ? kZeroCelsius : 0);

  for (std::size_t at = 0; at < text.size(); ++at) {
    const std::string_view before = std::string_view(text).substr(0, at);
    const bool is_below_zero = before.ends_with("_m") || before.ends_with("_n");
    const bool starts = starts_number(text, at) || before.ends_with('_') || is_below_zero;
    const auto quantity = starts ? quantity_at(text, at) : std::nullopt;
    if (!quantity || !quantity->unit.empty()) continue;
    const std::string_view rest = trim(std::string_view(text).substr(quantity->end));
    const bool is_celsius = rest.starts_with('c') && (rest.size() == 1 || !is_letter(rest[1]));
    if (is_celsius || rest.starts_with("\u00b0c") || rest.starts_with("degc"))
      return is_below_zero ? -quantity->number : quantity->number;
  }
  return std::nullopt;
}

void read_row_biases(const std::string& text, Conditions& conditions, RowMeaning& meaning) {
  const auto stated = [&](const Words& keys) -> std::optional<double> {
    const auto quantity = conditions.read(keys);
    return quantity ? std::optional(magnitude_in_si(*quantity)) : std::nullopt;
  };
  meaning.vgs = stated(kGateKeys);
  meaning.vds = stated(kDrainKeys);
  meaning.vsb = stated(kBodyKeys);
  meaning.voltage = stated(kVoltageKeys);
  const auto is_negative = [&](const Words& keys) {
    return conditions.read(keys).value_or(Quantity{}).number < 0;
  };
  meaning.has_negative_vgs = is_negative(kGateKeys);
  meaning.has_negative_vds = is_negative(kDrainKeys);
  meaning.has_negative_voltage = is_negative(kVoltageKeys);

  static const Words kPerSquare{"*w/l", "xw/l", "w/l", "/sq"};
  static const Words kFactors{"*w/l", "xw/l", "/sq", "/um"};
  const auto current = conditions.read(kCurrentKeys, kFactors);
  if (!current) return;
  meaning.current = magnitude_in_si(*current);
  const std::string tail = tail_of(text, *current);
  if (has_any_start(tail, kPerSquare) && !tail.starts_with("w/l="))
    meaning.current_basis = CurrentBasis::Square;
  if (tail.starts_with("/um")) meaning.current_basis = CurrentBasis::MicrometreOfWidth;
}

std::vector<DeviceType> row_types(DeviceClass device, char polarity, const Words& words, const SpecRow& row) {
  using enum DeviceType;
  if (device == DeviceClass::Diode) return {Diode};
  if (device == DeviceClass::Resistor) return {Resistor};
  if (device == DeviceClass::Capacitor) return {Capacitor};
  if (device == DeviceClass::Bipolar) {
    const bool is_npn = has_any_word(words, {"npn", "vnpn", "qn"});
    if (is_npn == has_any_word(words, {"pnp", "vpnp", "qp"})) return {Npn, Pnp};
    return {is_npn ? Npn : Pnp};
  }

  // "n", "nch", "nfet" and "n33" name the type, as does "nmos" anywhere in a word.
  const auto names_type = [&](char letter) {
    const std::string start(1, letter);
    return polarity == letter || std::ranges::any_of(words, [&](const std::string& word) {
             return word == start || word.starts_with(start + "ch") ||
                    (word[0] == letter && is_digit(word[1])) ||
                    word.find(start + "mos") != std::string::npos ||
                    word.find(start + "fet") != std::string::npos;
           });
  };
  if (names_type('n') != names_type('p')) return {names_type('n') ? Nmos : Pmos};
  if (row.usl.value_or(row.target.value_or(0)) < 0) return {Pmos};
  return {Nmos, Pmos};
}

}  // namespace

std::vector<std::string> plain_words(const std::string& text) {
  Words words(1);
  for (const char c : lower(text)) {
    if (is_letter(c) || is_digit(c)) {
      words.back() += c;
    } else if (!words.back().empty()) {
      words.emplace_back();
    }
  }
  if (words.back().empty()) words.pop_back();
  return words;
}

std::vector<std::string> unread_headers(const SpecRow& row) {
  Words headers;
  for (const auto& [header, cell] : row.cells) {
    const auto is_this_cell = [&text = cell](const std::string& label) {
      return text.starts_with(label + ' ');
    };
    if (!names_condition(header, cell) && std::ranges::none_of(row.labels, is_this_cell))
      headers.push_back(header);
  }
  return headers;
}

RowMeaning read_row_words(const SpecRow& row) {
  const std::string text = condition_text(row);
  Conditions conditions(text);
  RowMeaning meaning{.temperature = row_temperature(text, conditions), .words = plain_words(text)};
  if (has_any_word(meaning.words, kOtherTests)) return meaning;

  // A condition such as "Id = 1 uA" names no measure, so the row's name is read first and only up to there.
  const Words name = plain_words(row.name.substr(0, row.name.find_first_of("(@")));
  Words labels = plain_words(row.name);
  for (const std::string& label : row.labels) {
    if (label.find('=') == std::string::npos)
      std::ranges::copy(plain_words(label), std::back_inserter(labels));
  }
  for (const Words& words : {name, labels}) {
    for (const MeasureWords& known : kMeasureWords) {
      for (const std::string& phrase : known.words) {
        const WordMatch match = meaning.measure ? WordMatch{} : find_phrase(words, phrase);
        if (!match.found) continue;
        meaning.measure = known.measure;
        meaning.types = row_types(known.device, match.polarity, meaning.words, row);
      }
    }
  }

  if (meaning.measure == Measure::Ioff && has_any_word(name, kOtherLeaks))
    return {.temperature = meaning.temperature, .words = meaning.words};

  read_row_size(text, conditions, meaning);
  meaning.is_long = !meaning.l && has_any_word(meaning.words, {"long", "large"});
  meaning.is_narrow = !meaning.w && has_any_word(meaning.words, {"narrow"});
  read_row_biases(text, conditions, meaning);
  if (meaning.measure == Measure::VthGm && meaning.vds > kHighestLinearBias)
    meaning.measure = Measure::VthSat;
  if (meaning.measure == Measure::VthGm && meaning.current) meaning.measure = Measure::VthCc;

  std::ranges::copy(conditions.unread(), std::back_inserter(meaning.unread));
  for (const char* word : {"hot", "cold"}) {
    if (!meaning.temperature && has_any_word(meaning.words, {word})) meaning.unread.emplace_back(word);
  }
  return meaning;
}

}  // namespace cornerkit::spice
