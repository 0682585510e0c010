#include "datalog/text_datalog.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <map>
#include <set>
#include <unordered_map>

#include "cli/log.hpp"
#include "datalog/columns.hpp"
#include "datalog/fields.hpp"
#include "datalog/rows.hpp"
#include "spice/text.hpp"
#include "table/cell.hpp"
#include "table/notes.hpp"

namespace cornerkit::app {
namespace {

using Quality = Reading::Quality;

/// Enough names of other tests to suggest one for a misspelling.
constexpr std::size_t kMostTestsRemembered = 20'000;

/// What carries on from one of a file's tables to the next.
struct FileState {
  std::map<std::string, TitleFact> facts;  ///< By name.
  std::vector<std::string> units;          ///< By test.
  std::map<RowKind, LineCount> left_out;
  LineCount merged_cells;
  LineCount merged_units;
  LineCount other_tests;
  std::set<std::string> other_test_names;
  std::set<std::string> unused_columns;
};

/// Takes a bound or a flag off the cell's text. An "F" that touches the number is left to the caller.
Quality take_marks(std::string_view& cell) {
  for (const auto& [sign, quality] : {std::pair("<=", Quality::Below),
                                      {">=", Quality::Above},
                                      {"<", Quality::Below},
                                      {">", Quality::Above},
                                      {"\u2264", Quality::Below},
                                      {"\u2265", Quality::Above},
                                      {"*", Quality::Flagged}}) {
    if (!cell.starts_with(sign)) continue;
    cell = trim_cell(cell.substr(std::string_view(sign).size()));
    return quality;
  }
  for (const std::string_view flag : {"*", "!", " F", "(F)", " H", "(H)", " L", "(L)"}) {
    if (!cell.ends_with(flag)) continue;
    cell = trim_cell(cell.substr(0, cell.size() - flag.size()));
    return Quality::Flagged;
  }
  return Quality::Plain;
}

/// Passes on the rows of one table.
class BlockReader {
 public:
  BlockReader(const Table& table, ReadingColumns columns, const DatalogQuery& query, FileState& state)
      : table_(table), columns_(std::move(columns)), query_(query), state_(state), units_(table.columns()) {
    for (std::size_t test = 0; test < query.tests.size(); ++test)
      test_named_.emplace(spice::lower(query.tests[test]), test);
    for (const std::string& word : query.sentinels) sentinel_faults_.push_back("sentinel " + word);
    find_fields();
    std::vector<std::size_t> name_columns;
    if (columns_.name) name_columns.push_back(*columns_.name);
    for (const std::string& name : query.fields) {
      if (const auto column = table.find_column({name})) name_columns.push_back(*column);
    }
    std::vector<std::size_t> values = columns_.value_columns();
    if (values.empty()) values.push_back(table.columns() - 1);
    kinds_ = classify_rows(table, values, name_columns);
  }

  /// Whether rows of units stand above the header. Those of a second table would be taken for the first's.
  bool has_units_above() const {
    const auto first = static_cast<std::size_t>(std::ranges::find(kinds_, RowKind::Units) - kinds_.begin());
    return first < kinds_.size() && table_.where(first).line < table_.header_location().line;
  }

  void read(DatalogListener& listener) {
    start_units();
    auto remark = table_.remarks().begin();
    const auto take_remarks_above = [&](int line) {
      for (; remark != table_.remarks().end() && remark->line < line; ++remark) {
        take_title(remark->text);
        if (!remark->is_comment || remark->line > table_.header_location().line)
          state_.left_out[RowKind::Title].add(remark->line);
      }
    };
    for (std::size_t row = 0; row < table_.rows(); ++row) {
      const int line = table_.line(row);
      take_remarks_above(line);
      if (kinds_[row] == RowKind::Die) {
        read_row(row, listener);
        continue;
      }
      if (kinds_[row] == RowKind::Title) take_title(row_text(table_, row));
      if (kinds_[row] == RowKind::Units) take_units(row);
      state_.left_out[kinds_[row]].add(line);
    }
    take_remarks_above(std::numeric_limits<int>::max());
    for (const std::string& name : table_.unused_columns()) state_.unused_columns.insert(name);
  }

