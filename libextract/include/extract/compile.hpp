// Compiles a model: fits it to a source of currents, writes it for ngspice, and checks the written text.
//
//   CompileJob job;
//   job.source = data;
//   job.target = BuiltinTarget{.model = Model::Mosaid};
//   job.max_rms = 0.05;
//   const Compilation done = compile_model(job, observer);
//   if (done.verdict.passed()) save(spice::kLibraryName, done.library.text);
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "extract/compile_job.hpp"
#include "extract/device_points.hpp"
#include "extract/figures.hpp"
#include "extract/model_parts.hpp"
#include "extract/screening.hpp"
#include "extract/size_bins.hpp"
#include "spice/observer.hpp"
#include "spice/release.hpp"
#include "spice/verdict.hpp"

namespace cornerkit::extract {

/// A job with the source's currents in place, and every start, bound and option settled.
struct CompilePlan {
  std::string source;           ///< For people: "berkeley" or "12 files".
  std::vector<IvPoint> points;  ///< Those that are fitted. It is empty for a device that has only traces.
  std::vector<Trace> traces;
  std::vector<IvPoint> held_out;
  std::vector<Trace> held_out_traces;
  std::vector<std::vector<Geometry>> folds;  ///< The sizes that each fit of the cross-validation leaves out.

  std::vector<std::string> files;  ///< By IvPoint::group; empty if the source is a model.
  std::size_t left_out = 0;
  std::vector<Finding> findings;

  std::string target;            ///< As the job names it.
  std::optional<Model> builtin;  ///< Without it the target is `card`.
  /// For a built-in model, only the device, the simulator's options, the header and the parameters are set.
  CardTarget card;
  Capacitances capacitances;

  IvFitOptions options;
  std::vector<SizeClass> classes;  ///< Empty: one set of parameters for all sizes.
  bool has_mismatch = true;        ///< See BinRequest.
  std::optional<double> max_rms, max_error, max_jump;

  const std::vector<Parameter>& parameters() const { return card.parameters; }
  /// Of the written model.
  const std::string& name() const { return card.card.device.model; }
};

struct ClassFit {
  SizeClass sizes;
  Point x;  ///< For a class without data, those of the fit to all sizes.
  ErrorSummary errors;
};

struct DeviceErrors {
  DevicePoints device;
  ErrorSummary errors;
  std::optional<double> gds_error;  ///< See median_gds_error.
};

struct FileErrors {
  std::string file;
  bool held_out = false;
  double noise = 0;  ///< A; 0 if the file shows none.
  ErrorSummary errors;
};

/// A model beside a list of traces.
struct TraceComparison {
  std::vector<std::vector<double>> values;  ///< [trace][reading].
  std::vector<TraceErrors> errors;          ///< Per trace.
  std::map<Quantity, TraceErrors> totals;
};

/// A model on data that its fit did not see.
struct Prediction {
  std::vector<IvPoint> points;
  std::vector<double> currents;
  ErrorSummary errors;
  std::optional<double> gds_error;
  std::vector<DeviceErrors> devices;
  TraceComparison traces;  ///< With plan.held_out_traces.
};

/// Two parameters that are nearly redundant: a change in one is almost made good by the other.
struct CorrelatedPair {
  std::size_t first = 0;
  std::size_t second = 0;
  double correlation = 0;
};

/// What manual_mosaid() gives on the same data.
struct ManualFit {
  Point x;
  double objective = 0;
  double rms = 0;
};

struct AlgorithmTrial {
  Algorithm algorithm = Algorithm::Marquardt;
  IvFitSummary fit;
  long evaluations = 0;  ///< Over all stages.
  long jacobians = 0;
  double seconds = 0;
};

struct FloorTrials {
  double floor = 0;  ///< A; zero if only the floor per square applies.
  std::vector<AlgorithmTrial> trials;
  std::optional<std::size_t> best;  ///< The trial of least objective, Minimax apart.
};

/// The written text in a fresh ngspice.
struct WrittenCheck {
  std::size_t points = 0;
  double deviation = 0;  ///< The largest relative difference from the fitted model.
  double rms = 0;        ///< Against the source.
  bool agrees = false;
  std::string detail;
};

struct Compilation {
  CompilePlan plan;

  IvFitSummary fit;  ///< One set of parameters for all sizes.
  std::vector<CorrelatedPair> correlated;
  std::vector<ClassFit> classes;
  std::vector<EdgeJump> jumps;
  std::vector<SizeBin> bins;             ///< Empty if one card serves.
  std::vector<DeviceMismatch> mismatch;  ///< What the bins leave out, the largest first.

  /// Of the model that is written, which with classes or bins is theirs. There is a current for each of
  /// plan.points.
  std::vector<double> currents;
  double objective = 0;
  ErrorSummary errors;
  std::optional<double> gds_error;
  std::vector<DeviceErrors> devices;
  std::vector<FileErrors> files;       ///< Of drain currents, the held-out ones too.
  std::vector<DeviceFigures> figures;  ///< Of the fitted and the held-out devices.
  TraceComparison traces;              ///< With plan.traces.

  std::optional<Prediction> holdout;
  std::optional<Prediction> cross_validation;  ///< Each point comes from the fold that left its size out.
  std::vector<ModelPart> parts;
  bool searched_own_equations =
      false;  ///< Whether the search ran on bsim4_model, which ngspice then confirmed.

  std::optional<ManualFit> manual;  ///< For Mosaid, if the data allow it.
  std::vector<FloorTrials> comparison;

  spice::ReleasedLibrary library;        ///< Release it only if the verdict has passed.
  std::string usage;                     ///< Netlist lines that load the library and place one transistor.
  std::optional<std::string> verilog_a;  ///< For a behavioural model. It is not simulated.
  WrittenCheck written;
  spice::Verdict verdict;

  /// The best measure of the drain current's error in use: the holdout, the cross-validation, or null.
  const Prediction* prediction() const {
    if (holdout && !holdout->points.empty()) return &*holdout;
    return cross_validation ? &*cross_validation : nullptr;
  }
};

/// Throws InputError for a faulty job, and SimulationError if ngspice fails. A missed limit is in the
/// verdict.
Compilation compile_model(const CompileJob& job, spice::Observer& observer);

/// Evaluates the source and checks the job, without fitting. Throws as compile_model does.
CompilePlan check_compile_job(const CompileJob& job, spice::Observer& observer);

/// "W < 9u, L >= 9u".
std::string describe_class(const SizeClass& sizes);

/// The result's errors, as sentences. That on unseen data comes first.
std::vector<std::string> describe_errors(const Compilation& result);

/// What the bins took as mismatch and left out, in sentences. The result must have some.
std::string describe_mismatch(const Compilation& result);

/// The names in the verdict of the checks against max_rms.
inline constexpr const char* kRmsCheck = "RMS error";
inline constexpr const char* kHeldOutRmsCheck = "held-out RMS error";

}  // namespace cornerkit::extract
