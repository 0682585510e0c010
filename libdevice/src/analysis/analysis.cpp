#include "device/analysis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>
#include <stdexcept>
#include <utility>

#include "analysis/family.hpp"
#include "analysis/leakage.hpp"
#include "analysis/mesh_audit.hpp"
#include "analysis/tasks.hpp"
#include "analysis/threshold.hpp"
#include "analysis/verdict.hpp"
#include "device/variability.hpp"
#include "job/inspect.hpp"
#include "mesh_axis.hpp"

namespace cornerkit::device {
namespace {

/// Within a task each solve starts from the last, so longer tasks save work and shorter ones share it better
/// between threads. The sizes are fixed, so that results do not depend on the number of threads.
constexpr std::size_t kPointsPerTask = 8;
constexpr std::size_t kBiasesPerTask = 32;
/// All threads together hold at most this many nodes, which is about 4 GB.
constexpr int kMostNodesAtOnce = 150000;
/// How often the devices of one mesh are solved again on a finer one, before the analysis fails.
constexpr int kMostRepeats = 6;

/// A family's first variant must keep within this share of each limit. Its splits and temperatures have much
/// the same errors, and one that missed would have them all solved again.
constexpr double kFirstVariantShare = 0.85;
/// The most nodes, summed over the biases, of the solutions that a family keeps. That is about 100 MB.
constexpr std::size_t kMostKeptNodes = 4000000;

/// A. Currents that should vanish are rounding errors far below this, and have no relative accuracy.
constexpr double kNoCurrent = 1e-18;

/// The relative step of the central differences that verify the sensitivities. A larger one adds truncation
/// error, and a smaller one magnifies the rounding of the solves.
constexpr double kDifferenceStep = 1e-4;
/// Where the relative sensitivity d ln(quantity) / d ln(parameter) is below this, a central difference is
/// mostly rounding. Errors are then measured against this sensitivity instead.
constexpr double kNegligibleSensitivity = 1e-4;

std::vector<double> values_of(const std::vector<Output>& outputs) {
  std::vector<double> values;
  values.reserve(outputs.size());
  for (const Output& output : outputs) values.push_back(output.value);
  return values;
}

/// part / whole, with 0 / 0 = 0.
double ratio(double part, double whole) {
  return part == 0 ? 0 : part / whole;
}

/// |sum| over the sum of magnitudes.
template <class Number>
double imbalance(const std::vector<Number>& terms, double floor = 0) {
  Number sum = 0;
  double size = 0;
  for (const Number term : terms) {
    sum += term;
    size += std::abs(term);
  }
  return ratio(std::abs(sum), std::max(size, floor));
}

/// The worst over the rows and columns of the Y of all contacts, each of which should sum to zero.
double imbalance(const ComplexMatrix& y) {
  double worst = 0;
  for (std::size_t i = 0; i < y.size(); ++i) {
    std::vector<Complex> column(y.size());
    for (std::size_t j = 0; j < y.size(); ++j) column[j] = y[j][i];
    worst = std::max({worst, imbalance(y[i]), imbalance(column)});
  }
  return worst;
}

Matrix capacitances(Solver& solver, double frequency) {
  Matrix farads;
  for (const std::vector<Complex>& row : solver.admittance(frequency)) {
    farads.emplace_back();
    for (const Complex y : row) farads.back().push_back(y.imag() / (2 * std::numbers::pi * frequency));
  }
  return farads;
}

/// Where each task of an I-V table starts, and then where the last one ends. A task follows one curve, and a
/// new curve starts where more than one voltage changes.
std::vector<std::size_t> curve_task_bounds(const std::vector<Bias>& biases) {
  std::vector<std::size_t> bounds{0};
  for (std::size_t i = 1; i < biases.size(); ++i) {
    int changed = 0;
    for (std::size_t k = 0; k < biases[i].size(); ++k) changed += biases[i][k] != biases[i - 1][k] ? 1 : 0;
    if (changed > 1 || i - bounds.back() == kBiasesPerTask) bounds.push_back(i);
  }
  bounds.push_back(biases.size());
  return bounds;
}

/// Carries out the plan of an analysis, and fills in its figures.
class Analyst {
 public:
  Analyst(Analysis& result, int threads, const Observer& observer)
      : result_(result),
        plan_(result.plan),
        quantities_(result.quantities),
        observer_(observer),
        threads_(threads),
        families_(make_families(plan_)) {
    if (!plan_.frequencies.empty()) frequency_ = plan_.frequencies.front();
  }

