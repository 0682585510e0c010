#include "process/read_process_job.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "iv/iv_data.hpp"
#include "iv/read_fit.hpp"
#include "pcm/libraries.hpp"
#include "pcm/read_pcm_job.hpp"
#include "spice/text.hpp"

namespace cornerkit::app {
namespace {

using extract::CrossTerms;
using extract::kHighestProcessDegree;
using extract::ProcessDevice;
using extract::ProcessJob;
using extract::ProcessVariable;
using extract::ProcessVariables;
using Keys = std::vector<std::string>;

const Keys kColumns{"w",  "l",  "width", "length", "vgs", "vds",    "vbs",    "vsb",  "vg",
                    "vd", "vb", "vs",    "id",     "ids", "idrain", "weight", "file", "period"};

std::optional<double> read_max_rms(const JobNode& node) {
  return node.has("max_rms") ? std::optional(node["max_rms"].number_in(1e-9, 1)) : std::nullopt;
}

ProcessVariable read_variable(const JobNode& entry, const spice::Library& library) {
  entry.allow_keys({"nominal", "unit", "degree", "moves"});
  ProcessVariable variable{spice::lower(entry.key())};
  variable.at = job_key(entry);
  variable.nominal_at = job_key(entry["nominal"]);

  // Before the data are searched for a column of a name that cannot be used.
  if (std::ranges::count(kColumns, variable.name) > 0)
    entry.fail("the data use this name for another purpose");
  extract::check_variable_name(variable, library);

  variable.nominal = entry["nominal"].number();
  variable.unit = entry["unit"].text_or("");
  variable.highest_power =
      static_cast<int>(entry["degree"].integer_or(1, kHighestProcessDegree, variable.highest_power));
  for (const JobNode& slope : entry["moves"].named_entries())
    variable.slopes.push_back({slope.key(), slope.number(), job_key(slope)});
  return variable;
}

/// Indices of the variables that a list names.
std::vector<std::size_t> read_variable_names(const JobNode& names, const ProcessVariables& variables) {
  Keys known;
  for (const ProcessVariable& variable : variables) known.push_back(variable.name);

  std::vector<std::size_t> indices;
  for (const JobNode& item : names.items()) {
    const std::size_t k = item.choice_index(known);
    if (std::ranges::count(indices, k) > 0) item.fail(fmt::format("'{}' is named twice", known[k]));
    indices.push_back(k);
  }
  if (indices.empty()) names.fail("names no variable");
  std::ranges::sort(indices);
  return indices;
}

/// Where a device's settings stand: in its own map, or else in the `process` section.
struct DeviceKeys {
  JobNode own;
  JobNode section;

