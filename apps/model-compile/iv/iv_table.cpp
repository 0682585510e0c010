// Measured data as a table with a row per point. Keithley's exports repeat the columns for each step of the
// second sweep, as "DrainI(1)", "DrainI(2)" and so on.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "iv/bench_file.hpp"
#include "pcm/spice_names.hpp"
#include "spice/text.hpp"
#include "table/cell.hpp"
#include "table/table.hpp"

namespace cornerkit::app {
namespace {

using extract::Quantity;
using extract::Terminals;
using Aliases = std::vector<std::string>;

/// Our name first, and then what benches call it.
Aliases aliases_of(const std::string& name, spice::DeviceType type) {
  static const std::map<std::string, Aliases> common{
      {"w", {"width"}},
      {"l", {"length"}},
      {"m", {"mult", "multiplier", "multiplicity"}},
      {"frequency", {"freq"}},
      {"temperature", {"temp", "temp_c", "temperature_c", "t_c", "temp_k", "temperature_k", "t_k"}}};
  static const std::map<std::string_view, std::map<std::string, Aliases>> by_terminals{
      {"dgsb",
       {{"id", {"ids", "idrain", "draini", "drain_i", "i_d", "drain_current"}},
        {"vd", {"vdrain", "drainv", "drain_v", "v_d", "drain_voltage"}},
        {"vg", {"vgate", "gatev", "gate_v", "v_g", "gate_voltage"}},
        {"vs", {"vsource", "sourcev", "source_v", "v_s", "source_voltage"}},
        {"vb",
         {"vsub", "vbulk", "vbody", "vsubs", "vwell", "bulkv", "bulk_v", "bodyv", "subv", "substratev",
          "v_b"}},
        {"cgc", {"cgds", "cgsd"}},
        {"cdb", {"cjd"}},
        {"csb", {"cjs"}}}},
      {"cbes",
       {{"ic", {"collectori"}},
        {"ib", {"basei"}},
        {"ie", {"emitteri"}},
        {"vc", {"collectorv"}},
        {"vb", {"basev"}},
        {"ve", {"emitterv"}}}},
      {"p nb",
       {{"v", {"voltage"}},
        {"i", {"ip", "ia", "i1", "current", "anodei", "ai"}},
        {"c", {"cp", "capacitance"}},
        {"vp", {"va", "v1", "anodev", "av"}},
        {"vn", {"vk", "v2", "cathodev", "bv"}}}}};

  Aliases aliases{name};
  for (const auto* known : {&common, &by_terminals.at(terminal_letters(type))}) {
    if (const auto found = known->find(name); found != known->end())
      aliases.insert(aliases.end(), found->second.begin(), found->second.end());
  }
  return aliases;
}

struct KnownColumn {
  std::string name, sensed, driven;
};

const std::vector<KnownColumn>& measured_columns(spice::DeviceType type) {
  static const std::map<std::string_view, std::vector<KnownColumn>> columns{
      {"dgsb",
       {{"id", "d"},
        {"ibd", "b"},
        {"ibs", "b"},
        {"cgg", "g", "g"},
        {"cgd", "g", "d"},
        {"cgs", "g", "s"},
        {"cgb", "g", "b"},
        {"cgc", "g", "ds"},
        {"cdg", "d", "g"},
        {"csg", "s", "g"},
        {"cbg", "b", "g"},
        {"cdb", "d", "b"},
        {"csb", "s", "b"},
        {"cbd", "b", "d"},
        {"cbs", "b", "s"}}},
      {"cbes",
       {{"ic", "c"}, {"ib", "b"}, {"ie", "e"}, {"cbe", "e", "b"}, {"cbc", "c", "b"}, {"ccs", "s", "c"}}},
      {"p nb", {{"i", "p"}, {"c", "n", "p"}}}};
  return columns.at(terminal_letters(type));
}

/// The voltage of the terminal at that place against the third one, which is the source, emitter or cathode.
std::string bias_name(std::size_t terminal, spice::DeviceType type) {
  const std::string_view letters = terminal_letters(type);
  return letters[terminal] == 'p' ? "v" : fmt::format("v{}{}", letters[terminal], letters[extract::kSource]);
}

/// Reads the columns of one step, or all of a table that has no steps.
class StepReader {
 public:
  StepReader(const Table& table, const IvReadOptions& options, const BenchLayout& layout, std::string suffix)
      : table_(table), options_(options), layout_(layout), suffix_(std::move(suffix)) {}

