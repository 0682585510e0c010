#include "corner/draft.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <tuple>

#include "draft/sources.hpp"
#include "spice/check_grid.hpp"
#include "spice/measures.hpp"
#include "spice/row_words.hpp"
#include "spice/text.hpp"

namespace cornerkit::corner {
namespace {

using spice::CatalogEntry;
using spice::DeviceType;
using spice::Measure;
using spice::RowMeaning;

constexpr double kLongLength = 10e-6;   // Of a device that a row calls long, in metres.
constexpr double kSupplyMargin = 1.15;  // A test's supply is within this ratio of that in its model's name.

// A row does not fit a model whose nominal is further from the middle of its limits than both of these.
constexpr double kFurthestHalfWindows = 4;
constexpr double kFurthestShare = 0.5;
// A lone limit or target is within this ratio of the nominal. Leakage limits are not held to it.
constexpr double kFurthestRatio = 5;

// The misfit of a model to a row is in half windows, and otherwise one of these.
constexpr double kNoFitMisfit = 10;
constexpr double kUnsimulatedMisfit = 8;
constexpr double kUsedModelBonus = 0.25;  // For a model that other rows have taken.
constexpr double kCloseRivalMisfit = 1;   // A model that fits nearly as well is named.

// Rows that seem to be about one device, with the models that it could be.
struct RowGroup {
  std::vector<std::size_t> rows;
  std::vector<const CatalogEntry*> models;
  std::optional<double> supply;  // As its on-current states it.
};

// One model tried for a group.
struct ModelTrial {
  DraftDevice device;
  std::vector<DraftPcm> pcms;
  std::vector<std::string> faults;  // Per PCM: why it does not fit, or nothing.
  double misfit = 0;
};

// The last part of a model's name, as an identifier: "nfet_01v8" for "sky130_fd_pr__nfet_01v8".
std::string short_model_name(const std::string& model) {
  const std::size_t prefix = model.rfind("__");
  const std::string name =
      spice::join(spice::plain_words(model.substr(prefix == std::string::npos ? 0 : prefix)), "_");
  return spice::is_identifier(name) ? name : "d_" + name;
}

// How well a row's words name a model: the whole name counts most, and then each part, such as "lvt".
int name_affinity(const RowMeaning& meaning, const std::string& model) {
  constexpr int kWholeName = 100;
  const std::vector<std::string> parts = spice::plain_words(short_model_name(model));
  const auto& words = meaning.words;
  int affinity =
      std::search(words.begin(), words.end(), parts.begin(), parts.end()) == words.end() ? 0 : kWholeName;
  for (const std::string& part : parts) {
    // Every model of the type could be called so, and the name of one that is says no more.
    static const std::set<std::string> kTypeWords{"nch",  "pch", "nmos", "pmos", "nfet",
                                                  "pfet", "npn", "pnp",  "res",  "cap"};
    if (kTypeWords.contains(part) && parts.size() == 1) return 0;
    if (part.size() > 1 && !kTypeWords.contains(part) && std::ranges::count(meaning.words, part) > 0)
      ++affinity;
  }
  return affinity;
}

// An on-current is taken with the gate at the supply. A current at a lower gate bias has the drain there.
std::optional<double> stated_supply(const RowMeaning& meaning) {
  if (meaning.measure != Measure::Idsat || !(meaning.vgs > 0.0)) return std::nullopt;
  return std::max(*meaning.vgs, meaning.vds.value_or(0));
}

// A job's biases are magnitudes, and a negative one drives the device the other way. A row's own minus means
// that on an n-type gate or a passive device. On a p-type gate it is the lack of one that does, if the drain
// has it.
void take_signs(const RowMeaning& meaning, spice::Measurement& measurement, Guesses& guesses) {
  const DeviceType type = measurement.device.type;
  const auto reverse = [&](std::optional<double>& bias, const std::string& name) {
    if (!(bias > 0.0)) return;
    if (spice::may_reverse_bias(measurement.measure)) {
      bias = -*bias;
    } else {
      guesses.push_back("it leaves out the sign of the row's " + name);
    }
  };
  const bool is_p_type = spice::is_p_type(type);
  if (is_p_type ? meaning.has_negative_vds && !meaning.has_negative_vgs : meaning.has_negative_vgs) {
    reverse(measurement.vgs, spice::is_mosfet(type) ? "vgs" : "vbe");
  } else if (is_p_type && measurement.measure == Measure::Ioff && measurement.vgs > 0.0 &&
             !meaning.has_negative_vgs) {
    guesses.emplace_back("the gate bias is towards on");
  }
  // A diode is measured in reverse anyway.
  if (meaning.has_negative_voltage && type != DeviceType::Diode) reverse(measurement.voltage, "voltage");
}

// Sets the biases that the row states and the measure takes. Returns a guess for each that matters and is
// missing, and for each condition of the row that the PCM does not follow.
Guesses take_biases(const RowMeaning& meaning, spice::Measurement& measurement) {
  const Measure measure = measurement.measure;
  const spice::MeasureFacts& facts = spice::facts_of(measure);
  const DeviceType type = measurement.device.type;
  const auto& keys = facts.keys_for(type);
  std::vector<std::string> unused = meaning.unread;
  const auto taken = [&](const char* key, std::optional<double> value) -> std::optional<double> {
    if (std::ranges::count(keys, key) > 0) return value;
    if (value > 0.0) unused.push_back(fmt::format("{}={:g}", key, *value));
    return std::nullopt;
  };
  measurement.vgs = taken(spice::is_bipolar(type) ? "vbe" : "vgs", meaning.vgs);
  measurement.vds = taken(spice::is_bipolar(type) ? "vce" : "vds", meaning.vds);
  measurement.vsb = taken("vsb", meaning.vsb);
  measurement.voltage = taken("voltage", meaning.voltage);
  measurement.current = taken("current", spice::device_current(meaning, measurement.device));
  if (measure == Measure::Beta && measurement.current) measurement.vgs.reset();

  Guesses guesses;
  const bool needs_current = measure == Measure::VthCc || measure == Measure::VthSat;
  if (measure == Measure::VthGm || (measure == Measure::VthSat && !measurement.current))
    guesses.emplace_back("the method");
  if (!measurement.vgs && !measurement.vds && !measurement.voltage && !measurement.current) {
    guesses.emplace_back("default biases");
  } else if (spice::is_mosfet(type)) {
    const bool needs_gate = measure == Measure::Idsat || measure == Measure::Idlin || measure == Measure::Ron;
    if (needs_gate && !measurement.vgs) guesses.emplace_back("default vgs");
    if ((needs_gate || needs_current || measure == Measure::Ioff) && !measurement.vds)
      guesses.emplace_back("default vds");
  }
  take_signs(meaning, measurement, guesses);
  if (measurement.vsb > 0.0) guesses.emplace_back("the body bias is a reverse one");
  if (!unused.empty()) guesses.push_back("it leaves out the row's " + spice::join(unused, ", "));

  if (measure == Measure::Idsat && measurement.vgs == measurement.device.vdd) measurement.vgs.reset();
  if (measure == Measure::Idsat && measurement.vds == measurement.device.vdd) measurement.vds.reset();
  return guesses;
}

bool is_same_test(const spice::Measurement& a, const spice::Measurement& b) {
  const auto test = [](const spice::Measurement& m) {
    return std::tie(m.device.name, m.measure, m.temperature, m.vgs, m.vds, m.vsb, m.voltage, m.current);
  };
  return test(a) == test(b);
}

Guesses stated_guesses(Guesses guesses) {
  std::erase(guesses, "");
  return guesses;
}

DraftDevice usual_device(const CatalogEntry& entry) {
  return {entry.device, stated_guesses({entry.type_guess, entry.size_guess, entry.supply_guess})};
}

std::vector<std::pair<Measure, std::string>> usual_pcms(const spice::Device& device) {
  if (spice::is_mosfet(device.type))
    return {{Measure::VthGm, "V"}, {Measure::Idsat, device.w ? "uA/um" : "mA"}};
  if (device.type == DeviceType::Resistor) return {{Measure::Resistance, "ohm"}};
  if (device.type == DeviceType::Capacitor) return {{Measure::Capacitance, "fF"}};
  if (device.type == DeviceType::Diode) return {{Measure::DiodeVoltage, "V"}};
  return {{Measure::Beta, ""}, {Measure::DiodeVoltage, "V"}};
}

class Drafter {
 public:
  Drafter(const DraftJob& job, Draft& draft)
      : job_(job), draft_(draft), varied_{read_draft_library(job, draft)} {
    catalog_ = spice::list_devices(varied_.library);
    if (catalog_.devices.empty()) {
      throw spice::InputError({job.file.string()},
                              "it defines no transistor, diode, resistor or capacitor" +
                                  std::string(job.sections.empty() ? "" : " in that section"));
    }
    std::vector<spice::Device> devices;
    devices.reserve(catalog_.devices.size());
    for (const CatalogEntry& entry : catalog_.devices) devices.push_back(entry.device);
    draft.zeroed = spice::zero_open_params(varied_.library, devices);
    draft.other_models = catalog_.others;

    std::map<double, int> counts;
    for (const SpecRow& row : job.rows) {
      for (const std::string& header : spice::unread_headers(row)) {
        if (std::ranges::count(draft.unread_columns, header) == 0) draft.unread_columns.push_back(header);
      }
      const std::optional<double> stated = meanings_.emplace_back(spice::read_row_words(row)).temperature;
      // A hot or cold test says nothing of the others.
      constexpr double kCoolestRoom = 20;
      constexpr double kWarmestRoom = 30;
      if (!(stated >= kCoolestRoom && stated <= kWarmestRoom)) continue;
      if (++counts[*stated] > counts[draft.temperature]) draft.temperature = *stated;
      draft.temperature_is_stated = true;
    }
  }

