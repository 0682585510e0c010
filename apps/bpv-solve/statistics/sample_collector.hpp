// Gathers the readings of datalogs into a table with a row per die.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "datalog/datalog.hpp"
#include "datalog/fields.hpp"
#include "statistics/tables.hpp"

namespace cornerkit::app {

/// What to do with a die that is measured again.
enum class Retests { Automatic, Last, First, Keep };

/// A column, and the values of it whose rows are used.
struct RowFilter {
  std::string column;
  std::vector<std::string> values;
  Location where;
};

struct SampleChoice {
  std::vector<PcmColumn> pcms;
  std::vector<std::string> ids;  ///< Empty: the columns whose names say so.
  std::string group;
  std::vector<RowFilter> filters;
  std::vector<double> sentinels;
  Retests retests = Retests::Automatic;
  bool has_several_files = false;
};

/// Numbers distinct texts in the order in which they first come.
class Numbering {
 public:
  std::size_t operator()(const std::string& text) {
    return numbers_.try_emplace(text, numbers_.size()).first->second;
  }
  std::size_t size() const { return numbers_.size(); }

 private:
  std::unordered_map<std::string, std::size_t> numbers_;
};

/// Every measurement of every die, before retests are settled.
struct Measurements {
  /// A die that is measured again has another row. `lines` is 0 where a row lacks a test.
  bpv::SampleTable table;
  std::vector<std::size_t> dies;  ///< For each row.
  std::size_t die_count = 0;
  std::vector<std::string> id_names;
  bool names_dies = false;  ///< Whether the ids are finer than wafers.
  bool has_row_per_value = false;
  bool is_stdf = false;
  /// The conditions that differ among the rows, such as "temp (25 to 85)".
  std::vector<std::string> varying;
};

class SampleCollector : public DatalogListener {
 public:
  explicit SampleCollector(const SampleChoice& choice);

  void begin_block(const DatalogBlock& block) override;
  void add_row(int line, std::span<const std::string_view> fields,
               std::span<const Reading> readings) override;

  /// Which PCMs the file that has just been read has any row of, selected or not.
  std::vector<bool> end_file();
  /// Also notes the rows that were not selected, and warns of conditions that vary.
  Measurements finish();

 private:
  using Fields = std::vector<std::size_t>;

  struct Condition {
    std::set<std::string> values;
    std::optional<std::pair<double, double>> range;  ///< Of a temperature.
  };

  struct BadStatus {
    std::set<std::string> values;
    std::size_t rows = 0;
    Location first;
  };

  std::size_t field_named(const std::string& name, const std::string& key, const Location& where) const;
  void choose_ids();
  std::string joined(const Fields& fields) const;
  bool is_selected();
  void watch_conditions();
  void watch_statuses(int line);
  std::size_t row_for(std::span<const Reading> readings);
  void store(const Reading& reading, std::size_t row, int line);
  void report_conditions();
  void report_statuses() const;

  const SampleChoice& choice_;
  Measurements found_;

  DatalogBlock block_;
  Fields die_names_;  ///< Those of the ids that are finer than wafers.
  Fields ids_, lots_, wafers_, conditions_, filters_, group_;
  Fields statuses_;                      ///< The columns of verdicts that the job does not select by.
  std::vector<std::string_view> cells_;  ///< The current row's fields, then the file's name.

  Numbering die_of_, lot_of_, wafer_of_, group_of_;
  /// The rows of one die form a chain: from its first, through `next_row_`.
  std::vector<std::size_t> next_row_;
  /// [die][PCM]: the row that holds the die's last reading of it, plus one.
  std::vector<std::uint32_t> last_rows_;
  std::vector<std::size_t> first_rows_;

  std::vector<std::pair<std::string, double>> last_units_;  ///< With the factor to the PCM's unit.
  std::vector<bool> in_file_;
  std::map<std::string, Condition> seen_conditions_;
  std::map<std::string, BadStatus> bad_statuses_;  ///< By column.
  std::vector<std::set<std::string>> seen_in_filters_;
  std::vector<std::vector<bool>> filter_values_met_;
  std::vector<std::size_t> flagged_;
  std::size_t unselected_ = 0;
  bool every_block_has_lots_ = true, every_block_has_wafers_ = true;
};

/// Keeps one measurement of each die, or all, and says which. Then notes the values that are missing.
bpv::SampleTable settle_retests(Measurements found, const SampleChoice& choice);

}  // namespace cornerkit::app