  BenchFile read() {
    // A short step leaves its last rows blank.
    for (std::size_t row = 0; row < table_.rows(); ++row) {
      bool is_filled = suffix_.empty();
      for (std::size_t c = 0; c < table_.columns() && !is_filled; ++c)
        is_filled = table_.names()[c].ends_with(suffix_) && !table_.is_blank(row, c);
      if (is_filled) rows_.push_back(row);
    }

    BenchFile file{table_.header_location(), true};
    for (const std::size_t row : rows_) file.lines.push_back(table_.where(row).line);
    for (const std::string& name : options_.extra_columns) {
      const auto column = table_.find_column({name});
      file.extra.push_back(column ? numbers(*column, 1)
                                  : Column(rows_.size(), std::numeric_limits<double>::quiet_NaN()));
    }
    read_measured(file);
    read_voltages(file);
    read_conditions(file);
    return file;
  }

 private:
  std::optional<std::size_t> find(const std::string& name) const {
    const auto mapped = layout_.columns.find(name);
    const Aliases plain =
        mapped != layout_.columns.end() ? Aliases{mapped->second} : aliases_of(name, layout_.type);
    Aliases aliases;
    for (const std::string& alias : plain) {
      // The job may have given one of our names another meaning.
      const auto is_taken = [&](const auto& entry) {
        return entry.first != name && spice::equal_ignoring_case(entry.second, alias);
      };
      if (std::ranges::any_of(layout_.columns, is_taken)) continue;
      if (!suffix_.empty()) aliases.push_back(alias + suffix_);
      aliases.push_back(alias);
    }
    if (mapped != layout_.columns.end() && !table_.find_column(aliases)) return table_.column(plain);
    return table_.find_column(aliases);
  }

  /// SI per unit of the column, whose unit must be `base` with at most a prefix.
  double unit_factor(std::size_t column, const std::string& base) const {
    const std::string& stated = table_.unit(column);
    if (stated.empty() || stated == "-" || base.empty()) return 1;
    const std::optional<Unit> unit = parse_unit(stated, base.starts_with('m'));
    if (unit && unit->dimension == parse_unit(base, base.starts_with('m')).value().dimension)
      return unit->in_si;
    throw InputError(table_.header_location(),
                     fmt::format("column '{}' is in '{}'; it must be in {}, with or without a prefix",
                                 table_.names()[column], stated, base));
  }

  Column numbers(std::size_t column, double factor, bool may_be_blank = false) const {
    Column values = extract::pick(table_.numbers({column}).front(), rows_);
    for (std::size_t k = 0; k < values.size(); ++k) {
      if (std::isnan(values[k]) && !may_be_blank) table_.fail(rows_[k], column, "has no value");
      // Dividing by an exact power of ten gives the number that "10u" would.
      values[k] = factor < 1 ? values[k] / std::round(1 / factor) : values[k] * factor;
    }
    return values;
  }

  /// From a column or from the job's constants.
  std::optional<Column> voltage(const std::string& name) const {
    const std::optional<std::size_t> column = find(name);
    const auto constant = layout_.constants.find(name);
    if (constant == layout_.constants.end())
      return column ? std::optional(numbers(*column, unit_factor(*column, "V"))) : std::nullopt;
    if (!column) return Column(rows_.size(), constant->second);
    throw InputError(table_.header_location(),
                     fmt::format("the table has a column '{}' and the job gives `{}` too; keep one",
                                 table_.names()[*column], name));
  }