  void run(bool verify) {
    const bool adapt = plan_.model.structure().mesh.adapt;
    if (adapt) {
      run_tasks("mesh", families_.size(), threads_, observer_,
                [&](std::size_t task) { adapt_mesh(result_, families_[task]); });
    }

    const std::size_t variants = plan_.curves.variants.size();
    result_.curves.resize(variants);
    result_.curve_errors.resize(variants);
    result_.capacitances.resize(variants);
    result_.transit_frequencies.resize(variants);
    MeshAudit overall(result_);
    for (Family& family : families_) {
      if (!family.warning.empty()) observer_.warn(family.warning);
      if (plan_.threshold && !family.is_split) result_.thresholds.emplace_back();
      overall.merge(solve_within_tolerance(family));
      family.solutions.clear();
    }
    record_mesh_errors(overall);
    if (!adapt) warn_of_single_cells();
    if (verify) solve_verification();
  }

 private:
  /// Solves all that the family is asked for, and again on a finer mesh while any error is past its limit.
  /// The cheap stages come first, so that a mesh which will not do is found out early.
  MeshAudit solve_within_tolerance(Family& family) {
    for (int repeat = 0;; ++repeat) {
      const Mesh mesh = make_mesh(structure_of(family, family.changes));
      observer_.inform(
          fmt::format("{}mesh of {} x {} nodes", describe_changes(family.changes), mesh.nx(), mesh.ny()));
      const std::size_t biases = plan_.curves.biases.size();
      family.solutions.resize(biases * mesh.nodes() <= kMostKeptNodes ? biases : 0);

      MeshAudit audit(result_);
      const auto is_refined = [&](double share) {
        return repeat < kMostRepeats && refine(family, audit, share);
      };
      const std::span<const std::size_t> variants = family.variants;
      const std::size_t leading = std::min<std::size_t>(variants.size(), 1);

      if (plan_.threshold && !family.is_split) solve_family_threshold(family, audit);
      solve_curves(family, variants.first(leading), audit);
      if (is_refined(variants.size() > 1 ? kFirstVariantShare : 1)) continue;
      if (family.is_nominal) solve_points(audit);
      if (is_refined(1)) continue;
      solve_curves(family, variants.subspan(leading), audit);
      if (!is_refined(1)) return audit;
    }
  }

  /// Gives the family a finer mesh, if an error is past `share` of its limit and there can be one.
  bool refine(Family& family, const MeshAudit& audit, double share) const {
    const std::optional<Layout> finer = audit.passed(share) ? std::nullopt : audit.refine(family.layout);
    if (!finer) return false;
    for (const Check& check : audit.checks()) {
      if (check.worst > share * check.limit)
        observer_.trace(fmt::format("mesh error of {}: {}", check.name, check.detail()));
    }
    family.layout = *finer;
    return true;
  }

  void record_mesh_errors(const MeshAudit& audit) {
    result_.mesh_errors = audit.checks();
    std::ranges::stable_sort(result_.mesh_errors, {}, &Check::name);
    for (std::size_t i = 0; i < quantities_.s(0, 0); ++i) {
      if (quantities_[i].part == "im") continue;
      MeshChange& largest = result_.mesh_changes.emplace_back(MeshChange{i});
      for (const Check& check : audit.checks()) {
        if (check.name != quantities_[i].name) continue;
        largest.change = std::max(largest.change, check.worst);
        largest.large = largest.large || !check.passed();
      }
    }
  }

  void warn_of_single_cells() const {
    const auto is_single_cell = [](double from, double to) { return is_feature(from) && is_feature(to); };
    for (const MeshAxis* axis : {&result_.mesh.x, &result_.mesh.y}) {
      if (std::ranges::adjacent_find(axis->logical, is_single_cell) == axis->logical.end()) continue;
      observer_.warn(fmt::format("an interval of {} has a single cell, whose error cannot be estimated",
                                 axis == &result_.mesh.x ? "x" : "y"));
    }
  }

  Structure structure_of(const Family& family, const Values& changes,
                         std::optional<double> temperature = {}) const {
    return with_layout(plan_.model.structure(changes, temperature), family.layout);
  }

