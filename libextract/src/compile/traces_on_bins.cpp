// Bins follow the drain current alone. They move each size's threshold, and with it the step in its gate
// capacitance, so the fit's last stage on that capacitance is run again on the binned library.
#include <algorithm>

#include "compile/steps.hpp"

namespace cornerkit::extract {

void refit_gate_on_bins(const TargetModel& model, Compilation& result) {
  const CompilePlan& plan = result.plan;
  if (result.bins.empty() || plan.options.stages.empty()) return;
  const Stage& stage = plan.options.stages.back();
  if (stage.fits(Quantity::DrainCurrent) || result.fit.stages.back().skipped()) return;

  // Only what all bins share can move, or they would no longer meet.
  std::vector<std::size_t> moved;
  for (std::size_t j = 0; j < result.fit.x.size(); ++j) {
    const Parameter& parameter = plan.parameters()[j];
    const bool is_shared =
        std::ranges::all_of(result.bins, [&](const SizeBin& bin) { return bin.x[j] == result.fit.x[j]; });
    if (is_shared && !parameter.is_fixed() && std::ranges::count(stage.parameters, parameter.name) > 0 &&
        std::ranges::count(plan.card.trace_parameters, parameter.name) > 0)
      moved.push_back(j);
  }
  if (moved.empty()) return;

  CardDevice binned = plan.card.card;
  binned.library = card_library(plan, model, values_of(result));
  binned.simulator.check_nominal = false;
  binned.simulator.warn = nullptr;
  std::vector<spice::Variation> variations = pick(plan.card.variations, moved);
  for (std::size_t k = 0; k < moved.size(); ++k) variations[k].nominal = result.fit.x[moved[k]];

  IvFitOptions options = plan.options;
  options.stages = {stage};
  options.stages[0].name += " of the bins";
  options.trace_model = CardModel(binned, variations).trace_model();
  options.analyse = false;
  const IvFitSummary fit = fit_iv({}, pick(starting_at(plan.parameters(), result.fit.x), moved), {}, options);
  // The values of the one card still hold, and their error is measured on the bins in any case.
  if (!fit.usable()) return;

  for (std::size_t k = 0; k < moved.size(); ++k) {
    result.fit.x[moved[k]] = fit.x[k];
    for (SizeBin& bin : result.bins) bin.x[moved[k]] = fit.x[k];
  }
  result.fit.stages.push_back(fit.stages.at(0));
}

}  // namespace cornerkit::extract
