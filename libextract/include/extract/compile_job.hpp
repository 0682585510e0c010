// What to compile: a source of currents, a model to fit to them, and the limits that the fit must meet.
#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "extract/card_target.hpp"
#include "extract/folds.hpp"
#include "extract/grid.hpp"
#include "extract/iv_data.hpp"
#include "extract/models.hpp"

namespace cornerkit::extract {

struct BuiltinSource {
  Model model = Model::Berkeley;
  Point values;  ///< In the order of parameters_of(model).
  JobKey at;
};

/// Constant capacitances for a behavioural model, whose equations have none.
struct Capacitances {
  double gate = 0;      ///< F/m^2, shared equally between source and drain.
  double overlap = 0;   ///< F/m of width, on each side.
  double junction = 0;  ///< F/m of width, from each of source and drain to the body.
};

struct BuiltinTarget {
  enum class Start {
    Default,  ///< default_parameters().
    Manual,   ///< manual_mosaid().
  };

  Model model = Model::Mosaid;
  std::optional<std::string> name;  ///< In the library; by default nch or pch.
  std::vector<ParameterSpec> parameters;
  /// The only parameters that move. Each other one needs a start, from `parameters` or from `start`.
  std::optional<std::vector<ListedName>> fit;
  std::optional<Start> start;
  std::optional<Capacitances> capacitances;
  JobKey model_at, fit_at, start_at, capacitances_at;
};

/// The width or length, in m, at which a size class begins.
struct ClassEdge {
  double size = 0;
  JobKey at;
};

struct ClassSpec {
  std::vector<ClassEdge> w, l;     ///< Increasing.
  std::optional<double> max_jump;  ///< Of the current across an edge, as a fraction.
  JobKey at;
};

/// Further fits, with each algorithm at each floor. They do not change the library.
struct ComparisonSpec {
  std::vector<double> floors;         ///< A. By default four around the job's own.
  std::vector<Algorithm> algorithms;  ///< By default all.
};

/// Every size of the source that has this width, this length, or both.
struct HeldOutSize {
  std::optional<double> w, l;
  JobKey at;
};

/// Data of the source that are predicted and not fitted.
struct Holdout {
  std::vector<std::string> files;  ///< Among IvData::files.
  std::vector<HeldOutSize> sizes;
  std::size_t every = 0;  ///< Every n-th size, in the order of geometries_of; 0 for none.
  JobKey at;
};

struct CompileJob {
  /// Data as check_iv returns them, or a model to evaluate on `grids`: built-in, or a device of `library`.
  std::variant<IvData, BuiltinSource, spice::Device> source;
  std::string source_name;  ///< For people. By default the model's or the file's.
  std::vector<Grid> grids;
  Polarity polarity = Polarity::N;  ///< Of the grids; data bring their own.
  JobKey source_at;

  std::variant<BuiltinTarget, CardSpec> target;
  FitSettings fit;
  std::optional<ClassSpec> classes;  ///< Without it, one set of parameters serves all sizes.
  std::optional<ComparisonSpec> comparison;
  std::optional<double> max_rms, max_error;  ///< Fractions. Above either, the verdict is a failure.

  spice::Library library;  ///< For a source or target that is one of its cards or subcircuits.
  spice::SimulatorOptions simulator;
  RecipeBook recipes;

  /// Of the traces' device. By default a MOSFET, of the data's polarity or else of `polarity`.
  std::optional<spice::DeviceType> type;
  bool screen = true;              ///< Whether measured drain currents go through screen_points.
  std::optional<Holdout> holdout;  ///< max_rms applies to it as well.
  /// Of the cross-validation over sizes; 0 for none. By default kUsualFolds, or none if a size is held out.
  std::optional<std::size_t> folds;
  bool bins = true;      ///< Whether a new card may get the bins of fit_bins. With `classes` it gets none.
  bool mismatch = true;  ///< Whether the data are of single devices, whose mismatch the bins must not follow.
};

}  // namespace cornerkit::extract