  int threads_for(const Family& family) const {
    return std::min(threads_, kMostNodesAtOnce / make_mesh(structure_of(family, family.changes)).nodes());
  }

  /// The parameters of the plan, on the nominal mesh unless another layout is given.
  std::vector<Parameter> parameters() const { return parameters(families_.front().layout); }

  std::vector<Parameter> parameters(const Layout& layout) const {
    std::vector<Parameter> list;
    list.reserve(plan_.parameters.size());
    for (const VariedValue& varied : plan_.parameters) {
      const NamedValue& value = varied.nominal;
      list.push_back({value.name, value.value, [this, &value, layout](double moved) {
                        return with_layout(plan_.model.structure({{value.name, moved}}), layout);
                      }});
    }
    return list;
  }

  void solve_first_bias() {
    Solver solver(structure_of(families_.front(), {}), plan_.solver);
    families_.front().solve_from_nearest(solver, plan_.biases.front(), plan_.model.temperature);
    observer_.trace(fmt::format("first bias: {} steps, {} Newton iterations", solver.effort().bias_steps,
                                solver.effort().newton_iterations));

    first_bias_ = solver.snapshot();
    result_.mesh = solver.mesh();
    result_.fields = solver.fields();
    dopants_ = count_dopants(solver);
    if (!plan_.random_dopants)
      dopants_.donors = dopants_.acceptors = std::vector<double>(dopants_.donors.size());
    if (has_transit_frequency()) first_probe_ = transit_probe(solver);
  }

  bool has_transit_frequency() const { return frequency_ && plan_.ports.size() == 2; }

  /// `response` may bring the derivatives of Y at the probe frequency.
  Output transit_frequency_at(Solver& solver, double probe, Response response = {}) const {
    set_small_signal(solver, probe, response);
    return quasi_static_transit_frequency(response.y, probe);
  }

  /// With its sensitivities.
  Output audited_transit_frequency(Solver& solver, double probe, const std::string& where,
                                   MeshAudit& audit) const {
    Response response = solver.respond(
        {.frequency = probe, .ports = plan_.ports, .mesh_errors = true, .first_column_only = true});
    audit.add_capacitance(solver, response, probe, where);
    return transit_frequency_at(solver, probe, std::move(response));
  }

  double transit_probe(Solver& solver) const {
    const double ft = transit_frequency_at(solver, kTransitProbe).value;
    return ft < kLeastTransitRatio * kTransitProbe ? kSlowTransitProbe : kTransitProbe;
  }

  /// The quantities of a response, with an fT that does not depend on its frequency.
  std::vector<Output> outputs_of(const Response& response, double frequency, const Output& ft) const {
    std::vector<Output> outputs = quantities_.outputs(response, frequency);
    if (has_transit_frequency()) outputs[quantities_.index("ft")] = ft;
    return outputs;
  }

  /// Puts the small-signal Y into a response.
  void set_small_signal(Solver& solver, std::optional<double> frequency, Response& response) const {
    if (!frequency) return;
    const ComplexMatrix y = solver.admittance(*frequency);
    const std::vector<int>& ports = plan_.ports;
    response.y.resize(ports.size(), std::vector<ComplexOutput>(ports.size()));
    for (std::size_t i = 0; i < ports.size(); ++i) {
      for (std::size_t j = 0; j < ports.size(); ++j) {
        response.y[i][j].re.value = y[ports[i]][ports[j]].real();
        response.y[i][j].im.value = y[ports[i]][ports[j]].imag();
      }
    }
  }

  /// The quantities at the first frequency.
  std::vector<double> solved_values(Solver& solver, bool by_harmonic_balance) const {
    const Output ft = has_transit_frequency() ? transit_frequency_at(solver, first_probe_) : Output{};
    Response response = solver.respond({by_harmonic_balance ? frequency_ : std::nullopt, plan_.ports, false});
    if (!by_harmonic_balance) set_small_signal(solver, frequency_, response);
    return values_of(outputs_of(response, frequency_.value_or(0), ft));
  }

  /// What an error in a quantity is relative to.
  double error_scale(const std::vector<double>& values, std::size_t index) const {
    return std::max(quantities_.magnitude(values, index),
                    index < plan_.model.contacts.size() ? kNoCurrent : 0);
  }