  JobNode operator[](const char* key) const { return own.has(key) ? own[key] : section[key]; }
};

/// `entry` is a parameter's value under `fit`: absent, a degree, or a map that overrides the device's keys.
extract::TermChoice read_terms(const JobNode& entry, const DeviceKeys& keys,
                               const ProcessVariables& variables) {
  const auto setting = [&](const char* key) {
    return entry.is_map() && entry.has(key) ? entry[key] : keys[key];
  };
  extract::TermChoice terms;

  const JobNode degree = entry.is_scalar() ? entry : setting("degree");
  terms.degree = static_cast<int>(degree.integer_or(1, kHighestProcessDegree, terms.degree));
  terms.degree_at = job_key(degree);

  const JobNode cross = setting("cross_terms");
  terms.cross_terms_at = job_key(cross);
  if (cross) {
    terms.cross_terms = cross.pick<CrossTerms>({{"auto", CrossTerms::Auto},
                                                {"true", CrossTerms::Yes},
                                                {"false", CrossTerms::No},
                                                {"yes", CrossTerms::Yes},
                                                {"no", CrossTerms::No}});
  }

  if (entry.is_map() && entry.has("variables")) {
    terms.variables = read_variable_names(entry["variables"], variables);
    terms.variables_at = job_key(entry["variables"]);
  }
  return terms;
}

/// `fit` is auto, a list of card parameters, or a map of them.
void read_fitted_moves(const DeviceKeys& keys, const ProcessVariables& variables, ProcessDevice& device) {
  const JobNode fit = keys["fit"];
  device.fit_at = job_key(fit);
  if (!fit || (fit.is_scalar() && spice::equal_ignoring_case(fit.text(), "auto"))) {
    device.terms = read_terms({}, keys, variables);
    return;
  }

  for (const JobNode& entry : fit.is_map() ? fit.named_entries() : fit.items()) {
    const JobNode value = fit.is_map() ? entry : JobNode();
    const JobNode map = value.is_map() ? value : JobNode();
    map.allow_keys({"degree", "variables", "cross_terms", "change", "scale"});

    extract::FittedMove& move = device.fit.emplace_back();
    move.parameter = fit.is_map() ? entry.key() : entry.identifier();
    move.relative = map["change"].choice_or({"shift", "scale"}, "shift") == "scale";
    if (map.has("scale")) move.scale = map["scale"].positive();
    move.terms = read_terms(value, keys, variables);
    move.at = job_key(entry);
  }
  if (device.fit.empty()) fit.fail("names no card parameter");
}

extract::GlobalFitJob read_global_fit(const JobNode& node, double temperature) {
  node.allow_keys({"model", "recipe", "tox", "card", "parameters", "fit", "max_rms", "algorithm",
                   "line_search", "max_iterations", "tolerance", "restraint", "subset", "stages", "data",
                   "cross_validation", "bins", "mismatch"});
  IvData data;
  if (node.has("data")) data = read_iv_data(node["data"], {{.default_temperature = temperature}});
  if (!data.points.empty())
    node["data"].fail(
        "is for capacitances and junction currents; drain currents come from the nominal split");
  return {.card = read_card_spec(node),
          .settings = read_fit_settings(node),
          .max_rms = read_max_rms(node),
          .at = job_key(node),
          .model_at = job_key(node["model"]),
          .traces = data.traces,
          .folds = read_folds(node["cross_validation"]).value_or(extract::kUsualFolds),
          .bins = node["bins"].boolean_or(false),
          .mismatch = node["mismatch"].boolean_or(true)};
}

/// `card` is the map that names the model.
ProcessDevice read_process_device(const JobNode& card, const DeviceKeys& keys, const ProcessJob& job) {
  const JobNode& node = keys.own;
  const bool is_listed = keys.section.has("devices");
  ProcessDevice device;
  device.device = read_card_device(card);
  device.device.model = spice::lower(device.device.model);
  device.name = is_listed ? node.key() : device.device.model;
  for (const ProcessDevice& other : job.devices) {
    if (other.device.model == device.device.model)
      card["model"].fail(fmt::format("device '{}' fits this model already", other.name));
  }

  if (is_listed && node.has("variables")) {
    device.variables = read_variable_names(node["variables"], job.variables);
  } else {
    device.variables.resize(job.variables.size());
    std::iota(device.variables.begin(), device.variables.end(), 0);
  }

  read_splits(node, card["type"], job, device);
  read_fitted_moves(keys, job.variables, device);
  if (node.has("global")) device.global = read_global_fit(node["global"], job.temperature);
  device.screen = keys.section["screen"].boolean_or(true);
  return device;
}

void read_process_devices(const JobNode& section, ProcessJob& job) {
  if (!section.has("devices")) {
    section["device"].required().allow_keys({"model", "type", "instance", "pins"});
    return job.devices.push_back(read_process_device(section["device"], {section, section}, job));
  }

  for (const char* key : {"device", "data", "holdout", "global"}) {
    if (section.has(key)) section[key].fail("with `devices`, each device has its own");
  }
  for (const JobNode& entry : section["devices"].named_entries()) {
    entry.allow_keys({"model", "type", "instance", "pins", "variables", "data", "holdout", "global", "fit",
                      "degree", "cross_terms"});
    job.devices.push_back(read_process_device(entry, {entry, section}, job));
  }
  if (job.devices.empty()) section["devices"].fail("names no device");
}

}  // namespace

ProcessJob read_process_job(const JobNode& job, int workers) {
  const JobNode section = job["process"].required();
  section.allow_keys({"variables",
                      "device",
                      "devices",
                      "data",
                      "holdout",
                      "screen",
                      "global",
                      "fit",
                      "degree",
                      "cross_terms",
                      "ring",
                      "max_rms",
                      "leave_one_out",
                      "max_points",
                      "restraint",
                      "current_floor",
                      "floor_per_square",
                      "low_current_weight",
                      "subthreshold_weight",
                      "noise"});
  ProcessJob result;

  // Without `models`, every card is new.
  const bool makes_cards = section.has("global") ||
                           std::ranges::any_of(section["devices"].entries(),
                                               [](const JobNode& device) { return device.has("global"); });
  if (job.has("models") || job.has("set") || !makes_cards) result.library = read_models(job);
  result.recipes = shipped_recipe;
  result.simulator = read_simulator_options(job, workers);
  result.temperature = job["temperature"].number_in_or(-273, 1000, result.temperature);

  result.error = read_fit_settings(section);
  result.restraint = result.error.restraint;
  result.max_points = section["max_points"].integer_or(10, 1'000'000'000, result.max_points);
  result.leave_one_out = section["leave_one_out"].boolean_or(result.leave_one_out);
  result.max_rms = read_max_rms(section);

  for (const JobNode& entry : section["variables"].required().named_entries())
    result.variables.push_back(read_variable(entry, result.library));
  if (result.variables.empty()) section["variables"].fail("names no variable");
  read_process_devices(section, result);
  if (section.has("ring")) result.ring = read_ring(job, result.variables);
  result.exports = read_export(job, result.library);
  return result;
}

}  // namespace cornerkit::app