  void match_rows(spice::Observer& observer) {
    std::vector<RowGroup> groups = group_rows();
    // Groups with more rows tell their models more surely, and the others then prefer the same.
    std::ranges::stable_sort(groups, std::greater(), [](const RowGroup& group) { return group.rows.size(); });
    spice::Progress progress(observer, "Matching rows to models", groups.size());
    for (const RowGroup& group : groups) {
      std::vector<ModelTrial> trials;
      trials.reserve(group.models.size());
      for (const CatalogEntry* model : group.models) trials.push_back(make_trial(group, *model));
      simulate(trials);
      take_best(std::move(trials));
      progress.advance();
    }
    std::ranges::sort(draft_.pcms, {}, &DraftPcm::row);
    std::ranges::sort(draft_.unmatched, {}, &UnmatchedRow::row);
  }

  // Transistors get PCMs if the library has any, since cards of other kinds are often their parasitics.
  void add_usual_pcms() {
    const auto is_mosfet_entry = [](const CatalogEntry& entry) {
      return spice::is_mosfet(entry.device.type);
    };
    const bool has_mosfets = std::ranges::any_of(catalog_.devices, is_mosfet_entry);
    std::vector<ModelTrial> trials;
    for (const CatalogEntry& entry : catalog_.devices) {
      if (has_mosfets && !is_mosfet_entry(entry)) continue;
      ModelTrial& trial = trials.emplace_back(ModelTrial{usual_device(entry)});
      for (const auto& [measure, unit] : usual_pcms(entry.device)) {
        trial.pcms.push_back(
            {.measurement = {.measure = measure, .device = entry.device, .temperature = draft_.temperature},
             .unit = unit});
      }
    }
    simulate(trials);

    // A model that cannot be simulated would stop the job. If none can, the cause is likely a setting.
    const auto fails = [&](const ModelTrial& trial) { return causes_.contains(trial.device.device.model); };
    if (!std::ranges::all_of(trials, fails)) std::erase_if(trials, fails);
    for (ModelTrial& trial : trials) take_trial(std::move(trial));
  }