  /// The relative difference in a current, or in the element of Y whose real part is `index`.
  double relative_difference(const std::vector<double>& reference, const std::vector<double>& other,
                             std::size_t index) const {
    std::vector<double> change = other;
    for (std::size_t i = 0; i < change.size(); ++i) change[i] -= reference[i];
    return ratio(quantities_.magnitude(change, index), error_scale(reference, index));
  }

  /// The solver stands at the point's bias.
  void solve_point(Solver& solver, std::size_t index, const Output& ft, MeshAudit& audit) {
    OperatingPoint& point = result_.points[index];
    const auto is_beyond = [&](double other) { return other > point.frequency; };
    const auto is_before = [&](double other) { return other < point.frequency; };
    const bool audit_y = point.frequency && (std::ranges::none_of(plan_.frequencies, is_beyond) ||
                                             std::ranges::none_of(plan_.frequencies, is_before));

    // The sensitivities come from harmonic balance, and the nominal values from small-signal analysis.
    Response response =
        solver.respond({.frequency = point.frequency, .ports = plan_.ports, .mesh_errors = audit_y});
    if (audit_y) {
      const std::vector<double> errors = audit.add_admittances(solver, response, result_.describe(point));
      point.mesh_errors.insert(point.mesh_errors.end(), errors.begin(), errors.end());
    }
    const double frequency = point.frequency.value_or(0);
    point.harmonic_balance = values_of(outputs_of(response, frequency, ft));
    set_small_signal(solver, point.frequency, response);
    std::vector<Output> outputs = outputs_of(response, frequency, ft);
    point.nominal = values_of(outputs);

    std::vector<double> parameter_sigmas;
    for (std::size_t p = 0; p < plan_.parameters.size(); ++p) {
      parameter_sigmas.push_back(plan_.parameters[p].sigma.value_or(0));
      std::vector<double>& slopes = point.slopes.emplace_back();
      for (const Output& output : outputs) slopes.push_back(output.by_parameter[p]);
    }
    point.from_parameters = parameter_covariance(outputs, parameter_sigmas);
    point.from_dopants = dopant_covariance(outputs, dopants_);
    const Matrix covariance = point.covariance();
    for (const int port : plan_.ports) {
      if (std::abs(point.nominal[port]) < kNoCurrent) continue;
      const double hidden = unresolved_variance(outputs[port], dopants_, solver.mesh());
      point.unresolved_variance = std::max(point.unresolved_variance, ratio(hidden, covariance[port][port]));
    }

    point.imbalance = imbalance(solver.currents(), kNoCurrent);
    if (point.frequency) point.imbalance = std::max(point.imbalance, imbalance(solver.admittance(frequency)));
    for (std::size_t i = quantities_.y(0, 0); i < quantities_.s(0, 0); i += 2) {
      point.harmonic_difference =
          std::max(point.harmonic_difference, relative_difference(point.nominal, point.harmonic_balance, i));
    }
    point.may_oscillate = response.y.size() == 2 && may_oscillate(response.y, plan_.terminations);
    if (index == 0) result_.outputs = std::move(outputs);
  }

  /// The solver stands at a bias. `staggered` is made when it is first needed, and kept for the next bias.
  std::vector<DoubtfulSlope> check_leakage(Solver& solver, std::optional<Solver>& staggered) const {
    const std::vector<int> contacts =
        plan_.parameters.empty() ? std::vector<int>{} : leaking_contacts(solver);
    if (contacts.empty()) return {};
    if (!staggered) {
      const Layout layout = staggered_layout(solver.mesh());
      staggered.emplace(with_layout(plan_.model.structure(), layout), plan_.solver);
      staggered->set_parameters(parameters(layout));
    }
    staggered->solve_like(solver);
    return compare_slopes(solver, *staggered, contacts, plan_.parameters);
  }

