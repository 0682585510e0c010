// The `pcm` section and its limits.
#include <algorithm>
#include <cmath>

#include "cli/log.hpp"
#include "datalog/datalog.hpp"
#include "pcm/read_pcm_job.hpp"
#include "pcm/spice_names.hpp"
#include "spice/row_words.hpp"
#include "spice/text.hpp"

namespace cornerkit::app {
namespace {

using spice::DeviceType;
using spice::Measure;
using Keys = std::vector<std::string>;

const Keys kGeneralKeys{"measure", "temperature", "unit", "lsl",  "target", "usl",
                        "weight",  "sign",        "log",  "fast", "spec"};
const Keys kBiasKeys{"vgs", "vds", "vsb", "vbe", "vce", "voltage", "current", "frequency"};
const Keys kRingKeys{"nmos", "pmos", "stages", "load", "voltage"};
const Keys kNetlistKeys{"device", "netlist", "netlist_file", "analysis", "expression"};

Keys joined(std::initializer_list<Keys> lists) {
  Keys all;
  for (const Keys& list : lists) {
    std::ranges::copy_if(list, std::back_inserter(all),
                         [&](const auto& key) { return std::ranges::count(all, key) == 0; });
  }
  return all;
}

const spice::Device& find_device(const JobNode& name, const std::vector<spice::Device>& devices) {
  Keys names;
  for (const auto& device : devices) {
    if (spice::equal_ignoring_case(device.name, name.text())) return device;
    names.push_back(device.name);
  }
  name.fail(fmt::format("there is no device '{}'{}", name.text(), spice::did_you_mean(name.text(), names)));
}

// A key that a measure does not read would otherwise look as if it had an effect.
void refuse_other_keys(const JobNode& entry, const Keys& own) {
  for (const JobNode& value : entry.entries()) {
    if (std::ranges::count(kGeneralKeys, value.key()) + std::ranges::count(own, value.key()) == 0) {
      value.fail(fmt::format("{} does not use this key here; it takes {}", entry["measure"].text(),
                             spice::join(own, ", ")));
    }
  }
}

void read_biases(const JobNode& entry, const MeasureFacts& facts, spice::Measurement& measurement) {
  const DeviceType type = measurement.device.type;
  const Keys& keys = facts.keys_for(type);
  if (keys.empty()) entry["measure"].fail(fmt::format("{} is not for a device of this type", facts.name));
  refuse_other_keys(entry, joined({{"device"}, keys}));
  const auto bias = [&](const char* key) {
    return entry.has(key) ? std::optional(read_bias(entry[key])) : std::nullopt;
  };
  const char* gate = entry.has("vbe") ? "vbe" : "vgs";
  const bool may_reverse = spice::may_reverse_bias(facts.measure);
  measurement.vgs = may_reverse ? entry[gate].optional_number() : bias(gate);
  measurement.vds = bias(entry.has("vce") ? "vce" : "vds");
  measurement.vsb = bias("vsb");
  measurement.voltage = may_reverse ? entry["voltage"].optional_number() : bias("voltage");
  if (entry.has("current")) measurement.current = entry["current"].positive();
  if (entry.has("frequency")) measurement.frequency = entry["frequency"].positive();
}

void read_ring(const JobNode& entry, const std::vector<spice::Device>& devices, spice::Measurement& ring) {
  refuse_other_keys(entry, kRingKeys);
  ring.device = find_device(entry["nmos"], devices);
  ring.partner = find_device(entry["pmos"], devices);
  ring.stages = static_cast<int>(entry["stages"].integer_or(3, 10'001, ring.stages));
  ring.load = entry["load"].number_in_or(0, 1e-6, 0);
  if (entry.has("voltage")) ring.vds = read_bias(entry["voltage"]);
}

void read_netlist(const JobNode& entry, spice::Measurement& measurement) {
  refuse_other_keys(entry, kNetlistKeys);
  const bool in_job = entry.has("netlist");
  if (in_job == entry.has("netlist_file")) entry.fail("give either `netlist` or `netlist_file`");
  const JobNode source = entry[in_job ? "netlist" : "netlist_file"];
  const std::string text = in_job ? source.text() : source.read_file();
  Location origin = in_job ? source.where() : Location{source.path().string(), 1};
  // A block of lines starts below its key.
  if (in_job && text.find('\n') != std::string::npos) ++origin.line;
  spice::Library parsed = spice::parse_library(text, origin, read_input);
  for (const auto& warning : parsed.warnings) log_warning("{}", warning);
  if (parsed.statements.empty()) source.fail("the netlist is empty");
  measurement.netlist = std::move(parsed.statements);
  measurement.analysis = entry["analysis"].text_or("op");
  measurement.expression = entry["expression"].text();
}

// Limits for another size, bias or temperature would give corners that pass and are wrong.
void compare_with_row(const LimitRow& row, const Pcm& pcm) {
  const spice::SpecRow stated{.name = row.name, .labels = row.labels, .cells = row.other_cells};
  if (const Keys differences = spice::other_conditions(stated, pcm.measurement); !differences.empty()) {
    log_warning("{}: this row states other conditions than the job gives {}: {}", row.where.str(), pcm.name,
                spice::join(differences, ", "));
  }
  for (const std::string& header : spice::unread_headers(stated))
    log_note("{}: column {} not used", row.where.file, header);
}

void read_limits_and_unit(const JobNode& entry, const std::vector<LimitRow>* rows, Pcm& pcm) {
  if (entry.has("spec") && rows == nullptr) entry["spec"].fail("the job has no `specs` table");
  const LimitRow* row =
      rows == nullptr ? nullptr : find_limit(*rows, entry["spec"].text_or(pcm.name), entry.has("spec"));
  if (entry.has("spec") && row == nullptr) entry["spec"].fail("no row of the `specs` table has these words");
  if (row != nullptr) compare_with_row(*row, pcm);
  const bool row_has_unit = row != nullptr && !row->unit.empty() && row->unit != "-" && row->unit != "--";

  pcm.unit = entry["unit"].text_or(row_has_unit ? row->unit : facts_of(pcm.measurement.measure).unit);
  const double per_si =
      pcm.per_si(pcm.unit, row_has_unit && !entry.has("unit") ? row->where : entry["unit"].where());
  const double per_row_unit = row_has_unit ? per_si / pcm.per_si(row->unit, row->where) : 1;
  const auto limit = [&](const char* key, std::optional<double> LimitRow::*member) {
    if (entry.has(key) || row == nullptr || !(row->*member)) return entry[key].optional_number();
    return std::optional(*(row->*member) * per_row_unit);
  };
  pcm.lsl = limit("lsl", &LimitRow::lsl);
  pcm.target = limit("target", &LimitRow::target);
  pcm.usl = limit("usl", &LimitRow::usl);

  const Location where = entry.has("lsl") || row == nullptr ? entry["lsl"].where() : row->where;
  if (pcm.lsl && pcm.usl && *pcm.lsl >= *pcm.usl) {
    throw InputError(
        where, fmt::format("{}: the LSL ({:g}) is {} the USL ({:g}){}", pcm.name, *pcm.lsl,
                           *pcm.lsl == *pcm.usl ? "equal to" : "above", *pcm.usl,
                           *pcm.lsl < 0 ? "; of two negative limits, the LSL is the more negative" : ""));
  }
  if (pcm.target &&
      (*pcm.target < pcm.lsl.value_or(*pcm.target) || *pcm.target > pcm.usl.value_or(*pcm.target))) {
    throw InputError(where,
                     fmt::format("{}: the target ({:g}) is outside the limits", pcm.name, *pcm.target));
  }
}

void settle_logarithm(const JobNode& entry, Pcm& pcm) {
  pcm.logarithmic = entry["log"].boolean_or(pcm.measurement.measure == Measure::Ioff);
  if (!pcm.logarithmic) return;
  // No leakage is below zero, so a table's 0 stands for no limit.
  if (pcm.lsl == 0.0) pcm.lsl.reset();
  if (pcm.usl == 0.0) pcm.usl.reset();
  const double first = pcm.lowest_stated().value_or(1);
  if (first * pcm.usl.value_or(pcm.target.value_or(first)) <= 0) {
    entry.fail(
        "the limits and target of a logarithmic PCM must have one sign, and not be zero; or set `log: "
        "false`");
  }
}

Pcm read_pcm(const JobNode& entry, double temperature, const std::vector<spice::Device>& devices,
             const std::vector<LimitRow>* rows) {
  static const Keys kAllKeys = joined({kGeneralKeys, kBiasKeys, kRingKeys, kNetlistKeys});
  entry.allow_keys(kAllKeys);
  Keys names;
  for (const auto& facts : all_measures()) names.push_back(facts.name);
  const MeasureFacts& facts = all_measures()[entry["measure"].choice_index(names)];

  Pcm pcm{.name = entry.key(), .measure = facts.name, .where = entry.where()};
  spice::Measurement& measurement = pcm.measurement;
  measurement = {.name = pcm.name, .measure = facts.measure, .where = pcm.where};
  measurement.temperature = entry["temperature"].number_in_or(-273, 1000, temperature);
  if (facts.measure == Measure::RingDelay) {
    read_ring(entry, devices, measurement);
  } else if (facts.measure != Measure::Netlist || entry.has("device")) {
    measurement.device = find_device(entry["device"], devices);
    pcm.device = measurement.device.name;
    pcm.type = measurement.device.type;
  }
  if (facts.measure == Measure::Netlist) {
    read_netlist(entry, measurement);
  } else if (facts.measure != Measure::RingDelay) {
    read_biases(entry, facts, measurement);
  }
  read_limits_and_unit(entry, rows, pcm);
  settle_logarithm(entry, pcm);
  pcm.weight = entry["weight"].positive_or(1);
  if (entry.has("sign")) {
    pcm.sign =
        entry["sign"].pick<Pcm::Sign>({{"signed", Pcm::Sign::Signed}, {"magnitude", Pcm::Sign::Magnitude}});
  }
  if (pcm.sign == Pcm::Sign::Magnitude && pcm.usl.value_or(pcm.target.value_or(0)) < 0) {
    entry["sign"].fail("a magnitude cannot meet negative limits");
  }
  if (entry.has("fast")) pcm.stated_direction = entry["fast"].pick<int>({{"usl", 1}, {"lsl", -1}});
  return pcm;
}

// A PCM whose row is misspelt would be left free, and its corners would pass.
void check_unlisted(const std::vector<Pcm>& pcms, const std::vector<LimitRow>& rows) {
  Keys unused;
  for (const LimitRow& row : rows) {
    if (std::ranges::none_of(
            pcms, [&](const Pcm& pcm) { return spice::equal_ignoring_case(pcm.name, row.name); })) {
      unused.push_back(row.name);
    }
  }
  for (const Pcm& pcm : pcms) {
    if (pcm.lsl || pcm.target || pcm.usl) continue;
    const Measure measure = pcm.measurement.measure;
    const std::string hint = spice::did_you_mean(pcm.name, unused);
    if (hint.empty() && (measure == Measure::RingDelay || measure == Measure::Netlist)) continue;
    log_warning("{}: {} has no limits, and no row in `specs`{}", pcm.where.str(), pcm.name, hint);
  }
}

}  // namespace

std::vector<Pcm> read_pcms(const JobNode& job, const std::vector<spice::Device>& devices) {
  const double temperature = job["temperature"].number_in_or(-273, 1000, 27);
  const std::vector<LimitRow> rows = read_specs(job["specs"]);
  std::vector<Pcm> pcms;
  for (const JobNode& entry : job["pcm"].required().named_entries()) {
    pcms.push_back(read_pcm(entry, temperature, devices, job.has("specs") ? &rows : nullptr));
  }
  if (pcms.empty()) job["pcm"].fail("it lists no PCM");
  if (job.has("specs") && rows.empty()) job["specs"].fail("it names no table of limits");
  if (job.has("specs")) check_unlisted(pcms, rows);
  note_unused_limits(rows);
  return pcms;
}

}  // namespace cornerkit::app