  void read_measured(BenchFile& file) const {
    const spice::DeviceType type = layout_.type;
    for (const auto& [name, sensed, driven] : measured_columns(type)) {
      const std::optional<std::size_t> column = find(name);
      if (!column) continue;
      MeasuredColumn& measured = file.measured.emplace_back();
      measured.name = name;
      measured.sensed = terminals_named(sensed, type).value();
      measured.driven = terminals_named(driven, type).value_or(Terminals());
      measured.quantity = !driven.empty() ? capacitance_between(measured.sensed | measured.driven, type)
                          : !spice::is_mosfet(type) ? Quantity::Current
                          : name == "id"            ? Quantity::DrainCurrent
                                                    : Quantity::JunctionCurrent;
      measured.values = numbers(*column, unit_factor(*column, driven.empty() ? "A" : "F"), true);
    }
    if (file.measured.empty()) refuse_missing(measured_columns(type)[0].name);
  }

  [[noreturn]] void refuse_missing(const std::string& name) const {
    throw InputError(table_.header_location(),
                     fmt::format("no column '{0}' among {1}; name it with `columns: {{{0}: NAME}}`{2}", name,
                                 spice::join_some(table_.names(), 20, 20),
                                 name[0] == 'v' ? ", or give its value under `constants`" : ""));
  }

  void read_voltages(BenchFile& file) const {
    const std::string_view letters = terminal_letters(layout_.type);
    const auto own_name = [&](std::size_t t) { return std::string{'v', letters[t]}; };
    const Column source = voltage(own_name(extract::kSource)).value_or(Column(rows_.size()));
    const auto measures = [&](Quantity quantity) {
      return std::ranges::count(file.measured, quantity, &MeasuredColumn::quantity) > 0;
    };
    const bool needs_gate = measures(Quantity::DrainCurrent) || measures(Quantity::GateCapacitance) ||
                            measures(Quantity::Current);
    const bool needs_drain =
        measures(Quantity::DrainCurrent) || measures(Quantity::Current) || letters[0] == 'p';

    // All are kept against the source, so that a bias stays the number that the table has.
    bool has_bias = false;
    for (const std::size_t t : {extract::kGate, extract::kDrain, extract::kBody}) {
      if (letters[t] == ' ') continue;
      std::optional<Column> values = voltage(bias_name(t, layout_.type));
      if (!values && (values = voltage(own_name(t))))
        std::ranges::transform(*values, source, values->begin(), std::minus());
      if (!values && t == extract::kBody && spice::is_mosfet(layout_.type) && (values = voltage("vsb")))
        std::ranges::transform(*values, values->begin(), [](double vsb) { return 0 - vsb; });

      if (!values && ((t == extract::kGate && needs_gate) || (t == extract::kDrain && needs_drain)))
        refuse_missing(bias_name(t, layout_.type));
      if (values) file.volts[t] = std::move(*values);
      has_bias = has_bias || values;
    }
    if (!has_bias) refuse_missing(bias_name(extract::kDrain, layout_.type));
  }

  void read_conditions(BenchFile& file) const {
    static const std::map<std::string, std::string> units{
        {"w", "m"}, {"l", "m"}, {"pd", "m"}, {"ps", "m"}, {"ad", "m^2"}, {"as", "m^2"}, {"frequency", "Hz"}};
    for (const std::string& name : condition_names()) {
      if (name == "temperature") continue;
      // A process variable may be called m.
      if (name == "m" && std::ranges::count(options_.extra_columns, name) > 0) continue;
      const std::optional<std::size_t> column = find(name);
      if (!column) continue;
      const bool is_diffusion = name.size() == 2 && name != "nf";
      Column& values = file.conditions[name] =
          numbers(*column, unit_factor(*column, units.contains(name) ? units.at(name) : ""), is_diffusion);
      for (std::size_t k = 0; k < values.size() && name == "weight"; ++k) {
        if (values[k] <= 0) table_.fail(rows_[k], *column, "a weight must be above zero");
      }
    }
    if (const std::optional<std::size_t> column = temperature_column())
      file.conditions["temperature"] = celsius(*column);
  }

