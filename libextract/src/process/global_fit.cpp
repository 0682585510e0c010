// The card at the nominal process, as model-compile would fit it.
#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "compile/steps.hpp"
#include "process/steps.hpp"
#include "spice/text.hpp"

namespace cornerkit::extract::process {
namespace {

/// A recipe's card is called nch or pch; this gives it the name of the device's model.
void name_new_card(CardTarget& target, const ProcessDevice& device, const spice::Library& library) {
  const std::string& model = device.device.model;
  if (!spice::is_identifier(model))
    throw InputError(device.device.where, "a new card's name holds only letters, digits and '_'");

  for (const spice::Statement& statement : library.statements) {
    using enum spice::Statement::Kind;
    if ((statement.kind == Model || statement.kind == Subcircuit) &&
        spice::card_family(statement.name) == model) {
      device.global->model_at.fail(
          fmt::format("the library has a model '{0}' ({1}). Give the new card another name, "
                      "or write `model: {0}` here to fit that one again",
                      model, statement.where.str()));
    }
  }

  target.card.library.statements.at(0).name = model;
  for (spice::Variation& variation : target.variations) variation.models = {model};
}

CompilePlan plan_global_fit(const ProcessJob& job, const ProcessDevice& device, const spice::Library& library,
                            spice::Observer& observer) {
  const GlobalFitJob& global = *device.global;
  const ProcessSplit* nominal = nominal_split(device);
  if (nominal == nullptr) {
    global.at.fail(
        fmt::format("it needs a fitted split at the nominal process, {}",
                    condition_label(nominal_values(job.variables), job.variables, device.variables)));
  }
  const std::string named = spice::lower(global.card.device.model);
  if (named != device.device.model && std::ranges::count(recipe_names(), named) == 0) {
    global.model_at.fail(fmt::format("expected '{}' to fit that card again, or for a new one {}",
                                     device.device.model, spice::join(recipe_names(), ", ")));
  }

  CardTarget target = make_card_target(global.card, job.recipes, {library, device.device, job.simulator},
                                       device.device.type, nominal->points, global.traces, observer);
  target.card.device = device.device;
  if (target.is_new) name_new_card(target, device, library);

  IvFitOptions options =
      fit_options(global.settings, target.recipe_settings, target.parameters, true, observer);
  options.error = measure_for(job, target.card);
  options.analyse = false;
  if (!global.traces.empty()) check_card(target.card, global.traces);

  CompilePlan plan{.points = nominal->points,
                   .traces = global.traces,
                   .card = std::move(target),
                   .options = std::move(options),
                   .max_rms = global.max_rms ? global.max_rms : job.max_rms};
  plan.has_mismatch = global.mismatch;
  plan_traces(plan);
  plan_sizes(global.folds, global.bins, plan);
  return plan;
}

void warn_of_default_capacitances(const ProcessDevice& device, const std::vector<ModelPart>& parts,
                                  spice::Observer& observer) {
  std::vector<std::string> names;
  for (const auto& [name, origin] : parts) {
    if (origin == ModelPart::Origin::Default && name.ends_with("capacitance")) names.push_back(name);
  }
  if (names.empty()) return;
  observer.warn(
      fmt::format("the card of '{}' keeps the model's default {}, so its delays and AC gains are not fitted. "
                  "Give C-V data under `global.data`, or values under `global.card`",
                  device.name, spice::join(names, " and ")));
}

/// A new card is added to `library`. An old one comes in a whole library, which takes its place.
spice::Library with_card(spice::Library library, const CardTarget& target, spice::Library fitted) {
  if (!target.is_new) return fitted;
  library.statements.insert(library.statements.end(), fitted.statements.begin(), fitted.statements.end());
  return library;
}

}  // namespace

spice::Library start_global_fit(const ProcessJob& job, const ProcessDevice& device,
                                const spice::Library& library, spice::Observer& observer) {
  const CardTarget target = plan_global_fit(job, device, library, observer).card;
  return with_card(library, target,
                   CardModel(target.card, target.variations).library_at(start_of(target.parameters)));
}

GlobalFit run_global_fit(const ProcessJob& job, const ProcessDevice& device, spice::Library& library,
                         spice::Observer& observer) {
  Compilation done{plan_global_fit(job, device, library, observer)};
  const CompilePlan& plan = done.plan;
  observer.inform(fmt::format("{}: the global fit at {}", device.name, nominal_split(device)->label));

  TargetModel model(plan);
  fit_sizes(model, done, observer);
  cross_validate(model, done, observer);
  warn_of_unseen_sizes(done, observer);
  library = with_card(library, plan.card, card_library(plan, model, values_of(done)));

  const std::vector<ModelPart> parts = planned_parts(plan);
  warn_of_default_capacitances(device, parts, observer);
  GlobalFit result{.rms = summarise_errors(plan.points, done.currents, plan.options.error).rms,
                   .parameters = starting_at(plan.parameters(), done.fit.x),
                   .notes = describe_parts(parts),
                   .traces = compare_traces(model, done, plan.traces).totals,
                   .bins = done.bins.size()};
  result.notes.insert(result.notes.end(), plan.card.notes.begin(), plan.card.notes.end());
  if (!done.bins.empty()) result.notes.push_back(describe_bins(done));
  if (!done.mismatch.empty()) result.notes.push_back(describe_mismatch(done));
  if (done.cross_validation) {
    result.unseen_sizes = done.cross_validation->errors;
    result.notes.push_back(describe_cross_validation(done));
  }
  return result;
}

}  // namespace cornerkit::extract::process
