// Reads the keys that steer a fit: the error measure, the minimisers and the stages.
#include "iv/read_fit.hpp"

#include <algorithm>

#include "extract/folds.hpp"
#include "spice/text.hpp"

namespace cornerkit::app {
namespace {

using extract::kUnbounded;
using extract::Range;

/// lowest, highest, a value, or {min, max}.
Range read_range(const JobNode& node) {
  Range range;
  if (node.is_map()) {
    node.allow_keys({"min", "max"});
    range.lower = node["min"].number_or(-kUnbounded);
    range.upper = node["max"].number_in_or(range.lower, kUnbounded, kUnbounded);
  } else if (node.is_number()) {
    range.lower = range.upper = node.number();
  } else if (node) {
    range.place =
        node.pick<Range::Place>({{"lowest", Range::Place::Lowest}, {"highest", Range::Place::Highest}});
  }
  return range;
}

extract::Selection read_selection(const JobNode& data) {
  data.allow_keys({"temperature", "w", "l", "vsb", "vds", "vgs", "id_per_square", "max_points"});
  return {read_range(data["temperature"]),
          read_range(data["w"]),
          read_range(data["l"]),
          read_range(data["vsb"]),
          read_range(data["vds"]),
          read_range(data["vgs"]),
          read_range(data["id_per_square"]),
          static_cast<std::size_t>(data["max_points"].integer_or(1, 1'000'000'000, 0))};
}

extract::StageSpec read_stage(const JobNode& node, std::size_t index) {
  node.allow_keys({"name", "parameters", "data", "algorithm", "max_iterations", "subthreshold_weight",
                   "quantities", "max_readings", "keep"});
  extract::StageSpec spec;
  extract::Stage& stage = spec.stage;
  stage.name = node["name"].text_or("stage " + std::to_string(index + 1));
  for (const JobNode& item : node["parameters"].items()) {
    stage.parameters.push_back(spice::lower(item.text()));
    spec.parameters_at.push_back(job_key(item));
  }
  for (const JobNode& item : node["keep"].items()) {
    stage.keep.push_back(spice::lower(item.text()));
    if (std::ranges::count(stage.parameters, stage.keep.back()) == 0)
      item.fail("a stage can keep only what its `parameters` name");
  }
  spec.data_at = job_key(node["data"]);
  stage.data = read_selection(node["data"]);
  if (node.has("algorithm")) stage.algorithms = read_algorithms(node["algorithm"]);
  if (node.has("max_iterations")) stage.max_iterations = node["max_iterations"].integer(1, 100'000'000);
  if (node.has("subthreshold_weight"))
    stage.subthreshold_weight = node["subthreshold_weight"].number_in(0, kUnbounded);

  std::vector<std::string> names;
  for (const extract::Quantity quantity : extract::all_quantities()) names.emplace_back(name_of(quantity));
  if (node.has("quantities")) stage.quantities.clear();
  for (const JobNode& item : node["quantities"].items())
    stage.quantities.push_back(extract::all_quantities()[item.choice_index(names)]);
  stage.max_readings = static_cast<std::size_t>(node["max_readings"].integer_or(1, 1'000'000'000, 0));
  return spec;
}

}  // namespace

extract::JobKey job_key(const JobNode& node) {
  return {node.where(), node.full_key()};
}

std::vector<std::string> fit_option_keys() {
  return {"current_floor",
          "floor_per_square",
          "low_current_weight",
          "subthreshold_weight",
          "gds_weight",
          "outlier_error",
          "noise",
          "algorithm",
          "line_search",
          "max_iterations",
          "tolerance",
          "restraint",
          "subset",
          "stages"};
}

std::vector<extract::Algorithm> read_algorithms(const JobNode& names) {
  std::vector<std::string> known;
  for (const extract::Algorithm algorithm : extract::all_algorithms()) known.emplace_back(name_of(algorithm));
  std::vector<extract::Algorithm> algorithms;
  for (const JobNode& name : names.items())
    algorithms.push_back(extract::all_algorithms()[name.choice_index(known)]);
  if (algorithms.empty()) names.fail("names no algorithm");
  return algorithms;
}

extract::FitSettings read_fit_settings(const JobNode& section) {
  extract::FitSettings fit;
  if (const JobNode node = section["current_floor"]) fit.current_floor = node.positive();
  if (const JobNode node = section["floor_per_square"]) fit.floor_per_square = node.positive();
  if (const JobNode node = section["low_current_weight"]) fit.low_current_weight = node.positive();
  if (const JobNode node = section["subthreshold_weight"])
    fit.subthreshold_weight = node.number_in(0, kUnbounded);
  if (const JobNode node = section["gds_weight"]) fit.gds_weight = node.number_in(0, kUnbounded);
  if (const JobNode node = section["outlier_error"]) fit.outlier_error = node.number_in(0, kUnbounded);
  if (const JobNode node = section["noise"]) fit.noise = node.positive();

  if (const JobNode node = section["algorithm"]) fit.algorithms = read_algorithms(node);
  if (const JobNode node = section["line_search"]) {
    fit.line_search = node.pick<extract::LineSearch>({{"golden-section", extract::LineSearch::GoldenSection},
                                                      {"quadratic", extract::LineSearch::Quadratic}});
  }
  if (const JobNode node = section["max_iterations"]) fit.max_iterations = node.integer(1, 100'000'000);
  if (const JobNode node = section["tolerance"]) fit.tolerance = node.number_in(1e-15, 0.5);
  if (const JobNode node = section["restraint"]) fit.restraint = node.number_in(0, 1);

  if (section.has("stages")) fit.stages = std::vector<extract::StageSpec>();
  for (const JobNode& stage : section["stages"].items())
    fit.stages->push_back(read_stage(stage, fit.stages->size()));
  if (const JobNode node = section["subset"]) fit.subset = node.integer(1, 1'000'000'000);
  return fit;
}

std::optional<std::size_t> read_folds(const JobNode& folds) {
  if (!folds) return std::nullopt;
  if (folds.is_number()) return folds.integer(2, 1000);
  return folds.boolean() ? extract::kUsualFolds : 0;
}

}  // namespace cornerkit::app
