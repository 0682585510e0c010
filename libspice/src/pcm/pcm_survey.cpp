#include "spice/pcm_survey.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "spice/pcm_setup.hpp"

namespace cornerkit::spice {
namespace {

/// A PCM that leaves its tangent by more than this share of three sigmas is flagged as nonlinear.
constexpr double kNotableNonlinearity = 0.1;
/// A smaller share of a PCM's variance rounds to 0%, and is not worth naming.
constexpr double kNotableVarianceShare = 0.005;

NominalValue place_in_window(const Pcm& pcm, double value, Observer& observer) {
  NominalValue nominal{.value = value};
  if (pcm.target.value_or(0) != 0) nominal.off_target = value / *pcm.target - 1;
  nominal.inside = value >= pcm.lsl.value_or(value) && value <= pcm.usl.value_or(value);
  if (!nominal.inside) {
    observer.warn(
        fmt::format("the nominal of {}, {:.4g} {}, is outside its limits", pcm.name, value, pcm.unit));
  }
  return nominal;
}

SensitivityTable tabulate_sensitivities(PcmModel& model) {
  const Sensitivities found = model.sensitivities();
  SensitivityTable table{.derivative = found.derivative, .nonlinearity = found.nonlinearity};
  for (const Parameter& parameter : model.parameters()) {
    table.parameters.push_back({parameter.name, parameter.sigma});
  }

  // The model differentiates the logarithm of a logarithmic PCM, and dy = |y| d(ln |y|).
  for (std::size_t i = 0; i < model.pcms().size(); ++i) {
    const Pcm& pcm = model.pcms()[i];
    table.responses.push_back({pcm.name, pcm.unit, model.nominal()[i]});
    for (double& slope : table.derivative[i]) slope *= pcm.logarithmic ? std::abs(model.nominal()[i]) : 1;
  }
  return table;
}

std::optional<double> worst_nonlinearity(const std::vector<std::optional<double>>& by_parameter) {
  double worst = 0;
  for (const std::optional<double>& one : by_parameter) {
    if (!one) return std::nullopt;
    worst = std::max(worst, *one);
  }
  return worst;
}

/// sigma^2 = sum over j of (derivative_j sigma_j)^2.
LinearSpread linear_spread(const SensitivityTable& table, std::size_t pcm, const Point& sigmas) {
  const std::vector<double>& slopes = table.derivative[pcm];
  double variance = 0;
  for (std::size_t j = 0; j < sigmas.size(); ++j) variance += std::pow(slopes[j] * sigmas[j], 2);
  LinearSpread spread{.sigma = std::sqrt(variance)};

  for (std::size_t j = 0; j < sigmas.size(); ++j) {
    const double effect = spread.sigma > 0 ? slopes[j] * sigmas[j] / spread.sigma : 0;
    spread.effects.push_back(effect);
    if (effect * effect >= kNotableVarianceShare) spread.leaders.push_back(j);
  }
  std::ranges::stable_sort(spread.leaders, std::greater(),
                           [&](std::size_t j) { return std::abs(spread.effects[j]); });

  spread.nonlinearity = worst_nonlinearity(table.nonlinearity[pcm]);
  spread.nearly_linear = spread.nonlinearity && *spread.nonlinearity <= kNotableNonlinearity;
  return spread;
}

SensitivityStudy study_sensitivities(PcmModel& model) {
  if (model.parameters().empty()) throw InputError({}, "sensitivities need at least one parameter");
  SensitivityStudy study{.table = tabulate_sensitivities(model), .sigmas = model.typical_moves()};
  for (std::size_t j = 0; j < study.sigmas.size(); ++j) {
    const Parameter& parameter = model.parameters()[j];
    if (parameter.sigma) continue;
    model.observer().inform(
        fmt::format("{} has no sigma; {:.3g} stands in for it", parameter.name, study.sigmas[j]));
  }

  for (std::size_t i = 0; i < model.pcms().size(); ++i) {
    study.spreads.push_back(linear_spread(study.table, i, study.sigmas));
  }
  return study;
}

}  // namespace

PcmSurvey survey_pcms(PcmModel& model, bool with_sensitivities) {
  PcmSurvey survey{.pcms = model.pcms(), .parameters = model.parameters()};
  for (std::size_t i = 0; i < survey.pcms.size(); ++i) {
    survey.nominal.push_back(place_in_window(survey.pcms[i], model.nominal()[i], model.observer()));
  }

  if (with_sensitivities) survey.sensitivities = study_sensitivities(model);
  survey.decks = model.plain_decks();
  survey.counts = model.simulator().counts();
  return survey;
}

PcmSurvey survey_pcms(SurveyJob job, Observer& observer) {
  check_pcm_job(job.pcm_job);
  PcmModel model(std::move(job.pcm_job), observer);
  for (const std::string& warning : model.simulator().library().warnings) observer.warn(warning);
  if (job.sensitivities) model.confirm_off_nominal();
  return survey_pcms(model, job.sensitivities);
}

}  // namespace cornerkit::spice
