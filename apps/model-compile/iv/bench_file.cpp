#include "iv/bench_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "cli/log.hpp"
#include "spice/show.hpp"

namespace cornerkit::app {
namespace {

using extract::Quantity;
using extract::Trace;

/// Instruments write 9.91e37 or the like for an overflow.
constexpr double kOverflowMark = 1e30;

class Assembler {
 public:
  Assembler(BenchFile& file, const IvReadOptions& options, const BenchLayout& layout)
      : file_(file), options_(options), layout_(layout) {
    take_from_job();
    take_from_name();
    if (!has("temperature")) {
      set("temperature", options.default_temperature);
      file.notes.push_back(
          fmt::format("no temperature is stated, so it is the job's, {:g} C", options.default_temperature));
    }
    if (spice::is_mosfet(layout.type)) {
      require_size("w", "width");
      require_size("l", "length");
    }
    for (const char* name : {"m", "nf"}) {
      for (std::size_t row = 0; row < file.lines.size(); ++row) {
        if (!(value(name, row).value_or(1) > 0))
          throw InputError(file.is_table ? where(row) : file.header,
                           fmt::format("the multiplicity {} must be above zero", name));
      }
    }
  }

  IvData drain_currents(const MeasuredColumn& id) {
    extract::RawIv raw{
        {.files = {file_.header.file}}, {}, file_.states_compliance, file_.polarity, file_.polarity_at};
    raw.data.extra.resize(file_.extra.size());
    const Column& w = file_.conditions.at("w");
    const Column& l = file_.conditions.at("l");
    const Column& temperature = file_.conditions.at("temperature");
    for (std::size_t row = 0; row < file_.lines.size(); ++row) {
      const auto has_reading = [&](const MeasuredColumn& other) { return !std::isnan(other.values[row]); };
      if (!has_reading(id) && std::ranges::any_of(file_.measured, has_reading)) continue;

      const auto [drain, gate, source, body] = volts(row);
      if (is_limited(row)) raw.limited.push_back(raw.data.points.size());
      raw.data.points.push_back({w[row], l[row], gate - source, drain - source, body - source,
                                 id.values[row] / value("m", row).value_or(1), temperature[row],
                                 value("weight", row).value_or(1)});
      raw.data.lines.push_back(file_.lines[row]);
      for (std::size_t k = 0; k < file_.extra.size(); ++k) raw.data.extra[k].push_back(file_.extra[k][row]);
    }
    if (value("nf", 0).value_or(1) != 1)
      file_.notes.emplace_back("the drain current is taken as that of one finger of the total width");
    if (raw.data.points.empty()) return raw.data;
    return check_iv(std::move(raw), options_, terminal());
  }

  /// A trace for each size and temperature in the column.
  void add_traces(const MeasuredColumn& column, IvData& data) {
    const double sign = sign_of_column(column);
    std::map<std::tuple<extract::Geometry, extract::Diffusions, double, double, double>, std::size_t> places;
    std::vector<std::size_t> dropped;
    for (std::size_t row = 0; row < file_.lines.size(); ++row) {
      const double reading = column.values[row];
      if (std::isnan(reading)) continue;
      const double limit = column.driven.none() && !file_.states_compliance
                               ? options_.compliance.value_or(kOverflowMark)
                               : kOverflowMark;
      if (is_limited(row) || std::abs(reading) >= std::min(extract::kNearLimit * limit, kOverflowMark)) {
        dropped.push_back(row);
        continue;
      }

      const Trace trace = trace_at(column, row);
      const auto [place, is_new] = places.emplace(
          std::tuple(trace.size(), trace.diffusions, trace.temperature, trace.frequency, trace.weight),
          data.traces.size());
      if (is_new) data.traces.push_back(trace);
      const double copies = value("m", row).value_or(1) * value("nf", row).value_or(1);
      data.traces[place->second].readings.push_back(
          {volts(row), sign * reading / copies, 0, file_.lines[row]});
    }

    data.left_out += dropped.size();
    if (dropped.empty()) return;
    log_warning("{}: left out {} reading{} of {} at a compliance limit or overflow, from this line on",
                where(dropped[0]).str(), dropped.size(), dropped.size() == 1 ? "" : "s", column.name);
  }

 private:
  bool has(const std::string& name) const { return file_.conditions.contains(name); }
  void set(const std::string& name, double number) {
    file_.conditions[name] = Column(file_.lines.size(), number);
  }
  Location where(std::size_t row) const { return {file_.header.file, file_.lines[row]}; }
  bool is_limited(std::size_t row) const { return !file_.is_limited.empty() && file_.is_limited[row]; }

  std::optional<double> value(const std::string& name, std::size_t row) const {
    const auto found = file_.conditions.find(name);
    if (found == file_.conditions.end() || std::isnan(found->second[row])) return std::nullopt;
    return found->second[row];
  }

  extract::Voltages volts(std::size_t row) const {
    extract::Voltages result{};
    for (std::size_t t = 0; t < result.size(); ++t)
      result[t] = file_.volts[t].empty() ? 0 : file_.volts[t][row];
    return result;
  }

