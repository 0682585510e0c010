// What fit_process_model (process_model.hpp) takes. docs/jobs/process.md describes the same settings as keys.
//
// Each JobKey and Location only words an error message, and may stay empty.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "extract/card_target.hpp"
#include "extract/fit_settings.hpp"
#include "extract/folds.hpp"
#include "extract/job_key.hpp"
#include "extract/process_fit.hpp"
#include "spice/release.hpp"
#include "spice/simulator.hpp"

namespace cornerkit::extract {

/// The highest degree of a polynomial, and so the highest power of a variable.
constexpr int kHighestProcessDegree = 3;

/// A shift of a card parameter that is given, because the currents cannot tell it: the oxide's, for one.
struct KnownSlope {
  std::string parameter;
  double slope = 0;  ///< Per unit of the variable.
  JobKey at;
};

/// A quantity of the fab, such as a gate length. It becomes a `.param` that a designer can set.
struct ProcessVariable {
  std::string name;
  double nominal = 0;
  std::string unit;  ///< A label only.
  int highest_power = kHighestProcessDegree;
  std::vector<KnownSlope> slopes;
  JobKey at;
  JobKey nominal_at;

  /// Filled in by the library: what the fitted splits of every device that depends on it cover.
  Interval range{-kUnbounded, kUnbounded};

  /// Such a variable stands in for the simulator's temperature.
  bool is_temperature() const { return name == "temp" || name == "temperature"; }
  std::string axis_label() const { return unit.empty() ? name : name + " (" + unit + ')'; }
};

using ProcessVariables = std::vector<ProcessVariable>;

/// The curves of one device at one process condition.
struct ProcessSplit {
  Point values;  ///< Of all variables; those that the device does not depend on are nominal.
  std::vector<IvPoint> points;
  bool held_out = false;  ///< Predicted, and never fitted.
  Location where;         ///< Its first point.

  /// Filled in by the library:
  Point offsets;      ///< From the nominal values.
  std::string label;  ///< "polycd=108, tox=23.5"

  bool is_nominal() const;
};

/// Auto takes the products of variables that the splits determine well.
enum class CrossTerms { No, Yes, Auto };

/// The terms of a card parameter's polynomial.
struct TermChoice {
  int degree = 2;
  CrossTerms cross_terms = CrossTerms::Auto;
  std::vector<std::size_t> variables;  ///< Indices into the job's; empty for all those of the device.
  JobKey degree_at;
  JobKey cross_terms_at;
  JobKey variables_at;
};

/// A card parameter whose move with the process is fitted.
struct FittedMove {
  std::string parameter;
  bool relative = false;            ///< The polynomial x gives P (1 + x), in place of P + x.
  std::optional<double> scale;      ///< The size of a large move. By default it is found by simulation.
  std::optional<TermChoice> terms;  ///< By default the device's.
  JobKey at;
};

/// A fit of the card itself to the nominal split, before any polynomial is fitted.
struct GlobalFitJob {
  /// Its model is the device's, to fit that card again, or a recipe's name, for a new card.
  CardSpec card;
  FitSettings settings;  ///< The error measure is the job's, whatever these say.
  std::optional<double> max_rms;
  JobKey at;
  JobKey model_at;
  std::vector<Trace> traces;        ///< Capacitances and junction currents at the nominal process.
  std::size_t folds = kUsualFolds;  ///< Of the cross-validation over sizes; 0 for none.
  bool bins = false;                ///< Whether a new card may get the bins of fit_bins.
  bool mismatch = true;             ///< As in CompileJob.
};

struct ProcessDevice {
  std::string name;  ///< By default that of its model.
  spice::Device device;
  std::vector<std::size_t> variables;  ///< Indices of those that it depends on; empty for all.
  /// The library sorts them: the nominal one, the other fitted ones, and then the held-out ones.
  std::vector<ProcessSplit> splits;
  std::vector<FittedMove> fit;  ///< Empty: the parameters are chosen from the data.
  TermChoice terms;
  std::optional<GlobalFitJob> global;
  JobKey data_at;
  JobKey holdout_at;
  JobKey fit_at;
  std::vector<std::string> files;  ///< By IvPoint::group, for messages; may be empty.
  bool screen = true;              ///< Whether each split goes through screen_points.

  bool chooses_parameters() const { return fit.empty(); }
};

struct MeasuredPeriod {
  Point values;       ///< Of all variables.
  double period = 0;  ///< Seconds.
  Location where;
};

/// A ring oscillator that tests the written library. Its periods are never fitted.
struct RingJob {
  static constexpr int kUsualStages = 11;

  spice::Device nmos;
  spice::Device pmos;
  int stages = kUsualStages;  ///< Of the ring whose period is given.
  /// The period is scaled from a ring of this length. By default `stages`, and at most kUsualStages.
  std::optional<int> simulated_stages;
  double load = 0;               ///< Farads on each stage.
  std::optional<double> supply;  ///< By default the devices' vdd.
  std::vector<MeasuredPeriod> measured;
  std::optional<double> max_error;  ///< Relative, of each measured period.
  Location where;
};

struct ProcessJob {
  spice::Library library;  ///< The nominal cards. It may be empty if every card is new.
  RecipeBook recipes;      ///< Needed to choose parameters, and for a new card without a recipe of its own.
  ProcessVariables variables;
  std::vector<ProcessDevice> devices;
  double temperature = 27;  ///< Celsius: of the ring, and of a device whose temperature is a variable.

  FitSettings error;                ///< Only the error measure counts. What it leaves out is the recipe's.
  std::optional<double> restraint;  ///< See ProcessFitOptions. By default firmer if parameters are chosen.
  std::size_t max_points = ProcessFitOptions().max_points;
  bool leave_one_out = true;

  std::optional<double> max_rms;  ///< At each split, fitted or held out.
  std::optional<RingJob> ring;
  spice::ExportJob exports;
  spice::SimulatorOptions simulator;
};

Point nominal_values(const ProcessVariables& variables);

/// Whether all variables but the k-th are nominal.
bool lies_on_axis(const Point& values, const ProcessVariables& variables, std::size_t k);

std::vector<std::string> variable_names(const std::vector<std::size_t>& indices,
                                        const ProcessVariables& variables);

/// "polycd^2*tox"
std::string term_name(const Term& term, const ProcessVariables& variables);
std::string term_names(const std::vector<Term>& terms, const ProcessVariables& variables);

/// "polycd=108, tox=23.5", of the variables `shown`, or of all.
std::string condition_label(const Point& values, const ProcessVariables& variables,
                            std::vector<std::size_t> shown = {});

/// Throws InputError if the name of `variable` cannot be a new `.param` of `library`.
void check_variable_name(const ProcessVariable& variable, const spice::Library& library);

}  // namespace cornerkit::extract