 private:
  struct FieldColumn {
    std::size_t column = 0;
    FieldRole role = FieldRole::None;
    bool is_merged = false;
    std::string_view above;
  };

  void find_fields() {
    const std::vector<std::size_t> values = columns_.value_columns();
    const auto is_among = [](const std::vector<std::string>& names, const std::string& header) {
      return std::ranges::any_of(
          names, [&](const std::string& name) { return header_key(name) == header_key(header); });
    };
    const bool has_one_other = columns_.name && table_.columns() == 3 && values.size() == 1;
    for (std::size_t column = 0; column < table_.columns(); ++column) {
      const std::string& name = table_.names()[column];
      const bool is_asked_for = is_among(query_.fields, name);
      const bool is_reading = column == columns_.name || std::ranges::count(values, column) > 0;
      const FieldRole role = is_reading ? FieldRole::None : role_of_column(table_, column);
      if (has_one_other && !is_reading) only_other_field_ = name;
      if (role == FieldRole::None && !is_asked_for && (is_reading || !has_one_other)) {
        // A verdict changes no value, so it stays an unused column, but the listener may warn of it.
        if (!is_reading && is_status_header(name)) fields_.push_back({column});
        continue;
      }
      if (is_reading && !columns_.name) continue;
      table_.mark_used(column);
      const bool is_merged = role == FieldRole::Lot || role == FieldRole::Wafer ||
                             is_among(query_.merged, name) || (role == FieldRole::Die && columns_.name);
      fields_.push_back({column, role, is_merged});
    }
  }

  /// A lot, wafer or condition from a title, unless a column gives it.
  void take_title(std::string_view title) {
    for (const TitleFact& fact : facts_in(title)) {
      if (!state_.facts.contains(fact.name)) has_begun_ = false;
      state_.facts[fact.name] = fact;
    }
  }

  bool has_column_for(const TitleFact& fact) const {
    return std::ranges::any_of(fields_, [&](const FieldColumn& field) {
      return field.role == fact.role &&
             (fact.role != FieldRole::Condition || squeezed(table_.names()[field.column]) == fact.name);
    });
  }

  void begin(DatalogListener& listener) {
    DatalogBlock block{
        .header = table_.header_location(),
        .layout = columns_.name ? DatalogBlock::Layout::RowPerValue : DatalogBlock::Layout::RowPerDie,
        .only_other_field = only_other_field_};
    for (const FieldColumn& field : fields_) block.fields.push_back(table_.names()[field.column]);
    for (const auto& [name, fact] : state_.facts) {
      if (has_column_for(fact)) continue;
      block.fields.push_back(name);
      log_note("{}: the {} is taken from a title", table_.file(), name);
    }
    if (!columns_.sites.front().site.empty()) block.fields.emplace_back("site");
    listener.begin_block(block);
    has_begun_ = true;
  }

  /// The first row of units also holds for the rows above it. A table without one keeps the last table's.
  void start_units() {
    for (std::size_t column = 0; column < table_.columns(); ++column) units_[column] = table_.unit(column);
    const auto first = static_cast<std::size_t>(std::ranges::find(kinds_, RowKind::Units) - kinds_.begin());
    if (first < kinds_.size()) take_units(first);
    if (columns_.name) return;
    for (const SiteColumns& site : columns_.sites) {
      for (const ValueColumn& value : site.values) {
        if (!units_[value.column].empty() || state_.units[value.test].empty()) continue;
        units_[value.column] = state_.units[value.test];
        log_note("{}: columns without a unit keep the one that they have further up", table_.file());
      }
    }
  }

  void take_units(std::size_t row) {
    for (const std::size_t column : columns_.value_columns()) {
      const std::string_view unit = unit_in_cell(table_.text(row, column));
      if (unit.empty() || squeezed(unit).starts_with("unit")) continue;
      if (!table_.unit(column).empty() && table_.unit(column) != unit) {
        table_.fail(row, column,
                    fmt::format("the header has the unit '{}', but the units row has '{}'",
                                table_.unit(column), unit));
      }
      units_[column] = unit;
    }
  }

