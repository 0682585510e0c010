#include "corner/extraction.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "advice.hpp"
#include "bpv/mismatch_sections.hpp"
#include "corner/gate.hpp"
#include "grid_study.hpp"
#include "search_space.hpp"
#include "solve.hpp"
#include "spice/pcm_setup.hpp"

namespace cornerkit::corner {
namespace {

// Each attempt that the written library contradicts takes at least one bench off its fast path.
constexpr int kMostAttempts = 4;

using OptionalPlan = std::optional<bpv::StatisticsPlan>;

// The checks that need no simulator. Planning the statistics changes the job's PCMs and library.
OptionalPlan prepare_job(ExtractionJob& job, spice::Observer& observer) {
  spice::check_pcm_job(job.model);
  if (job.model.parameters.empty()) {
    throw spice::InputError({}, "a corner needs at least one parameter to move");
  }

  OptionalPlan plan;
  if (job.statistics) plan = bpv::plan_statistics(std::move(*job.statistics), job.model, observer);
  spice::check_exportable(job.exports, job.model.library);
  return plan;
}

// A sigma from bounds or sensitivities is no probability, so it cannot place a quantile.
void require_sigmas(const CornerSet& set) {
  std::string purpose = set.job.cover ? "`cover`" : "";
  for (const CornerCase& wanted : set.cases) {
    if (wanted.statistical && purpose.empty()) purpose = "the statistical case " + wanted.name;
  }
  for (const spice::Parameter& parameter : set.parameters) {
    if (purpose.empty() || parameter.sigma) continue;
    throw spice::InputError(
        parameter.where,
        fmt::format("{} needs a sigma, or the job a `statistics` section, for {}", parameter.name, purpose));
  }
}

CaseModels load_case_models(const CornerSet& start, const ExtractionJob& job, spice::PcmModel& model,
                            SectionObserver& observer) {
  return {model, start.cases, job.sources,
          [&](spice::Library& library) { spice::check_exportable(job.exports, library); }, observer};
}

bool grid_shapes_corners(const CornerSet& set) {
  return set.job.grid && std::ranges::any_of(set.cases, [&](const CornerCase& wanted) {
           return set.job.cover || !wanted.from.empty();
         });
}

// Otherwise the grid only informs, so a fault in it must not cost the user a finished extraction.
void look_at_grid(CornerSet& set, CaseModels& models) {
  try {
    study_grid(set, models);
  } catch (const std::runtime_error& error) {
    set.grid.reset();
    models.typical().observer().warn(fmt::format("the check grid could not be measured: {}", error.what()));
  }
}

// A centring on the targets was then only the start of the one on the samples.
void adopt_centre(CornerSet& set, const Point& centre, spice::Observer& observer) {
  if (set.centring)
    observer.warn(
        "'statistics.center: data' puts tt on the samples, and not on the targets of corners.center");
  set.centring.reset();
  for (std::size_t j = 0; j < centre.size(); ++j) set.problem.parameters[j].nominal = centre[j];
}

// Statistics come between centring and the corners: they are solved about tt, and bound the corners' moves.
Extraction solve_about_centre(const CornerSet& start, const OptionalPlan& plan, CaseModels& models) {
  spice::PcmModel& model = models.typical();
  Extraction done{.set = start};
  set_job_sigmas(done.set, model);
  if (start.job.center) centre_model(done.set, model);
  if (plan) {
    done.statistics = bpv::solve_statistics(*plan, model, done.set.centre());
    if (plan->job.centre_on_data) adopt_centre(done.set, done.statistics->centre, model.observer());
    done.set.shape = done.statistics->summary.shape;
    set_solved_sigmas(done.set, done.statistics->sigma, done.statistics->correlation);
  }
  solve_cases(done.set, models);
  if (grid_shapes_corners(start)) study_grid(done.set, models);
  return done;
}

std::vector<spice::Section> library_sections(const Extraction& done, CaseModels& models) {
  const CornerSet& set = done.set;
  std::vector<spice::Section> sections{models.typical().section("tt", set.centre())};
  sections.back().comments.emplace_back(set.centring ? "Typical, centred on the PCM targets."
                                        : done.statistics && done.statistics->job.centre_on_data
                                            ? "Typical, centred on the samples."
                                            : "Typical.");
  for (const MeasuredCorner& each : set.corners) sections.push_back(models.section(each));
  if (done.statistics) sections.push_back(done.statistics->section);
  if (done.statistics) bpv::add_mismatch_sections(sections, *done.statistics, models.typical().job());
  return sections;
}

// A parameter that no case needs is left by the solver a rounding error from tt, which moves no device.
spice::TypicalDevices typical_devices(const CornerSet& set, std::vector<spice::Section> sections,
                                      const spice::PcmModel& model) {
  constexpr double kLeastMove = 1e-6;  // In sigmas.
  const Point centre = set.centre();
  for (std::size_t k = 0; k < set.corners.size(); ++k) {
    if (set.corners[k].revision) continue;
    for (std::size_t j = 0; j < centre.size(); ++j) {
      if (std::abs(set.corners[k].solution->parameters[j] - centre[j]) <=
          kLeastMove * set.problem.parameters[j].sigma)
        sections[k + 1].params[j] = sections.front().params[j];
    }
  }
  return spice::find_typical_devices(model.simulator().library().library, sections);
}

// Measures tt and each corner in a fresh load of `text`. False if that contradicts the solver's values.
bool measure_written(CornerSet& set, const std::string& text, CaseModels& models) {
  std::vector<std::string> names{"tt"};
  std::vector<Point> moves{set.centre()};
  for (const MeasuredCorner& each : set.corners) {
    if (each.revision) continue;
    names.push_back(each.wanted.name);
    moves.push_back(each.solution->parameters);
  }
  spice::PcmModel::Verification fresh = models.typical().verify(text, spice::kLibraryName, names, moves);

  auto values = fresh.values.begin();
  set.nominal = *values++;
  if (set.centring) set.centring->measure(set.problem.pcms, set.source, set.nominal);
  for (MeasuredCorner& each : set.corners) {
    if (!each.revision) {
      each.measure(set.problem.pcms, set.nominal, std::move(*values++));
      continue;
    }
    spice::PcmModel::Verification own =
        models.of(each.wanted)
            .verify(text, spice::kLibraryName, {each.wanted.name}, {each.solution->parameters});
    each.measure(set.problem.pcms, set.nominal, std::move(own.values.front()));
    fresh.fast_path_agrees &= own.fast_path_agrees;
  }
  return fresh.fast_path_agrees;
}

struct VerifiedExtraction {
  Extraction done;
  std::vector<spice::Section> sections;
};

VerifiedExtraction solve_verified(const CornerSet& start, const OptionalPlan& plan, CaseModels& models) {
  const spice::PcmModel& model = models.typical();
  for (int attempt = 0; attempt < kMostAttempts; ++attempt) {
    Extraction done = solve_about_centre(start, plan, models);
    std::vector<spice::Section> sections = library_sections(done, models);
    done.library.typical = typical_devices(done.set, sections, model);
    done.library.text = model.library_text(sections, spice::kLibraryName, done.library.typical.notes());
    if (measure_written(done.set, done.library.text, models)) return {std::move(done), std::move(sections)};
    model.observer().inform("The written library differs from the fast path; solving again on the slow one");
  }
  throw spice::SimulationError("the written library does not reproduce the corners that were solved");
}

spice::Verdict judge_extraction(const Extraction& done, spice::Observer& observer) {
  spice::Verdict verdict = judge_corners(done.set, observer);
  if (done.statistics) verdict.add(bpv::judge_statistics(*done.statistics, observer));
  const std::optional<double>& max_drift = done.set.job.max_drift;
  if (done.comparison && max_drift) verdict.add(judge_drift(*done.comparison, *max_drift));
  return verdict;
}

}  // namespace

void check_extraction(ExtractionJob job, spice::Observer& observer) {
  const OptionalPlan plan = prepare_job(job, observer);
  SectionObserver of_typical(observer);
  spice::PcmModel model(std::move(job.model), of_typical);
  const CornerSet start = start_corner_set(std::move(job.corners), model);
  if (!plan) require_sigmas(start);
  load_case_models(start, job, model, of_typical);
}

Extraction extract_corners(ExtractionJob job, spice::Observer& observer) {
  const OptionalPlan plan = prepare_job(job, observer);
  SectionObserver of_typical(observer);
  spice::PcmModel model(std::move(job.model), of_typical);
  const CornerSet start = start_corner_set(std::move(job.corners), model);
  if (!plan) require_sigmas(start);
  CaseModels models = load_case_models(start, job, model, of_typical);

  VerifiedExtraction verified = solve_verified(start, plan, models);
  Extraction done = std::move(verified.done);
  if (done.set.grid) verify_cover(done.set, done.library.text, model);
  if (start.job.grid && !done.set.grid && !start.cases.empty()) look_at_grid(done.set, models);
  find_case_conflicts(done.set, models);
  if (done.set.job.suggest) advise(done.set, models);
  if (job.earlier) done.comparison = compare_releases(done.set, *job.earlier);

  done.decks = model.plain_decks();
  done.verdict = judge_extraction(done, observer);
  if (done.statistics)
    done.verdict.add(
        bpv::check_written_mismatch(done.library.text, verified.sections, *done.statistics, model));
  if (done.verdict.passed()) {
    const auto spread = done.statistics ? std::optional(done.statistics->spread()) : std::nullopt;
    spice::add_exports(done.library, job.exports, model.simulator().library(), verified.sections, spread);
  }
  return done;
}

Point find_centre(CornerJob job, spice::PcmModel& model) {
  if (!job.center) return Point(model.parameters().size());
  job.cases.clear();
  job.only.clear();
  job.center_only = true;

  CornerSet set = start_corner_set(std::move(job), model);
  set_job_sigmas(set, model);
  centre_model(set, model);
  return set.centre();
}

}  // namespace cornerkit::corner