  void solve_point_range(std::size_t first, std::size_t end, MeshAudit& audit) {
    Solver solver(structure_of(families_.front(), {}), plan_.solver);
    if (result_.points[first].bias == 0) {
      solver.solve_like(first_bias_);
    } else {
      families_.front().solve_from_nearest(solver, plan_.biases[result_.points[first].bias],
                                           plan_.model.temperature);
    }
    solver.set_parameters(parameters());

    // These serve every frequency of a bias.
    std::vector<double> current_errors;
    std::vector<DoubtfulSlope> doubts;
    Output ft;
    std::optional<Solver> staggered;
    for (std::size_t i = first; i < end; ++i) {
      OperatingPoint& point = result_.points[i];
      if (i == first || point.bias != result_.points[i - 1].bias) {
        families_.front().solve_from_nearest(solver, plan_.biases[point.bias], plan_.model.temperature, true);
        const std::string where = plan_.model.describe(plan_.biases[point.bias]);
        current_errors = audit.add_currents(solver, where);
        doubts = check_leakage(solver, staggered);
        if (has_transit_frequency())
          ft = audited_transit_frequency(solver, point.bias == 0 ? first_probe_ : transit_probe(solver),
                                         where, audit);
      }
      point.mesh_errors = current_errors;
      point.doubtful_slopes = doubts;
      solve_point(solver, i, ft, audit);
    }
  }

  /// Runs tasks that each have an audit of their own, and merges those in a fixed order.
  template <class Task>
  void run_audited(const std::string& stage, std::size_t count, const Family& family, MeshAudit& audit,
                   Task task) {
    std::vector<MeshAudit> audits(count, MeshAudit(result_));
    run_tasks(stage, count, threads_for(family), observer_, [&](std::size_t k) { task(k, audits[k]); });
    for (const MeshAudit& part : audits) audit.merge(part);
  }

  void solve_points(MeshAudit& audit) {
    solve_first_bias();
    result_.points.clear();
    for (std::size_t bias = 0; bias < plan_.biases.size(); ++bias) {
      if (plan_.frequencies.empty()) result_.points.push_back({bias});
      for (const double frequency : plan_.frequencies) result_.points.push_back({bias, frequency});
    }

    const std::size_t count = result_.points.size();
    run_audited("bias and frequency", (count + kPointsPerTask - 1) / kPointsPerTask, families_.front(), audit,
                [&](std::size_t task, MeshAudit& own) {
                  solve_point_range(task * kPointsPerTask, std::min(count, (task + 1) * kPointsPerTask), own);
                });

    if (!plan_.curves.biases.empty()) return;
    // Without curves, the table has the currents of the operating points.
    result_.curves[0] = result_.curve_errors[0] = Matrix(plan_.biases.size());
    const auto contacts = std::ssize(plan_.model.contacts);
    for (const OperatingPoint& point : result_.points) {
      result_.curves[0][point.bias].assign(point.nominal.begin(), point.nominal.begin() + contacts);
      result_.curve_errors[0][point.bias].assign(point.mesh_errors.begin(),
                                                 point.mesh_errors.begin() + contacts);
    }
  }

  /// Such as "with tox = 1e-08, ", or nothing.
  std::string describe_changes(const Values& changes, std::optional<double> temperature = {}) const {
    std::string text;
    for (const auto& [name, value] : changes) text += fmt::format("with {} = {:g}, ", name, value);
    if (temperature && temperature != plan_.model.temperature)
      text += fmt::format("at {:g} C, ", *temperature);
    return text;
  }

  /// Runs `work` on the structure with `changes`, and names them if it fails.
  template <class Work>
  void with_changes(const Family& family, const Values& changes, std::optional<double> temperature,
                    Work work) const {
    try {
      Solver solver(structure_of(family, changes, temperature), plan_.solver);
      work(solver);
    } catch (const ConvergenceError& error) {
      throw ConvergenceError(describe_changes(changes, temperature) + error.what());
    }
  }

  double drawn_squares(const Family& family) const {
    return plan_.model.structure().width / drawn_length(plan_.model, family.changes);
  }

  void solve_family_threshold(Family& family, MeshAudit& audit) {
    with_changes(family, family.changes, {}, [&](Solver& solver) {
      if (family.threshold_start) solver.solve_like(*family.threshold_start);
      const double voltage =
          solve_threshold(plan_, solver, drawn_squares(family), family.threshold_start.has_value());
      family.threshold_start = solver.snapshot();
      audit.add_currents(solver, fmt::format("{}the threshold", describe_changes(family.changes)));

      if (family.is_nominal) solver.set_parameters(parameters());
      result_.thresholds.back() =
          describe_threshold(plan_, solver, voltage, drawn_length(plan_.model, family.changes));
    });
  }

  /// Some biases that follow one another, of the curves of one size at one temperature.
  struct CurveRun {
    std::size_t variant = 0, first = 0, end = 0;
    bool iv = false, cv = false;
  };