  void name_all() {
    // These are words of a case, or of any map.
    std::set<std::string> taken{"all", "reach", "sigmas", "section", "from", "preset"};
    const auto unique = [&](const std::string& wanted) {
      std::string name = wanted;
      for (int n = 2; !taken.insert(spice::lower(name)).second; ++n) name = fmt::format("{}_{}", wanted, n);
      return name;
    };
    // A PCM keeps its row's name where it can, so that it is also found among columns of wafer data.
    for (DraftPcm& pcm : draft_.pcms) {
      if (pcm.row && has_own_name(job_.rows[*pcm.row]))
        pcm.measurement.name = unique(job_.rows[*pcm.row].name);
    }
    for (DraftDevice& each : draft_.devices) each.device.name = unique(device_name(each.device));
    for (DraftPcm& pcm : draft_.pcms) {
      spice::Measurement& measurement = pcm.measurement;
      measurement.device.name = find_device(measurement.device)->device.name;
      const std::string word =
          measurement.measure == Measure::VthGm ? "vt" : spice::facts_of(measurement.measure).name;
      if (measurement.name.empty()) measurement.name = unique(measurement.device.name + '_' + word);
    }
    for (const CatalogEntry& entry : catalog_.devices) {
      if (devices_of(entry.device.model) > 0) continue;
      DraftDevice& other = draft_.other_devices.emplace_back(usual_device(entry));
      other.device.name = unique(short_model_name(entry.device.model));
      if (causes_.contains(entry.device.model)) other.fault = causes_.at(entry.device.model);
    }
  }

