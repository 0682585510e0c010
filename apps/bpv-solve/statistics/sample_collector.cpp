#include "statistics/sample_collector.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "cli/log.hpp"
#include "spice/pcm_units.hpp"
#include "table/cell.hpp"
#include "table/notes.hpp"

namespace cornerkit::app {
namespace {

constexpr std::size_t kNoRow = std::numeric_limits<std::size_t>::max();
/// A chuck's reading wanders by less than this many kelvin, and a change of set point by more.
constexpr double kTemperatureWander = 5;
constexpr double kZeroCelsius = 273.15;
constexpr std::size_t kMostValuesListed = 8;

/// "25" selects "25.0" and "025", and "l1" selects "L1".
bool is_same_value(std::string_view cell, std::string_view wanted) {
  if (spice::equal_ignoring_case(cell, wanted)) return true;
  const auto plain = [](std::string_view text) {
    return text.empty() || !spice::is_digit(text.back()) ? std::nullopt : number_with_either_mark(text);
  };
  const auto number = plain(cell);
  return number && number == plain(wanted);
}

std::string listed(const std::set<std::string>& values) {
  std::vector<std::string> shown(values.begin(), values.end());
  if (shown.size() > kMostValuesListed) shown.back() = "...";
  return spice::join(shown, ", ");
}

void remember(std::set<std::string>& values, std::string_view value) {
  if (values.size() <= kMostValuesListed && !value.empty()) values.insert(spice::lower(value));
}

}  // namespace

SampleCollector::SampleCollector(const SampleChoice& choice)
    : choice_(choice),
      last_units_(choice.pcms.size(), {"", 1}),
      in_file_(choice.pcms.size()),
      seen_in_filters_(choice.filters.size()),
      flagged_(choice.pcms.size()) {
  found_.table.values.resize(choice.pcms.size());
  found_.table.lines.resize(choice.pcms.size());
  for (const PcmColumn& column : choice.pcms) found_.table.headers.push_back(column.header);
  for (const RowFilter& filter : choice.filters) filter_values_met_.emplace_back(filter.values.size());
}

std::size_t SampleCollector::field_named(const std::string& name, const std::string& key,
                                         const Location& where) const {
  const auto& fields = block_.fields;
  const auto found = std::ranges::find(fields, header_key(name), header_key);
  if (found != fields.end()) return static_cast<std::size_t>(found - fields.begin());
  throw InputError(
      where,
      fmt::format(
          "no column '{}' for statistics.{} in {}{}{}", name, key, block_.header.file,
          block_.layout == DatalogBlock::Layout::Stdf ? ", which has " + spice::join(fields, ", ") : "",
          spice::did_you_mean(name, fields)));
}

void SampleCollector::begin_block(const DatalogBlock& block) {
  block_ = block;
  block_.fields.emplace_back("file");
  std::vector<std::string>& files = found_.table.files;
  if (files.empty() || files.back() != block.header.file) files.push_back(block.header.file);
  found_.has_row_per_value |= block.layout == DatalogBlock::Layout::RowPerValue;
  found_.is_stdf |= block.layout == DatalogBlock::Layout::Stdf;

  for (Fields* fields : {&ids_, &lots_, &wafers_, &conditions_, &filters_, &group_, &statuses_})
    fields->clear();
  for (std::size_t i = 0; i < block.fields.size(); ++i) {
    const FieldRole role = role_of(block.fields[i]);
    if (role == FieldRole::Lot) lots_.push_back(i);
    if (role == FieldRole::Wafer) wafers_.push_back(i);
    if (role == FieldRole::Temperature || role == FieldRole::Condition) conditions_.push_back(i);
  }
  if (lots_.empty() && choice_.has_several_files && choice_.ids.empty()) {
    lots_.push_back(block.fields.size());
    log_note("each file of samples that names no lot counts as a lot of its own");
  }
  every_block_has_lots_ &= !lots_.empty();
  every_block_has_wafers_ &= !wafers_.empty();
  if (!lots_.empty()) found_.table.lot_header = block_.fields[lots_.front()];
  if (!wafers_.empty()) found_.table.wafer_header = block_.fields[wafers_.front()];
  wafers_.insert(wafers_.begin(), lots_.begin(), lots_.end());

  for (const RowFilter& filter : choice_.filters)
    filters_.push_back(field_named(filter.column, "where", filter.where));
  for (std::size_t i = 0; i < block.fields.size(); ++i) {
    if (is_status_header(block.fields[i]) && std::ranges::count(filters_, i) == 0) statuses_.push_back(i);
  }
  if (!choice_.group.empty()) group_.push_back(field_named(choice_.group, "group", block.header));
  choose_ids();
}

void SampleCollector::choose_ids() {
  for (const std::string& name : choice_.ids) ids_.push_back(field_named(name, "id", block_.header));
  found_.names_dies |= !ids_.empty();
  die_names_ = ids_;
  if (ids_.empty()) {
    Fields within_wafer;
    for (std::size_t i = 0; i < block_.fields.size(); ++i) {
      if (role_of(block_.fields[i]) == FieldRole::Die) within_wafer.push_back(i);
    }
    if (within_wafer.empty() && !block_.only_other_field.empty()) {
      within_wafer.push_back(field_named(block_.only_other_field, "id", block_.header));
    }
    // The order of the columns may differ between tables, and that of a die's names must not.
    std::ranges::stable_sort(within_wafer, {}, [&](std::size_t i) { return squeezed(block_.fields[i]); });
    found_.names_dies |= !within_wafer.empty();
    die_names_ = within_wafer;
    ids_ = wafers_;
    ids_.insert(ids_.end(), within_wafer.begin(), within_wafer.end());
  }
  if (block_.layout == DatalogBlock::Layout::RowPerValue &&
      std::ranges::all_of(ids_, [&](std::size_t i) { return i + 1 == block_.fields.size(); })) {
    throw InputError(block_.header,
                     "no column says which values belong together; name one or more in statistics.id");
  }
  found_.id_names.clear();
  for (const std::size_t i : ids_) {
    if (std::ranges::count(found_.id_names, block_.fields[i]) == 0)
      found_.id_names.push_back(block_.fields[i]);
  }
}

std::string SampleCollector::joined(const Fields& fields) const {
  std::string key;
  for (const std::size_t i : fields) key.append(spice::lower(cells_[i])) += '\n';
  return key;
}

bool SampleCollector::is_selected() {
  bool passes_all = true;
  for (std::size_t k = 0; k < filters_.size(); ++k) {
    const std::string_view cell = cells_[filters_[k]];
    const std::vector<std::string>& wanted = choice_.filters[k].values;
    const bool is_temperature = role_of(choice_.filters[k].column) == FieldRole::Temperature;
    const auto met = std::ranges::find_if(wanted, [&](const std::string& value) {
      const auto temperature = is_temperature ? temperature_in(cell) : std::nullopt;
      return is_same_value(cell, value) || (temperature && temperature == temperature_in(value));
    });
    if (met != wanted.end()) filter_values_met_[k][static_cast<std::size_t>(met - wanted.begin())] = true;
    passes_all = passes_all && met != wanted.end();
    remember(seen_in_filters_[k], cell);
  }
  return passes_all;
}

void SampleCollector::watch_conditions() {
  for (const std::size_t i : conditions_) {
    const bool is_temperature = role_of(block_.fields[i]) == FieldRole::Temperature;
    Condition& condition = seen_conditions_[spice::lower(block_.fields[i])];
    if (const auto value = is_temperature ? temperature_in(cells_[i]) : std::nullopt) {
      const auto [low, high] = condition.range.value_or(std::pair(*value, *value));
      condition.range = {std::min(low, *value), std::max(high, *value)};
    } else {
      remember(condition.values, cells_[i]);
    }
  }
}

void SampleCollector::watch_statuses(int line) {
  for (const std::size_t i : statuses_) {
    if (!is_bad_status(block_.fields[i], cells_[i])) continue;
    BadStatus& bad = bad_statuses_[block_.fields[i]];
    if (bad.rows++ == 0) bad.first = {block_.header.file, line};
    remember(bad.values, cells_[i]);
  }
}

/// The die's first row that comes after its earlier readings of these tests.
std::size_t SampleCollector::row_for(std::span<const Reading> readings) {
  const std::size_t tests = choice_.pcms.size();
  // Rows without a name are not measurements of one die.
  const bool is_nameless =
      block_.layout == DatalogBlock::Layout::RowPerDie && !die_names_.empty() &&
      std::ranges::all_of(die_names_, [&](std::size_t i) { return is_blank_cell(cells_[i]); });
  const std::size_t die = die_of_(is_nameless ? std::to_string(next_row_.size()) : joined(ids_));
  if (die == first_rows_.size()) {
    first_rows_.push_back(kNoRow);
    last_rows_.resize(last_rows_.size() + tests);
  }
  std::uint32_t after = 0;
  for (const Reading& reading : readings) after = std::max(after, last_rows_[die * tests + reading.test]);
  std::size_t& link = after == 0 ? first_rows_[die] : next_row_[after - 1];
  const std::size_t row = link == kNoRow ? next_row_.size() : link;
  link = row;
  for (const Reading& reading : readings)
    last_rows_[die * tests + reading.test] = static_cast<std::uint32_t>(row + 1);
  if (row < next_row_.size()) return row;

  bpv::SampleTable& table = found_.table;
  next_row_.push_back(kNoRow);
  found_.dies.push_back(die);
  for (bpv::Vector& column : table.values) column.push_back(std::numeric_limits<double>::quiet_NaN());
  for (std::vector<int>& lines : table.lines) lines.push_back(0);
  table.lots.push_back(lot_of_(joined(lots_)));
  table.wafers.push_back(wafer_of_(joined(wafers_)));
  table.file_of_row.push_back(table.files.size() - 1);
  if (!group_.empty()) table.groups.push_back(group_of_(joined(group_)));
  return row;
}

void SampleCollector::store(const Reading& reading, std::size_t row, int line) {
  using Quality = Reading::Quality;
  bpv::SampleTable& table = found_.table;
  const std::size_t i = reading.test;
  table.lines[i][row] = line;
  if (reading.quality == Quality::Blank) return;
  const bool is_sentinel =
      std::abs(reading.value) >= kTesterOverflow || std::ranges::count(choice_.sentinels, reading.value) > 0;
  if (reading.quality == Quality::Invalid || is_sentinel) {
    table.dropped.push_back({i, line, reading.value,
                             std::string(reading.fault.empty() ? "sentinel" : reading.fault),
                             choice_.has_several_files ? table.files.back() : ""});
    return;
  }

  auto& [unit, factor] = last_units_[i];
  if (reading.unit != unit) {
    unit = reading.unit;
    const bool unit_is_on_row = block_.layout != DatalogBlock::Layout::RowPerDie;
    factor = spice::factor_to_pcm_unit(unit, *choice_.pcms[i].pcm,
                                       unit_is_on_row ? Location{block_.header.file, line} : block_.header);
  }
  table.values[i][row] = factor * reading.value;
  if (reading.quality == Quality::Flagged) ++flagged_[i];
  if (reading.quality == Quality::Below || reading.quality == Quality::Above) {
    table.censored.push_back({i, row, reading.quality == Quality::Below});
  }
}

void SampleCollector::add_row(int line, std::span<const std::string_view> fields,
                              std::span<const Reading> readings) {
  for (const Reading& reading : readings) in_file_[reading.test] = true;
  cells_.assign(fields.begin(), fields.end());
  cells_.emplace_back(block_.header.file);
  if (!is_selected()) {
    ++unselected_;
    return;
  }
  watch_conditions();
  watch_statuses(line);
  const std::size_t row = row_for(readings);
  for (const Reading& reading : readings) store(reading, row, line);
}

std::vector<bool> SampleCollector::end_file() {
  return std::exchange(in_file_, std::vector<bool>(choice_.pcms.size()));
}

void SampleCollector::report_conditions() {
  const std::string& file = found_.table.file;
  for (const auto& [name, condition] : seen_conditions_) {
    const auto [low, high] = condition.range.value_or(std::pair(0.0, 0.0));
    const auto is_near = [at = (low + high) / 2](const PcmColumn& column) {
      const double simulated = column.pcm->measurement.temperature;
      return std::min(std::abs(at - simulated), std::abs(at - kZeroCelsius - simulated)) <=
             kTemperatureWander;
    };
    if (high - low > kTemperatureWander) {
      found_.varying.push_back(fmt::format("{} ({:g} to {:g})", name, low, high));
    } else if (condition.values.size() > 1) {
      found_.varying.push_back(fmt::format("{} ({})", name, listed(condition.values)));
    } else if (condition.range && std::ranges::none_of(choice_.pcms, is_near)) {
      log_warning(
          "{}: the samples were measured at {:g} degrees, but the job's PCMs are at {:g}; set its "
          "`temperature`",
          file, (low + high) / 2, choice_.pcms.front().pcm->measurement.temperature);
    }
  }
  for (const std::string& condition : found_.varying) {
    log_warning(
        "{}: rows with different values of {} are pooled, which inflates the sigmas; select one with "
        "statistics.where",
        file, condition);
  }
}

void SampleCollector::report_statuses() const {
  for (const auto& [column, bad] : bad_statuses_) {
    log_warning(
        "{}: the samples include {} whose {} is {}; list the values to use in statistics.where. Keep rows "
        "that only failed their limits, or the sigmas shrink",
        bad.first.str(), counted(bad.rows, "row"), column, listed(bad.values));
  }
}

Measurements SampleCollector::finish() {
  bpv::SampleTable& table = found_.table;
  table.file = table.files.size() > 1
                   ? fmt::format("{} and {} more", table.files.front(), table.files.size() - 1)
                   : block_.header.file;
  for (std::size_t k = 0; k < choice_.filters.size(); ++k) {
    const RowFilter& filter = choice_.filters[k];
    for (std::size_t i = 0; i < filter.values.size(); ++i) {
      if (filter_values_met_[k][i]) continue;
      throw InputError(filter.where,
                       fmt::format("no row has '{}' under '{}', which holds {}", filter.values[i],
                                   filter.column, listed(seen_in_filters_[k])));
    }
  }
  if (unselected_ > 0)
    log_note("{}: {} left out by statistics.where", table.file, counted(unselected_, "row"));
  for (std::size_t i = 0; i < flagged_.size(); ++i) {
    if (flagged_[i] == 0) continue;
    log_note("{}: {} of {} flagged by the tester, and used as measured", table.file,
             counted(flagged_[i], "value"), table.headers[i]);
  }
  report_conditions();
  report_statuses();

  found_.die_count = die_of_.size();
  if (!every_block_has_lots_) table.lots.clear();
  if (!every_block_has_wafers_) table.wafers.clear();
  return std::move(found_);
}

}  // namespace cornerkit::app
