#include "compile/read_compile_job.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "iv/iv_data.hpp"
#include "iv/read_fit.hpp"
#include "pcm/read_pcm_job.hpp"
#include "spice/text.hpp"

namespace cornerkit::app {
namespace {

using extract::BuiltinTarget;
using extract::CompileJob;
using extract::Model;
using extract::Polarity;

std::vector<std::string> parameter_names(Model model) {
  std::vector<std::string> names;
  for (const extract::ModelParameter& parameter : parameters_of(model)) names.push_back(parameter.name);
  return names;
}

/// A built-in model, or nothing for one that ngspice runs.
std::optional<Model> read_model_name(const JobNode& name, const JobNode& job,
                                     std::vector<std::string> also_known) {
  const std::string word = spice::lower(name.text());
  const std::optional<Model> model = extract::model_named(word);
  if (!model && !job.has("models") && std::ranges::count(also_known, word) == 0) {
    also_known.insert(also_known.begin(), {"berkeley", "mosaid", "shichman-hodges"});
    name.fail(fmt::format("'{}' is not one of {}, and the job has no `models` to look in{}", word,
                          spice::join(also_known, ", "), spice::did_you_mean(word, also_known)));
  }
  return model;
}

extract::BuiltinSource read_builtin_source(Model model, const JobNode& source) {
  source.allow_keys({"model", "parameters"});
  const JobNode given = source["parameters"].required();
  given.allow_keys(parameter_names(model));
  extract::Point values;
  for (const extract::ModelParameter& known : parameters_of(model)) {
    const JobNode value = given[known.name];
    if (value.number() < known.lower || value.number() > known.upper) {
      value.fail(fmt::format("{} is outside the model's range, {:g} to {:g} {}", value.text(), known.lower,
                             known.upper, known.unit));
    }
    values.push_back(value.number());
  }
  return {model, values, job_key(given)};
}

/// The node that names the source's model: the source itself, or its entry under `devices`.
JobNode source_device(const JobNode& job, const JobNode& source) {
  if (!source.has("device")) return source;
  source.allow_keys({"device"});
  std::vector<std::string> names;
  for (const JobNode& device : job["devices"].required().entries()) names.push_back(device.key());
  return job["devices"][source["device"].choice(names)];
}

/// `data` is null if the source is a model. Otherwise it gains the held-out files that it lacks.
extract::Holdout read_holdout(const JobNode& node, IvData* data, const DataRequest& request) {
  extract::Holdout holdout{.at = job_key(node)};
  for (const JobNode& item : node.items()) {
    if (!item.is_map() || item.has("file")) {
      if (data == nullptr) item.fail("a model as the source has no files; hold out sizes of its grid");
      for (const std::string& file : add_iv_data(*data, item, request)) holdout.files.push_back(file);
      continue;
    }

    item.allow_keys({"w", "l", "every"});
    if (item.has("every") == (item.has("w") || item.has("l")))
      item.fail("give a `file`, a size by `w` and `l`, or `every`");
    if (item.has("every")) {
      if (holdout.every > 0) item.fail("`every` is given twice");
      holdout.every = item["every"].integer(2, 1000);
    } else {
      holdout.sizes.push_back({item["w"].optional_number(), item["l"].optional_number(), job_key(item)});
    }
  }
  return holdout;
}

void read_measured_source(const JobNode& compile, double temperature, CompileJob& result) {
  using enum spice::DeviceType;
  if (compile.has("type")) result.type = read_device_type(compile["type"]);
  DataRequest request;
  request.options.default_temperature = temperature;
  if (result.type && spice::is_mosfet(*result.type))
    request.options.polarity = read_polarity(compile["type"]);

  const JobNode model = compile["target"]["model"];
  if (!result.type) result.type = extract::type_of_model(result.library, model.text());
  request.type = result.type.value_or(Nmos);
  IvData data = read_iv_data(compile["source"]["data"], request);
  if (compile.has("holdout")) result.holdout = read_holdout(compile["holdout"], &data, request);
  result.source = std::move(data);
}

void read_source(const JobNode& job, CompileJob& result) {
  const JobNode compile = job["compile"];
  const JobNode source = compile["source"].required();
  source.allow_keys({"model", "parameters", "instance", "pins", "device", "data"});
  result.source_at = job_key(compile.has("grid") ? compile["grid"] : source);
  const double temperature = job["temperature"].number_in_or(-273, 1000, 27);

  if (source.has("data")) {
    source.allow_keys({"data"});
    if (compile.has("grid"))
      compile["grid"].fail("is for a model as the source; data bring their own biases");
    return read_measured_source(compile, temperature, result);
  }

  std::optional<Polarity> polarity = read_polarity(compile["type"]);
  if (compile.has("holdout")) result.holdout = read_holdout(compile["holdout"], nullptr, {});
  const JobNode device = source_device(job, source);
  if (!device.has("model")) source.fail("needs a `model`, a `device` or `data`");
  if (source.has("device")) {
    const std::optional<Polarity> own = read_polarity(device["type"].required());
    if (polarity && polarity != own) compile["type"].fail("is not the type of the source's device");
    polarity = own;
  }
  result.polarity = polarity.value_or(Polarity::N);
  result.grids = read_grids(compile["grid"], temperature);
  result.source_name = device["model"].text();

  if (const std::optional<Model> model = read_model_name(device["model"], job, {});
      model && !source.has("device")) {
    result.source = read_builtin_source(*model, source);
    return;
  }
  if (source.has("parameters"))
    source["parameters"].fail("is for a built-in model; use `set` for a library's");
  result.source = read_card_device(device);
}

BuiltinTarget read_builtin_target(Model model, const JobNode& node) {
  node.allow_keys({"model", "name", "parameters", "fit", "start", "capacitance"});
  BuiltinTarget target{model};
  target.model_at = job_key(node["model"]);
  target.fit_at = job_key(node["fit"]);
  target.start_at = job_key(node["start"]);
  target.capacitances_at = job_key(node["capacitance"]);

  using Start = BuiltinTarget::Start;
  if (node.has("name")) target.name = node["name"].identifier();
  if (node.has("start"))
    target.start = node["start"].pick<Start>({{"default", Start::Default}, {"manual", Start::Manual}});

  const std::vector<std::string> names = parameter_names(model);
  node["parameters"].allow_keys(names);
  for (const JobNode& entry : node["parameters"].entries())
    target.parameters.push_back(read_parameter_spec(entry));
  if (node.has("fit")) target.fit = std::vector<extract::ListedName>();
  for (const JobNode& item : node["fit"].items()) target.fit->emplace_back(item.choice(names), job_key(item));

  const JobNode capacitance = node["capacitance"];
  capacitance.allow_keys({"gate", "overlap", "junction"});
  if (capacitance) {
    target.capacitances = extract::Capacitances{capacitance["gate"].number_in_or(0, 1, 0),
                                                capacitance["overlap"].number_in_or(0, 1e-6, 0),
                                                capacitance["junction"].number_in_or(0, 1e-6, 0)};
  }
  return target;
}

extract::ClassSpec read_classes(const JobNode& classes) {
  classes.allow_keys({"w", "l", "max_jump"});
  extract::ClassSpec spec;
  spec.at = job_key(classes);
  for (const JobNode& item : classes["w"].items()) spec.w.push_back({item.positive(), job_key(item)});
  for (const JobNode& item : classes["l"].items()) spec.l.push_back({item.positive(), job_key(item)});
  if (classes.has("max_jump")) spec.max_jump = classes["max_jump"].positive();
  return spec;
}

extract::ComparisonSpec read_comparison(const JobNode& compare) {
  compare.allow_keys({"floors", "algorithms"});
  extract::ComparisonSpec spec;
  for (const JobNode& floor : compare["floors"].items()) spec.floors.push_back(floor.positive());
  for (const JobNode& name : compare["algorithms"].items())
    spec.algorithms.push_back(read_algorithms(name).back());
  return spec;
}

std::optional<double> read_limit(const JobNode& limit) {
  if (!limit) return std::nullopt;
  if (limit.positive() > 1 && !limit.text().ends_with('%'))
    limit.fail(fmt::format("is a fraction; did you mean {}%?", limit.text()));
  return limit.positive();
}

}  // namespace

CompileJob read_compile_job(const JobNode& job, int workers, bool compare) {
  const JobNode compile = job["compile"].required();
  std::vector<std::string> keys = fit_option_keys();
  keys.insert(keys.begin(), {"type", "source", "grid", "target", "classes", "max_rms", "max_error", "compare",
                             "holdout", "cross_validation", "screen", "bins", "mismatch"});
  compile.allow_keys(keys);
  const JobNode target = compile["target"].required();
  const std::optional<Model> builtin = read_model_name(target["model"], job, extract::recipe_names());

  CompileJob result;
  result.max_rms = read_limit(compile["max_rms"]);
  result.max_error = read_limit(compile["max_error"]);
  result.simulator = read_simulator_options(job, workers);
  result.recipes = shipped_recipe;
  if (job.has("models")) result.library = read_models(job);
  read_source(job, result);

  if (builtin) {
    result.target = read_builtin_target(*builtin, target);
  } else {
    target.allow_keys(card_target_keys());
    result.target = read_card_spec(target);
  }

  result.fit = read_fit_settings(compile);
  result.bins = compile["bins"].boolean_or(true);
  result.mismatch = compile["mismatch"].boolean_or(true);
  result.screen = compile["screen"].boolean_or(true);
  result.folds = read_folds(compile["cross_validation"]);
  if (compile.has("classes")) result.classes = read_classes(compile["classes"]);
  const extract::ComparisonSpec comparison = read_comparison(compile["compare"]);
  if (compare) result.comparison = comparison;
  return result;
}

}  // namespace cornerkit::app