  // Two rows are seldom one test, so one of them has a condition that was missed, or a model that is not
  // there.
  void mark_repeated_tests() {
    for (DraftPcm& pcm : draft_.pcms) {
      const auto twin = std::ranges::find_if(draft_.pcms, [&](const DraftPcm& other) {
        return &other != &pcm && is_same_test(other.measurement, pcm.measurement);
      });
      if (twin != draft_.pcms.end()) pcm.guesses.push_back("the same test as " + twin->measurement.name);
    }
  }

 private:
  bool has_own_name(const SpecRow& row) const {
    const auto is_namesake = [&](const SpecRow& other) {
      return spice::equal_ignoring_case(other.name, row.name);
    };
    return spice::is_identifier(row.name) && std::ranges::count_if(job_.rows, is_namesake) == 1;
  }

  std::ptrdiff_t devices_of(const std::string& model) const {
    return std::ranges::count_if(draft_.devices,
                                 [&](const DraftDevice& each) { return each.device.model == model; });
  }

  // "nch", or if the model has several devices, "nch_10x0p35".
  std::string device_name(const spice::Device& device) const {
    std::string name = short_model_name(device.model);
    if (devices_of(device.model) > 1 && device.w && device.l)
      name += fmt::format("_{:.4g}x{:.4g}", *device.w * 1e6, *device.l * 1e6);
    std::ranges::replace(name, '.', 'p');
    return name;
  }

  DraftDevice* find_device(const spice::Device& device) {
    const auto found = std::ranges::find_if(draft_.devices, [&](const DraftDevice& each) {
      const spice::Device& known = each.device;
      return known.model == device.model && known.w == device.w && known.l == device.l &&
             known.vdd == device.vdd;
    });
    return found == draft_.devices.end() ? nullptr : &*found;
  }

  bool takes_size(const CatalogEntry& entry, const RowMeaning& meaning) const {
    if (!spice::is_mosfet(entry.device.type) || (!meaning.w && !meaning.l)) return true;
    if (!entry.device.w) return false;
    const auto holds = [](double least, std::optional<double> size, double most) {
      constexpr double kEdgeRoom = 1e-9;  // As in ngspice.
      return !size || (*size > least - kEdgeRoom && *size < most + kEdgeRoom);
    };
    const std::vector<spice::SizeBin>& bins = bins_of(entry);
    return bins.empty() || std::ranges::any_of(bins, [&](const spice::SizeBin& bin) {
             return holds(bin.wmin, meaning.w, bin.wmax) && holds(bin.lmin, meaning.l, bin.lmax);
           });
  }

  const std::vector<spice::SizeBin>& bins_of(const CatalogEntry& entry) const {
    const auto [known, is_new] = bins_.try_emplace(&entry);
    if (is_new) known->second = spice::size_bins(varied_.library, entry.device);
    return known->second;
  }

