#include "advice.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <stdexcept>
#include <utility>

#include "corner/gate.hpp"
#include "search_space.hpp"
#include "spice/text.hpp"

namespace cornerkit::corner {
namespace {

// A corner that passes with less overshoot than this is not worth the simulations.
constexpr double kNotableOvershoot = 0.01;
constexpr double kCandidateSigma = 0.05;  // Of the card's value.
constexpr double kCandidateStep = 0.2;    // The finite difference, in that sigma.
constexpr std::size_t kMostAdvice = 10;
constexpr std::size_t kMostDevices = 12;  // Whose cards are tried. It bounds the cost for a large family.

// Scores above any error, so that PCMs in a conflict rank first, then those inside the window, then the rest.
constexpr double kConflictScore = 1e6;
constexpr double kInsideScore = 1e3;

// The wider model repeats what the user has been told, and warns of parameters that the user never named.
class RankingObserver : public spice::Observer {
 public:
  explicit RankingObserver(spice::Observer& outer) : outer_(outer) {}

  void warn(const std::string& message) override { outer_.trace("while ranking: " + message); }
  void trace(const std::string& message) override { outer_.trace(message); }

 private:
  spice::Observer& outer_;
};

bool needs_advice(const MeasuredCorner& each, const CornerJob& job) {
  if (each.wanted.statistical) return false;
  if (each.revision) return !passes(job, each);  // Its overshoot is the library's own.
  const Miss miss = each.miss();
  return miss.inside > job.options.tolerance ||
         miss.overshoot > std::min(kNotableOvershoot, job.max_overshoot.value_or(kNotableOvershoot));
}

// The models of the devices that miss most. A PCM that holds a corner back may itself have no error, but it
// then shares its device with one that has, or stands in the conflict.
std::vector<std::string> troubled_models(const CornerSet& set, const std::vector<MeasuredCorner*>& corners) {
  std::vector<std::pair<double, std::size_t>> misses;
  for (const MeasuredCorner* each : corners) {
    for (std::size_t k = 0; k < each->goals.size(); ++k) {
      const bool inside = each->goals[k].one_sided && each->errors[k] < -set.job.options.tolerance;
      misses.emplace_back(std::abs(each->errors[k]) + (inside ? kInsideScore : 0), each->goals[k].pcm);
    }
    if (!each->conflict) continue;
    for (const std::size_t pcm : each->conflict->pcms) misses.emplace_back(kConflictScore, pcm);
  }
  std::sort(misses.rbegin(), misses.rend());

  std::vector<std::string> models;
  for (const auto& miss : misses) {
    const spice::Measurement& measurement = set.pcms[miss.second].measurement;
    for (const std::string& model : {measurement.device.model, measurement.partner.model}) {
      if (model.empty() || models.size() == kMostDevices) continue;
      if (std::find(models.begin(), models.end(), model) == models.end()) models.push_back(model);
    }
  }
  return models;
}

std::vector<spice::Parameter> candidates_for(const spice::PcmModel& model,
                                             const std::vector<std::string>& models) {
  const spice::Library& library = model.job().library;
  const auto cards_of = [&](const std::string& name) {
    try {
      return spice::find_cards(library, name, {});
    } catch (const spice::InputError&) {
      return std::vector<const spice::Statement*>{};  // A subcircuit of plain elements has no card.
    }
  };

  std::set<const spice::Statement*> cards;
  for (const std::string& name : models) {
    for (const spice::Statement* card : cards_of(name)) cards.insert(card);
  }

  std::vector<spice::Parameter> candidates = model.other_card_parameters();
  std::string last_model;
  bool troubled = false;
  std::erase_if(candidates, [&](const spice::Parameter& candidate) {
    if (candidate.variation.models.front() != last_model) {
      last_model = candidate.variation.models.front();
      const auto own = cards_of(last_model);
      troubled = std::any_of(own.begin(), own.end(), [&](const auto* card) { return cards.contains(card); });
    }
    return !troubled;
  });
  return candidates;
}

void advise_corner(MeasuredCorner& each, const CornerSet& set,
                   const std::vector<spice::Parameter>& candidates, const BatchFunction& simulate) {
  const std::size_t own = set.parameters.size();
  Point base = each.solution->parameters;
  base.resize(own + candidates.size());
  std::vector<Point> points(candidates.size() + 1, base);
  for (std::size_t k = 0; k < candidates.size(); ++k) points[k][own + k] = kCandidateStep * kCandidateSigma;
  std::vector<Response> changed = simulate(points);
  const Response unchanged = std::move(changed.back());
  changed.pop_back();
  if (!unchanged) return;

  for (const Suggestion& suggestion :
       rank_candidates(problem_for(set, each, {}), *each.solution, *unchanged, changed, kCandidateStep)) {
    if (each.advice.size() == kMostAdvice) break;
    const spice::Variation& variation = candidates[suggestion.candidate].variation;
    const std::string targets =
        variation.companions.empty() ? variation.target : '[' + spice::join(variation.targets(), ", ") + ']';
    each.advice.push_back({fmt::format("{{model: {}, scale: {}}}", variation.models.front(), targets),
                           suggestion.gain, suggestion.move * kCandidateSigma, suggestion.miss});
  }
}

void advise_on(CornerSet& set, const std::vector<MeasuredCorner*>& corners, const spice::PcmModel& model) {
  if (corners.empty()) return;

  spice::Observer& observer = model.observer();
  // Advice is a courtesy: a fault in it must not cost the user a finished extraction.
  try {
    const std::vector<spice::Parameter> candidates = candidates_for(model, troubled_models(set, corners));
    if (candidates.empty()) return;

    spice::PcmJob job = model.job();
    job.parameters.insert(job.parameters.end(), candidates.begin(), candidates.end());
    job.simulator.check_nominal = false;
    RankingObserver quiet(observer);
    spice::PcmModel wider(std::move(job), quiet);

    CornerSet account;  // These simulations are no part of the solver's effort.
    spice::Progress progress(observer, "Ranking other card parameters",
                             corners.size() * (candidates.size() + 1));
    const BatchFunction simulate =
        solver_function(wider, pcms_in_use(set.cases, set.pcms.size(), false), account, progress);
    for (MeasuredCorner* each : corners) advise_corner(*each, set, candidates, simulate);
  } catch (const std::runtime_error& error) {
    observer.warn(fmt::format("the other card parameters could not be ranked: {}", error.what()));
  }
}

}  // namespace

void advise(CornerSet& set, CaseModels& models) {
  std::vector<MeasuredCorner*> from_typical;
  for (MeasuredCorner& each : set.corners) {
    if (!needs_advice(each, set.job)) continue;
    if (each.revision) {
      advise_on(set, {&each}, models.of(each.wanted));
    } else {
      from_typical.push_back(&each);
    }
  }
  advise_on(set, from_typical, models.typical());
}

}  // namespace cornerkit::corner