  /// Such as "vgs = 1 V, vds = 2 V, with tox = 1e-08".
  std::string describe_bias(const Bias& bias, const Variant& variant) const {
    const std::string changes = describe_changes(variant.changes, variant.temperature);
    return plan_.model.describe(bias) + (changes.empty() ? "" : ", " + changes.substr(0, changes.size() - 2));
  }

  /// The solver stands at I-V bias `bias`.
  void record_currents(Solver& solver, std::size_t variant, std::size_t bias, MeshAudit& audit) {
    result_.curves[variant][bias] = solver.currents();
    result_.curve_errors[variant][bias] =
        audit.add_currents(solver, describe_bias(plan_.curves.biases[bias], plan_.curves.variants[variant]));
  }

  /// The solver stands at C-V bias `bias`.
  void record_capacitances(Solver& solver, std::size_t variant, std::size_t bias, MeshAudit& audit) {
    const CurvePlan& curves = plan_.curves;
    result_.capacitances[variant][bias] = capacitances(solver, curves.cv_frequency);
    audit.add_capacitance(solver, curves.cv_frequency,
                          describe_bias(curves.cv_biases[bias], curves.variants[variant]));
    if (plan_.ports.size() != 2) return;
    result_.transit_frequencies[variant][bias] = transit_frequency_at(solver, transit_probe(solver)).value;
  }

  void solve_curve_run(Family& family, const CurveRun& run, MeshAudit& audit) {
    const CurvePlan& curves = plan_.curves;
    const Variant& variant = curves.variants[run.variant];
    const std::vector<Bias>& biases = run.iv ? curves.biases : curves.cv_biases;
    const std::size_t leader = family.variants.front();
    const bool shares_solutions =
        run.iv && !family.solutions.empty() && variant.temperature == curves.variants[leader].temperature;

    with_changes(family, variant.changes, variant.temperature, [&](Solver& solver) {
      for (std::size_t i = run.first; i < run.end; ++i) {
        if (shares_solutions && family.solutions[i]) {
          solver.solve_like(*family.solutions[i]);
        } else {
          family.solve_from_nearest(solver, biases[i], variant.temperature, i > run.first);
        }
        if (shares_solutions && run.variant == leader) family.solutions[i] = solver.snapshot();
        if (run.iv) record_currents(solver, run.variant, i, audit);
        if (run.cv) record_capacitances(solver, run.variant, i, audit);
      }
    });
  }

  void solve_curves(Family& family, std::span<const std::size_t> variants, MeshAudit& audit) {
    const CurvePlan& curves = plan_.curves;
    std::vector<CurveRun> runs;
    const auto add_runs = [&](CurveRun run) {
      const std::vector<std::size_t> bounds = curve_task_bounds(run.iv ? curves.biases : curves.cv_biases);
      for (std::size_t k = 0; k + 1 < bounds.size(); ++k) {
        run.first = bounds[k];
        run.end = bounds[k + 1];
        runs.push_back(run);
      }
    };

    for (const std::size_t v : variants) {
      result_.curves[v] = result_.curve_errors[v] = Matrix(curves.biases.size());
      const bool has_cv = !curves.cv_biases.empty() && !curves.variants[v].is_split;
      const bool together = has_cv && curves.cv_biases == curves.biases;
      if (has_cv) {
        result_.capacitances[v].resize(curves.cv_biases.size());
        result_.transit_frequencies[v].resize(curves.cv_biases.size());
      }
      add_runs({.variant = v, .iv = true, .cv = together});
      if (has_cv && !together) add_runs({.variant = v, .cv = true});
    }

    if (runs.empty()) return;
    run_audited("I-V curves", runs.size(), family, audit,
                [&](std::size_t task, MeshAudit& own) { solve_curve_run(family, runs[task], own); });
  }