  // The models that a row could be about. If there is none, `cause` says why.
  std::vector<const CatalogEntry*> models_for(const RowMeaning& meaning, std::string& cause) const {
    std::vector<const CatalogEntry*> models;
    int most = 0;
    for (const CatalogEntry& entry : catalog_.devices) {
      const int affinity = name_affinity(meaning, entry.device.model);
      if (std::ranges::count(meaning.types, entry.device.type) == 0 || affinity < most) continue;
      if (affinity > most) models.clear();
      most = affinity;
      models.push_back(&entry);
    }
    cause = !meaning.measure ? "its words name no measure that Cornerkit has"
            : models.empty() ? "these sections have no model of its type"
                             : "its size is outside the bins of each model that it could be about";
    std::erase_if(models, [&](const CatalogEntry* entry) { return !takes_size(*entry, meaning); });
    return models;
  }

  std::vector<RowGroup> group_rows() {
    std::vector<RowGroup> groups;
    std::vector<std::string> keys;
    for (std::size_t i = 0; i < job_.rows.size(); ++i) {
      const SpecRow& row = job_.rows[i];
      const RowMeaning& meaning = meanings_[i];
      std::string cause;
      const std::vector<const CatalogEntry*> models = models_for(meaning, cause);
      if (models.empty() || !row.fault.empty()) {
        draft_.unmatched.push_back({i, row.fault.empty() ? cause : row.fault});
        continue;
      }

      // Rows of one transistor share their table, size and candidates, and the labels that are neither
      // conditions nor descriptions of the test. Other rows stand alone.
      std::string key = fmt::format("{} {} {} {} {}", row.where.file, meaning.w.value_or(0),
                                    meaning.l.value_or(0), meaning.is_long, meaning.is_narrow);
      for (const CatalogEntry* model : models) key += ' ' + model->device.model;
      for (const std::string& label : row.labels) {
        if (label.find('=') == std::string::npos && !spice::read_row_words({.name = label}).measure)
          key += ' ' + label;
      }
      const auto repeats = [&](std::size_t other) { return meanings_[other].measure == meaning.measure; };
      const bool is_sure = meaning.types.size() == 1 && spice::is_mosfet(meaning.types[0]);
      std::size_t k = is_sure ? 0 : groups.size();
      while (k < groups.size() && (keys[k] != key || std::ranges::any_of(groups[k].rows, repeats))) ++k;
      if (k == groups.size()) {
        groups.push_back({.models = models});
        keys.push_back(key);
      }
      groups[k].rows.push_back(i);
      if (const std::optional<double> supply = stated_supply(meaning)) groups[k].supply = supply;
    }
    for (RowGroup& group : groups) drop_other_supplies(group);
    return groups;
  }

  static void drop_other_supplies(RowGroup& group) {
    const auto is_other = [&](const CatalogEntry* model) {
      return group.supply && model->supply_is_named &&
             std::abs(std::log(*model->device.vdd / *group.supply)) > std::log(kSupplyMargin);
    };
    if (!std::ranges::all_of(group.models, is_other)) std::erase_if(group.models, is_other);
  }