  std::string_view repeat_if_blank(std::size_t row, std::size_t column, std::string_view& above) {
    if (!table_.text(row, column).empty()) return above = table_.text(row, column);
    if (!above.empty() && last_merged_row_ != row) state_.merged_cells.add(table_.line(row));
    last_merged_row_ = row;
    return above;
  }

  void read_row(std::size_t row, DatalogListener& listener) {
    if (columns_.sites.empty()) {
      state_.other_tests.add(table_.line(row));
      return;
    }
    if (!has_begun_) begin(listener);
    cells_.clear();
    for (FieldColumn& field : fields_) {
      cells_.push_back(field.is_merged ? repeat_if_blank(row, field.column, field.above)
                                       : table_.text(row, field.column));
    }
    for (const auto& [name, fact] : state_.facts) {
      if (!has_column_for(fact)) cells_.emplace_back(fact.value);
    }
    std::optional<std::size_t> named_test;
    if (columns_.name) {
      const std::string_view name = repeat_if_blank(row, *columns_.name, name_above_);
      const auto found = test_named_.find(spice::lower(name));
      if (found == test_named_.end()) {
        state_.other_tests.add(table_.line(row));
        if (state_.other_test_names.size() < kMostTestsRemembered) state_.other_test_names.emplace(name);
        return;
      }
      named_test = found->second;
    }

    if (!columns_.sites.front().site.empty()) cells_.emplace_back();
    for (const SiteColumns& site : columns_.sites) {
      if (!site.site.empty()) cells_.back() = site.site;
      readings_.clear();
      for (const ValueColumn& value : site.values)
        readings_.push_back(read_cell(row, value.column, named_test.value_or(value.test)));
      listener.add_row(table_.line(row), cells_, readings_);
    }
  }

  Reading read_cell(std::size_t row, std::size_t column, std::size_t test) {
    std::string& unit = state_.units[test];
    const bool has_own_unit = columns_.unit && !table_.is_blank(row, *columns_.unit);
    if (has_own_unit || !columns_.unit || !units_[column].empty()) {
      unit = has_own_unit ? unit_in_cell(table_.text(row, *columns_.unit)) : std::string_view(units_[column]);
    } else if (!unit.empty() && !table_.is_blank(row, column)) {
      state_.merged_units.add(table_.line(row));
    }
    Reading reading{.test = test, .unit = unit};

    std::string_view cell = table_.text(row, column);
    for (std::size_t i = 0; i < sentinel_faults_.size(); ++i) {
      if (cell.size() != query_.sentinels[i].size() || !spice::equal_ignoring_case(cell, query_.sentinels[i]))
        continue;
      return {test, Quality::Invalid, std::numeric_limits<double>::quiet_NaN(), unit, sentinel_faults_[i]};
    }
    if (!cell.empty() && !(spice::is_digit(cell.front()) && spice::is_digit(cell.back())))
      reading.quality = take_marks(cell);
    if (cell.ends_with('F') && f_is_a_flag(row, column)) {
      cell.remove_suffix(1);
      reading.quality = Quality::Flagged;
    }
    const std::optional<double> value = table_.optional_number(cell, row, column);
    if (!value) reading.quality = Quality::Blank;
    // The table undoes a percent sign only where the header has the unit.
    const bool is_percent = cell.ends_with('%') && unit == "%" && table_.unit(column) != "%";
    reading.value = value.value_or(0) * (is_percent ? 100 : 1);
    return reading;
  }