  /// A bare "T" may be the time, so it needs a unit of temperature.
  std::optional<std::size_t> temperature_column() const {
    if (const std::optional<std::size_t> column = find("temperature")) return column;
    for (std::size_t c = 0; c < table_.columns(); ++c) {
      const std::string unit = spice::lower(table_.unit(c));
      if (spice::equal_ignoring_case(table_.names()[c], "t") &&
          (unit == "k" || (unit.ends_with('c') && !unit.ends_with("sec"))))
        return table_.find_column({table_.names()[c]});
    }
    return std::nullopt;
  }

  Column celsius(std::size_t column) const {
    Column values = numbers(column, 1);
    const std::string unit = spice::lower(table_.unit(column));
    if (unit == "k" || (unit.empty() && header_key(table_.names()[column]).ends_with("_k"))) {
      for (double& value : values) value -= 273.15;
    } else if (!unit.empty() && !unit.ends_with('c')) {
      throw InputError(table_.header_location(),
                       fmt::format("the temperature is in '{}'; it must be in C or K", table_.unit(column)));
    }
    return values;
  }

  const Table& table_;
  const IvReadOptions& options_;
  const BenchLayout& layout_;
  std::string suffix_;
  std::vector<std::size_t> rows_;
};

void append_step(BenchFile& file, const BenchFile& step) {
  const auto append = [](auto& to, const auto& more) { to.insert(to.end(), more.begin(), more.end()); };
  const auto shape = [](const BenchFile& one) {
    std::vector<std::string> names;
    for (const MeasuredColumn& column : one.measured) names.push_back(column.name);
    for (const auto& [name, values] : one.conditions) names.push_back(name);
    for (const Column& volts : one.volts) names.emplace_back(volts.empty() ? "" : "v");
    return names;
  };
  if (step.lines.empty()) return;
  if (shape(file) != shape(step))
    throw InputError(file.header, "the numbered steps do not all have the same columns");

  append(file.lines, step.lines);
  for (std::size_t t = 0; t < file.volts.size(); ++t) append(file.volts[t], step.volts[t]);
  for (auto& [name, values] : file.conditions) append(values, step.conditions.at(name));
  for (std::size_t k = 0; k < file.measured.size(); ++k)
    append(file.measured[k].values, step.measured[k].values);
  for (std::size_t k = 0; k < file.extra.size(); ++k) append(file.extra[k], step.extra[k]);
}

}  // namespace

std::vector<std::string> column_names(spice::DeviceType type, bool with_measured) {
  std::vector<std::string> names = condition_names();
  const std::string_view letters = terminal_letters(type);
  for (std::size_t t = 0; t < letters.size(); ++t) {
    if (letters[t] != ' ') names.push_back({'v', letters[t]});
    if (letters[t] != ' ' && t != extract::kSource) names.push_back(bias_name(t, type));
  }
  if (spice::is_mosfet(type)) names.emplace_back("vsb");
  for (const KnownColumn& column : measured_columns(type)) {
    if (with_measured) names.push_back(column.name);
  }
  return names;
}

BenchFile read_bench_table(std::string text, const std::string& file, const IvReadOptions& options,
                           const BenchLayout& layout) {
  if (looks_like_easyexpert(text)) text = easyexpert_as_table(text, file);
  Aliases expected;
  for (const std::string& name : column_names(layout.type, true)) {
    for (const std::string& alias : aliases_of(name, layout.type))
      expected.insert(expected.end(), {alias, alias + "(1)"});
  }
  for (const auto& [ours, theirs] : layout.columns) expected.push_back(theirs);
  const Table table = Table::parse(std::move(text), file, expected);
  if (table.rows() == 0) throw InputError(table.header_location(), "the table has no rows of data");

  const auto suffix_of = [&](int step) {
    const std::string suffix = fmt::format("({})", step);
    const auto has_it = [&](const std::string& name) { return name.ends_with(suffix); };
    return std::ranges::count_if(table.names(), has_it) > 1 ? suffix : "";
  };
  BenchFile result = StepReader(table, options, layout, suffix_of(1)).read();
  for (int step = 2; !suffix_of(step - 1).empty() && !suffix_of(step).empty(); ++step)
    append_step(result, StepReader(table, options, layout, suffix_of(step)).read());
  result.unused = table.unused_columns();
  return result;
}

}  // namespace cornerkit::app