  /// The job overrules a header, but a table's column is data.
  void take_from_job() {
    std::map<std::string, double> given = layout_.constants;
    if (options_.w) given["w"] = *options_.w;
    if (options_.l) given["l"] = *options_.l;
    if (options_.temperature) given["temperature"] = *options_.temperature;
    for (const std::string& name : condition_names()) {
      if (!given.contains(name)) continue;
      if (file_.is_table && has(name))
        throw InputError(
            file_.header,
            fmt::format("the table has a column '{0}' and the job gives `{0}` too; keep one", name));
      set(name, given[name]);
      from_job_.push_back(name);
    }
  }

  /// The job's pattern overrules the file. Without one, the name is read only if nothing else gives a size.
  void take_from_name() {
    if (!layout_.pattern && (has("w") || has("l"))) return;
    std::vector<std::string> taken;
    for (const auto& [name, number] : conditions_in_name(file_.header.file, layout_.pattern)) {
      const bool is_guess = !layout_.pattern;
      // A bipolar's model is of one fixed size.
      if (is_guess && (has(name) || (name != "m" && is_bipolar(layout_.type)))) continue;
      if (std::ranges::count(from_job_, name) > 0) continue;
      set(name, number);
      if (is_guess) taken.push_back(name);
    }
    if (!taken.empty()) file_.notes.push_back(spice::show_list(taken) + " taken from the file's name");
  }

  void require_size(const char* name, const char* word) const {
    if (has(name)) return;
    throw InputError(
        file_.header,
        file_.is_table
            ? fmt::format("no {1}: add a column '{0}', or give `{0}` or a `pattern` with the file in the job",
                          name, word)
            : fmt::format("the header states no {1}; give `{0}` or a `pattern` with the file in the job",
                          name, word));
  }

  double sign_of_column(const MeasuredColumn& column) {
    if (column.driven.none()) return options_.negate_current ? -1 : 1;
    double sum = 0;
    for (const double reading : column.values) sum += std::abs(reading) < kOverflowMark ? reading : 0;
    if (sum < 0)
      file_.notes.push_back(column.name + " is negative, as a simulator has it, and is taken as negated");
    return sum < 0 ? -1 : 1;
  }

  /// Of one finger of one device, and without readings.
  Trace trace_at(const MeasuredColumn& column, std::size_t row) const {
    const auto per_finger = [&](const char* name) {
      const std::optional<double> whole = value(name, row);
      return whole ? std::optional(*whole / value("nf", row).value_or(1)) : whole;
    };
    Trace trace{column.quantity, column.name, file_.header.file, column.sensed, column.driven};
    trace.frequency = value("frequency", row).value_or(trace.frequency);
    trace.w = per_finger("w");
    trace.l = value("l", row);
    if (spice::is_mosfet(layout_.type))
      trace.diffusions = {per_finger("ad"), per_finger("as"), per_finger("pd"), per_finger("ps")};
    trace.temperature = value("temperature", row).value_or(options_.default_temperature);
    trace.weight = options_.weight * value("weight", row).value_or(1);
    return trace;
  }

  BenchFile& file_;
  const IvReadOptions& options_;
  const BenchLayout& layout_;
  std::vector<std::string> from_job_;
};

}  // namespace

const std::vector<std::string>& condition_names() {
  static const std::vector<std::string> names{"w",  "l",  "m",  "nf",        "temperature", "ad",
                                              "as", "pd", "ps", "frequency", "weight"};
  return names;
}

std::string_view terminal_letters(spice::DeviceType type) {
  return spice::is_mosfet(type) ? "dgsb" : is_bipolar(type) ? "cbes" : "p nb";
}

std::optional<extract::Terminals> terminals_named(std::string_view letters, spice::DeviceType type) {
  extract::Terminals terminals;
  for (const char letter : letters) {
    const std::size_t place = terminal_letters(type).find(letter);
    if (letter == ' ' || place == std::string_view::npos) return std::nullopt;
    terminals.set(place);
  }
  return terminals.any() ? std::optional(terminals) : std::nullopt;
}

Quantity capacitance_between(extract::Terminals both, spice::DeviceType type) {
  if (!spice::is_mosfet(type)) return Quantity::Capacitance;
  return both[extract::kGate] ? Quantity::GateCapacitance : Quantity::JunctionCapacitance;
}

IvData assemble(BenchFile& file, const IvReadOptions& options, const BenchLayout& layout) {
  if (file.lines.empty()) throw InputError({file.header.file}, "the file holds no points");
  Assembler assembler(file, options, layout);
  IvData data{.files = {file.header.file}};
  data.extra.resize(options.extra_columns.size());
  for (const MeasuredColumn& column : file.measured) {
    if (column.quantity == Quantity::DrainCurrent) data = assembler.drain_currents(column);
  }
  for (const MeasuredColumn& column : file.measured) {
    if (column.quantity != Quantity::DrainCurrent) assembler.add_traces(column, data);
  }
  if (data.points.empty() && data.traces.empty())
    throw InputError(file.header, "every point is without a reading");
  return data;
}

}  // namespace cornerkit::app