  /// "0.48F" is a failed reading where most of the test's readings end in a digit. Elsewhere it may be femto,
  /// and is refused.
  bool f_is_a_flag(std::size_t row, std::size_t column) {
    const std::string_view name = columns_.name ? table_.text(row, *columns_.name) : "";
    const auto [known, is_new] = f_is_flag_.try_emplace({column, name}, false);
    if (!is_new) return known->second;
    std::ptrdiff_t balance = 0;
    for (std::size_t other = 0; other < table_.rows(); ++other) {
      const std::string_view cell = table_.text(other, column);
      if (kinds_[other] != RowKind::Die || cell.empty() ||
          (columns_.name && table_.text(other, *columns_.name) != name))
        continue;
      balance += spice::is_digit(cell.back()) ? 1 : -1;
    }
    return known->second = balance > 0;
  }

  const Table& table_;
  ReadingColumns columns_;
  const DatalogQuery& query_;
  FileState& state_;
  std::vector<std::string> units_;  ///< By column.
  std::unordered_map<std::string, std::size_t> test_named_;
  std::vector<std::string> sentinel_faults_;
  std::vector<FieldColumn> fields_;
  std::string only_other_field_;
  std::vector<RowKind> kinds_;
  std::map<std::pair<std::size_t, std::string_view>, bool> f_is_flag_;
  std::string_view name_above_;
  std::optional<std::size_t> last_merged_row_;
  bool has_begun_ = false;
  std::vector<std::string_view> cells_;
  std::vector<Reading> readings_;
};

void note_what_was_left_out(const std::string& file, FileState& state) {
  state.left_out[RowKind::Title].note(file, "title or comment line", "left out");
  for (const auto& [kind, noun] : {std::pair(RowKind::LowerLimit, "lower-limit row"),
                                   {RowKind::Target, "target row"},
                                   {RowKind::UpperLimit, "upper-limit row"},
                                   {RowKind::TestNumbers, "test-number row"},
                                   {RowKind::OtherLimit, "other limit row"},
                                   {RowKind::Summary, "summary row"}}) {
    state.left_out[kind].note(file, noun, "left out");
  }
  state.left_out[RowKind::Units].note(file, "row", "read as units");
  state.merged_cells.note(file, "row", "with a blank name took it from the row above");
  state.merged_units.note(file, "value", "with a blank unit took the test's last one");
  state.other_tests.note(file, "row", "of other tests left out");
  note_unused(file, "test", {state.other_test_names.begin(), state.other_test_names.end()});
  note_unused(file, "column", {state.unused_columns.begin(), state.unused_columns.end()});
  if (const LineCount& rows = state.left_out[RowKind::Unlabelled]; rows.count() > 0) {
    log_warning("{}: {} left out for naming no die, as rows of limits and summaries do ({})", file,
                counted(rows.count(), "row"), rows.shown());
  }
}

}  // namespace

DatalogContents read_text_datalog(std::string text, const std::string& file, const DatalogQuery& query,
                                  DatalogListener& listener) {
  std::vector<std::string> expected = query.tests;
  for (const auto& more : {reading_headers(), usual_field_headers()})
    expected.insert(expected.end(), more.begin(), more.end());
  const std::vector<Table> tables = Table::parse_blocks(std::move(text), file, expected);

  DatalogContents contents{.header = tables.front().header_location()};
  FileState state;
  state.units.resize(query.tests.size());
  for (const Table& table : tables) {
    const ReadingColumns columns = find_reading_columns(table, query.tests);
    if (columns.name) {
      contents.name_column = table.names()[*columns.name];
    } else if (contents.tests.size() < kMostTestsRemembered) {
      contents.tests.insert(contents.tests.end(), table.names().begin(), table.names().end());
    }
    // A table of other tests is read too, for the titles at its end, which belong to the next.
    BlockReader reader(table, columns, query, state);
    if (tables.size() > 1 && reader.has_units_above()) {
      throw InputError(tables[1].header_location(),
                       "the columns change here, in a file whose units stand above the header; save each "
                       "table as a file of its own");
    }
    reader.read(listener);
  }
  contents.tests.insert(contents.tests.end(), state.other_test_names.begin(), state.other_test_names.end());
  note_what_was_left_out(file, state);
  return contents;
}

}  // namespace cornerkit::app