  DraftDevice sized_device(const RowGroup& group, const CatalogEntry& model) {
    const RowMeaning& meaning = meanings_[group.rows.front()];
    spice::Device device = model.device;
    std::string size_guess = model.size_guess;
    std::string supply_guess = group.supply ? "" : model.supply_guess;
    if (device.w && (meaning.is_long || meaning.is_narrow) && spice::is_mosfet(device.type)) {
      // Without bins, a narrow device is as wide as two of the least length.
      double narrowest = bins_of(model).empty() ? 2 * *device.l : *device.w;
      double longest = bins_of(model).empty() ? kLongLength : *device.l;
      for (const spice::SizeBin& bin : bins_of(model)) {
        narrowest = std::min(narrowest, bin.wmin > 0 ? bin.wmin : 2 * *device.l);
        longest = std::max(longest, std::min(kLongLength, bin.lmax));
      }
      if (meaning.is_narrow) device.w = narrowest;
      if (meaning.is_long) device.l = longest;
      size_guess = fmt::format("size from the word '{}'", meaning.is_long ? "long" : "narrow");
    }
    if (device.w && meaning.w) device.w = meaning.w;
    if (device.l && meaning.l) device.l = meaning.l;
    if (meaning.w && meaning.l) size_guess.clear();
    if ((meaning.w && !device.w) || (meaning.l && !device.l))
      size_guess = "size, as the model does not take the row's";
    if (device.type == DeviceType::Resistor && device.l && device.w > device.l)
      size_guess = "size, as wider than it is long";

    // Another size of the model may have told its supply.
    for (const auto& [known, supply] : stated_supplies_) {
      if (known != device.model || group.supply) continue;
      device.vdd = supply;
      supply_guess.clear();
    }
    if (group.supply) device.vdd = group.supply;
    return {device, stated_guesses({model.type_guess, size_guess, supply_guess})};
  }

  ModelTrial make_trial(const RowGroup& group, const CatalogEntry& model) {
    ModelTrial trial{sized_device(group, model)};
    for (const std::size_t i : group.rows) {
      const SpecRow& row = job_.rows[i];
      const Measure measure = *meanings_[i].measure;
      const bool has_unit = !row.unit.empty() && row.unit != "-" && row.unit != "--";
      DraftPcm& pcm = trial.pcms.emplace_back(
          DraftPcm{.measurement = {.measure = measure,
                                   .device = trial.device.device,
                                   .temperature = meanings_[i].temperature.value_or(draft_.temperature)},
                   .row = i,
                   .unit = has_unit ? row.unit : spice::facts_of(measure).unit,
                   .is_screen = row.lsl.has_value() != row.usl.has_value()});
      pcm.guesses = take_biases(meanings_[i], pcm.measurement);
      // With several models the choice is marked on the device. A fab tests more resistors than it models.
      if (group.models.size() == 1 && !spice::is_mosfet(model.device.type) &&
          name_affinity(meanings_[i], model.device.model) == 0)
        pcm.guesses.insert(pcm.guesses.begin(), "the model, as the only one of its type");
      if (!has_unit && !pcm.unit.empty()) pcm.guesses.push_back("the unit " + pcm.unit);
    }
    return trial;
  }

  void simulate(std::vector<ModelTrial>& trials) {
    std::vector<spice::Measurement> measurements;
    for (const ModelTrial& trial : trials) {
      for (const DraftPcm& pcm : trial.pcms) measurements.push_back(pcm.measurement);
    }
    // The fast path would also simulate a model that ngspice refuses as it is written.
    spice::SimulatorOptions options = job_.simulator;
    options.fast_path = false;
    const spice::GridReadings readings =
        spice::GridSimulator(varied_, measurements, options).evaluate({{}}).front();

    std::size_t next = 0;
    for (ModelTrial& trial : trials) {
      for (DraftPcm& pcm : trial.pcms) {
        const std::size_t k = next++;
        std::string& fault = trial.faults.emplace_back();
        try {
          const double per_si = spice::Pcm{.name = "it", .measurement = pcm.measurement}.per_si(pcm.unit, {});
          if (!readings.failures.contains(k)) pcm.nominal = as_reported(pcm, per_si * readings.values[k]);
          if (!pcm.nominal) causes_.try_emplace(trial.device.device.model, readings.failures.at(k));
        } catch (const spice::InputError& error) {
          fault = std::string(error.what()).substr(std::string_view("it: ").size());
        }
        trial.misfit += !fault.empty()           ? kNoFitMisfit
                        : pcm.nominal && pcm.row ? judge(pcm, fault)
                                                 : kUnsimulatedMisfit;
      }
    }
  }

  // As a run reports it: a p-type device's value is a magnitude, unless its limits are negative.
  double as_reported(DraftPcm& pcm, double value) const {
    if (!spice::is_p_type(pcm.measurement.device.type)) return value;
    const SpecRow row = pcm.row ? job_.rows[*pcm.row] : SpecRow{};
    if (row.lsl.value_or(row.target.value_or(row.usl.value_or(0))) < 0) return -value;
    if (value < 0) pcm.guesses.emplace_back("a magnitude, though it has the sign of a depletion device");
    return std::abs(value);
  }