  /// Compares the sensitivities to one parameter with (q(p + h) - q(p - h)) / 2h from two full solves.
  void solve_difference(std::size_t parameter, Verification& verification) {
    const NamedValue& value = plan_.parameters[parameter].nominal;
    const double step = kDifferenceStep * std::abs(value.value);
    std::vector<double> slopes(quantities_.size());
    double threshold_slope = 0;
    const Family& nominal = families_.front();
    for (const double shift : {step, -step}) {
      with_changes(nominal, {{value.name, value.value + shift}}, {}, [&](Solver& solver) {
        solver.solve_like(first_bias_);
        const std::vector<double> moved = solved_values(solver, false);
        for (std::size_t i = 0; i < slopes.size(); ++i) slopes[i] += moved[i] / (2 * shift);
        if (!plan_.threshold) return;
        solver.solve_like(*nominal.threshold_start);
        threshold_slope += solve_threshold(plan_, solver, drawn_squares(nominal), true) / (2 * shift);
      });
    }

    if (plan_.threshold) {
      // A threshold may be near 0 V, so a negligible slope is measured against 1 V.
      Threshold& threshold = result_.thresholds.front();
      threshold.differences[parameter] = threshold_slope;
      threshold.errors[parameter] =
          std::abs(threshold.slopes[parameter] - threshold_slope) /
          std::max(std::abs(threshold_slope), kNegligibleSensitivity / std::abs(value.value));
    }

    const OperatingPoint& point = result_.first();
    for (std::size_t i = 0; i < slopes.size(); ++i) {
      const double negligible =
          kNegligibleSensitivity * error_scale(point.nominal, i) / std::abs(value.value);
      verification.errors[parameter].push_back(
          ratio(std::abs(point.slopes[parameter][i] - slopes[i]), std::max(std::abs(slopes[i]), negligible)));
    }
    verification.differences[parameter] = std::move(slopes);
  }

  /// A task for each step of the sweep, and then one for each parameter.
  void solve_verification() {
    const std::vector<double>& changes = plan_.sweep->changes;
    const NamedValue& swept = plan_.parameters[plan_.sweep->parameter].nominal;
    const Matrix per_change(changes.size()), per_parameter(plan_.parameters.size());
    Verification& verification =
        result_.verification.emplace(Verification{per_change, per_change, per_parameter, per_parameter});
    if (plan_.threshold) {
      Threshold& threshold = result_.thresholds.front();
      threshold.differences = threshold.errors = std::vector<double>(plan_.parameters.size());
    }

    run_tasks("full solves", changes.size() + plan_.parameters.size(), threads_for(families_.front()),
              observer_, [&](std::size_t task) {
                if (task >= changes.size()) return solve_difference(task - changes.size(), verification);
                with_changes(families_.front(), {{swept.name, swept.value + changes[task]}}, {},
                             [&](Solver& solver) {
                               solver.solve_like(first_bias_);
                               verification.harmonic_balance[task] = solved_values(solver, true);
                               verification.small_signal[task] = solved_values(solver, false);
                             });
              });
  }

  Analysis& result_;
  const Plan& plan_;
  const Quantities& quantities_;
  const Observer& observer_;
  int threads_;
  std::vector<Family> families_;
  Snapshot first_bias_;              ///< The nominal device's solution there.
  double first_probe_ = 0;           ///< Hz, for fT there.
  std::optional<double> frequency_;  ///< The first.
  DopantCounts dopants_;
};

}  // namespace

Matrix OperatingPoint::covariance() const {
  Matrix sum = from_parameters;
  for (std::size_t i = 0; i < sum.size(); ++i) {
    for (std::size_t j = 0; j < sum.size(); ++j) sum[i][j] += from_dopants[i][j];
  }
  return sum;
}

const OperatingPoint& Analysis::worst(double OperatingPoint::*figure) const {
  return *std::ranges::max_element(points, {}, figure);
}

double Analysis::predicted_change(std::size_t quantity, double change) const {
  return first().slopes[plan.sweep.value().parameter][quantity] * change;
}

std::vector<double> Analysis::predicted_values(double change) const {
  std::vector<double> values = first().nominal;
  for (std::size_t i = 0; i < values.size(); ++i) values[i] += predicted_change(i, change);
  return values;
}

std::string Analysis::describe(const OperatingPoint& point) const {
  const std::string bias = plan.model.describe(plan.biases[point.bias]);
  return point.frequency ? bias + ", " + with_prefix(*point.frequency, "Hz") : bias;
}

Analysis analyse(const Job& job, const Observer& observer) {
  const Plan plan = make_plan(job);
  Analysis analysis{plan, Quantities(plan)};
  for (const std::string& warning : plan.warnings) observer.warn(warning);

  Analyst(analysis, job.threads, observer).run(job.verify.enabled);
  analysis.verdict = judge(analysis, observer);
  return analysis;
}

}  // namespace cornerkit::device
