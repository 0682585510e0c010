// From a job to a plan: everything that can be settled and checked before the fit.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <iterator>

#include "cards/overlaps.hpp"
#include "compile/steps.hpp"
#include "extract/folds.hpp"
#include "spice/number.hpp"
#include "spice/text.hpp"

namespace cornerkit::extract {
namespace {

/// In A. A source that never exceeds it shows only the simulator's or the instrument's leakage.
constexpr double kLeastConduction = 1e-10;

std::optional<double> checked_limit(std::optional<double> limit, const char* name) {
  if (limit && !(*limit > 0)) throw InputError({}, fmt::format("{} must be above zero", name));
  return limit;
}

std::vector<double> checked_edges(const std::vector<ClassEdge>& given, const std::vector<IvPoint>& points,
                                  double IvPoint::*size) {
  using spice::format_engineering;
  const auto [least, most] = std::ranges::minmax(points, {}, size);
  std::vector<double> edges;
  for (const auto& [edge, at] : given) {
    if (!edges.empty() && edge <= edges.back()) at.fail("the edges must increase");
    if (!(edge > least.*size && edge <= most.*size)) {
      at.fail(fmt::format("{} does not divide the data, whose sizes run from {} to {}",
                          format_engineering(edge), format_engineering(least.*size),
                          format_engineering(most.*size)));
    }
    edges.push_back(edge);
  }
  return edges;
}

void plan_classes(const ClassSpec& spec, CompilePlan& plan) {
  if (!plan.traces.empty() || !plan.held_out_traces.empty())
    spec.at.fail("are for drain currents alone, and the data hold more");
  plan.classes = size_classes(checked_edges(spec.w, plan.points, &IvPoint::w),
                              checked_edges(spec.l, plan.points, &IvPoint::l));
  if (plan.classes.size() < 2) spec.at.fail("needs an edge under `w` or `l`");
  plan.max_jump = checked_limit(spec.max_jump, "max_jump");
  if (plan.builtin) return;

  // Each class is written as a copy of the card with its own numbers.
  const spice::Library& library = plan.card.card.library;
  const auto cards = spice::find_cards(library, plan.name(), spec.at.where);
  const bool plain = std::ranges::any_of(library.statements, [&](const spice::Statement& statement) {
    return cards.size() == 1 && &statement == cards[0] && statement.name == plan.name();
  });
  const auto is_set = [](const spice::Variation& v) { return v.kind == spice::Variation::Kind::Set; };
  if (!plain || !std::ranges::all_of(plan.card.variations, is_set)) {
    spec.at.fail(
        "needs a target that is one card, outside any subcircuit, whose parameters are set and not shifted "
        "or scaled");
  }
}

/// Other files of the fitted sizes tell nothing of the error between those sizes.
bool holds_out_a_size(const CompilePlan& plan) {
  const std::vector<Geometry> fitted = geometries_of(plan.points);
  return std::ranges::any_of(geometries_of(plan.held_out),
                             [&](const Geometry& size) { return std::ranges::count(fitted, size) == 0; });
}

}  // namespace

void plan_traces(CompilePlan& plan) {
  std::vector<Trace> traces = plan.traces;
  if (plan.card.is_new && shows_overlap(traces, kDrain) != shows_overlap(traces, kSource)) {
    std::ranges::copy(mirrored_gate_traces(traces), std::back_inserter(traces));
    plan.card.notes.emplace_back(
        "The data show the overlap of one side, so the other is taken to be the same.");
  }
  add_traces(traces, plan.card.unlisted, !plan.points.empty(), plan.options);
}

void plan_sizes(std::size_t folds, bool bins, CompilePlan& plan) {
  plan.folds = size_folds(geometries_of(plan.points), folds);
  if (!bins) plan.card.binned.clear();
  // Bins follow the drain current alone, and k1 also sets the flat-band voltage of a fitted gate capacitance.
  if (std::ranges::count(plan.traces, Quantity::GateCapacitance, &Trace::quantity) > 0)
    std::erase(plan.card.binned, "k1");
}

CompilePlan plan_compilation(const CompileJob& job, spice::Observer& observer) {
  CompilePlan plan;
  plan.max_rms = checked_limit(job.max_rms, "max_rms");
  plan.max_error = checked_limit(job.max_error, "max_error");
  CardDevice base{job.library, {}, job.simulator};
  if (!base.simulator.warn)
    base.simulator.warn = [&observer](const std::string& warning) { observer.warn(warning); };

  const std::optional<CardDevice> source = evaluate_source(job, base, plan, observer);
  if (!job.source_name.empty()) plan.source = job.source_name;
  if (job.holdout) hold_out(*job.holdout, plan, observer);
  if (job.screen && std::holds_alternative<IvData>(job.source)) forget_held_out_noise(plan);
  if (!plan.points.empty() && std::ranges::all_of(plan.points, [](const IvPoint& point) {
        return std::abs(point.id) < kLeastConduction;
      }))
    job.source_at.fail("the source conducts at none of the points");

  if (const auto* builtin = std::get_if<BuiltinTarget>(&job.target)) {
    if (!plan.traces.empty() || !plan.held_out_traces.empty())
      builtin->model_at.fail(
          "a built-in model has only a drain current, and the data hold more; fit a card to them");
    plan.card.card.simulator = base.simulator;
    // The source's licence goes with whatever is derived from it.
    if (source) plan.card.card.library.header = source->library.header;
    plan_builtin_target(*builtin, plan, observer);
  } else {
    CardSpec card = std::get<CardSpec>(job.target);
    card.other_sizes = geometries_of(plan.held_out);
    plan.target = spice::lower(card.device.model);
    plan.card = make_card_target(card, job.recipes, std::move(base), device_type(job, plan.points),
                                 plan.points, plan.traces, observer, source ? &*source : nullptr);
    for (const std::vector<IvPoint>* points : {&plan.points, &plan.held_out}) {
      if (!points->empty()) check_card(plan.card.card, *points);
    }
    for (const std::vector<Trace>* traces : {&plan.traces, &plan.held_out_traces}) {
      if (!traces->empty()) check_card(plan.card.card, *traces);
    }
  }

  plan.options = fit_options(job.fit, plan.card.recipe_settings, plan.parameters(), !plan.builtin, observer);
  plan_traces(plan);
  if (job.fit.stages) {
    for (const StageSpec& spec : *job.fit.stages) {
      const bool has_points =
          spec.stage.fits(Quantity::DrainCurrent) && !select(plan.points, spec.stage.data).empty();
      if (!has_points && !plan.points.empty() && select(plan.traces, spec.stage.quantities).empty())
        spec.data_at.fail("selects no point");
    }
  }
  plan.has_mismatch = job.mismatch && std::holds_alternative<IvData>(job.source);
  plan_sizes(job.folds.value_or(holds_out_a_size(plan) ? 0 : kUsualFolds), job.bins && !job.classes, plan);
  if (job.classes) plan_classes(*job.classes, plan);
  if (job.comparison) {
    for (const double floor : job.comparison->floors) checked_limit(floor, "a compared floor");
  }
  return plan;
}

}  // namespace cornerkit::extract