  // The misfit of a simulated PCM to its row. Sets `fault` if they cannot be the same test.
  double judge(DraftPcm& pcm, std::string& fault) const {
    const SpecRow& row = job_.rows[*pcm.row];
    const double stated = row.target.value_or(row.usl.value_or(row.lsl.value_or(0)));
    const double value = *pcm.nominal;
    pcm.is_outside = value < row.lsl.value_or(value) || value > row.usl.value_or(value);
    if (pcm.measurement.measure == Measure::Ioff) return 0;

    double misfit = 0;
    bool fits = value / stated < kFurthestRatio && value / stated > 1 / kFurthestRatio;
    if (row.lsl && row.usl && *row.usl > *row.lsl) {
      const double middle = (*row.lsl + *row.usl) / 2;
      misfit = std::abs(value - row.target.value_or(middle)) / (*row.usl - middle);
      fits = misfit <= kFurthestHalfWindows || std::abs(value - middle) <= kFurthestShare * std::abs(middle);
    }
    if (fits) return std::min(misfit, kUnsimulatedMisfit);
    fault = fmt::format("as {} of {} it would be {:.4g} {}", spice::facts_of(pcm.measurement.measure).name,
                        pcm.measurement.device.model, value, pcm.unit);
    return kNoFitMisfit;
  }

  void take_best(std::vector<ModelTrial> trials) {
    for (ModelTrial& trial : trials)
      trial.misfit -= devices_of(trial.device.device.model) > 0 ? kUsedModelBonus : 0;
    // Of models that fit alike, the one with the plainest name is the plain device.
    std::ranges::stable_sort(trials, {}, [](const ModelTrial& trial) {
      constexpr double kMisfitSteps = 20;
      return std::pair(std::round(kMisfitSteps * trial.misfit), trial.device.device.model.size());
    });
    if (trials.size() > 1) {
      const bool is_close = trials[1].misfit < trials[0].misfit + kCloseRivalMisfit;
      Guesses& guesses = trials[0].device.guesses;
      guesses.insert(guesses.begin(),
                     fmt::format("the model, as the best fit of {}{}", trials.size(),
                                 is_close ? " (" + trials[1].device.device.model + " is close)" : ""));
    }
    take_trial(std::move(trials.front()));
  }

  void take_trial(ModelTrial trial) {
    const spice::Device& device = trial.device.device;
    for (std::size_t k = 0; k < trial.pcms.size(); ++k) {
      DraftPcm& pcm = trial.pcms[k];
      if (!trial.faults[k].empty()) {
        if (pcm.row) draft_.unmatched.push_back({*pcm.row, trial.faults[k]});
        continue;
      }
      if (find_device(device) == nullptr) draft_.devices.push_back(trial.device);
      if (pcm.row && device.vdd && stated_supply(meanings_[*pcm.row]) == device.vdd)
        stated_supplies_.emplace(device.model, *device.vdd);
      if (!pcm.nominal && draft_.simulation_fault.empty()) draft_.simulation_fault = causes_.at(device.model);
      draft_.pcms.push_back(std::move(pcm));
    }
  }

  const DraftJob& job_;
  Draft& draft_;
  spice::VariedLibrary varied_;
  spice::Catalog catalog_;
  std::vector<RowMeaning> meanings_;
  mutable std::map<const CatalogEntry*, std::vector<spice::SizeBin>> bins_;
  std::map<std::string, double> stated_supplies_;  // By model.
  std::map<std::string, std::string> causes_;      // By model: why it first failed to simulate.
};

}  // namespace

Draft draft_job(const DraftJob& job, spice::Observer& observer) {
  Draft draft;
  Drafter drafter(job, draft);
  drafter.match_rows(observer);
  if (draft.pcms.empty()) drafter.add_usual_pcms();
  drafter.name_all();
  drafter.mark_repeated_tests();
  return draft;
}

}  // namespace cornerkit::corner
