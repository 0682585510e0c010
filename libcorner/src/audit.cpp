#include "corner/audit.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "corner/gate.hpp"
#include "section_observer.hpp"
#include "sections.hpp"
#include "solve.hpp"
#include "spice/pcm_setup.hpp"
#include "spice/show.hpp"

namespace cornerkit::corner {
namespace {

// An exchange of two sections must leave less than this share of their violation to be worth naming.
constexpr double kExchangeGain = 0.5;

// A case that starts from a section of the library is audited on that section.
std::optional<Sources> audited_sources(const AuditJob& job, const CornerCase& wanted) {
  if (job.by_case_name) return corner_sources(job.typical, wanted.name, {}, job.read, wanted.where);
  if (wanted.audit_sections.empty() && !wanted.from.empty())
    return starting_sources(job.typical, wanted, job.read);
  return corner_sources(job.typical, wanted.name, wanted.audit_sections, job.read, wanted.where);
}

// The squared errors inside the window, if the corner had these values.
double violation_with(const MeasuredCorner& each, const std::vector<double>& values) {
  double violation = 0;
  for (const Goal& goal : each.goals) {
    const double error = goal.error(values[goal.pcm]);
    if (goal.one_sided && error < 0) violation += error * error;
  }
  return violation;
}

double least_error_with(const MeasuredCorner& each, const std::vector<double>& values) {
  double least = kInfinity;
  for (const Goal& goal : each.goals) least = std::min(least, goal.error(values[goal.pcm]));
  return least;
}

bool has_wrong_side(const CornerSet& set, const MeasuredCorner& each) {
  for (std::size_t k = 0; k < each.goals.size(); ++k) {
    if (is_on_wrong_side(set, each, k)) return true;
  }
  return false;
}

std::vector<Exchange> find_exchanges(const CornerSet& set) {
  std::vector<Exchange> exchanges;
  for (std::size_t a = 0; a < set.corners.size(); ++a) {
    for (std::size_t b = a + 1; b < set.corners.size(); ++b) {
      const MeasuredCorner& one = set.corners[a];
      const MeasuredCorner& other = set.corners[b];
      const double now = violation_with(one, one.values) + violation_with(other, other.values);
      const double exchanged = violation_with(one, other.values) + violation_with(other, one.values);
      if (!has_wrong_side(set, one) || !has_wrong_side(set, other) || !(exchanged < kExchangeGain * now))
        continue;
      exchanges.push_back(
          {a, b, std::min(least_error_with(one, one.values), least_error_with(other, other.values)),
           std::min(least_error_with(one, other.values), least_error_with(other, one.values))});
    }
  }
  return exchanges;
}

std::string exchange_line(const CornerSet& set, const Exchange& exchange) {
  return fmt::format(
      "{} and {} fit better exchanged: the least error would be {} in place of {}; the library "
      "may mean the opposite by these names, which `section` in each case can say",
      set.corners[exchange.one].wanted.name, set.corners[exchange.other].wanted.name,
      spice::show_percent(exchange.exchanged_error, 2, true),
      spice::show_percent(exchange.least_error, 2, true));
}

spice::PcmModel model_of(const AuditJob& job, const Sources& sources, spice::Observer& observer) {
  spice::PcmJob model = job.model;
  model.library = load_sources(sources, job.load, job.read, observer);
  model.parameters.clear();
  spice::check_pcm_job(model);
  return spice::PcmModel(std::move(model), observer);
}

// The cases that can be audited, each with its sources.
std::vector<std::pair<CornerCase, Sources>> plan_audit(const AuditJob& job, const CornerSet& set,
                                                       spice::Observer& observer) {
  std::vector<std::pair<CornerCase, Sources>> plan;
  for (const CornerCase& wanted : set.cases) {
    if (wanted.statistical) {
      observer.warn(
          fmt::format("case {} is statistical and has no limit to be audited against", wanted.name));
    } else if (auto sources = audited_sources(job, wanted)) {
      plan.emplace_back(wanted, std::move(*sources));
    } else if (wanted.is_default && job.corners.only.empty()) {
      observer.warn(fmt::format("the library has no section for the default case {}, which is not audited",
                                wanted.name));
    } else {
      throw spice::InputError(wanted.where,
                              fmt::format("case {}: the library has no section of that name; give the case "
                                          "`section: NAME`, or leave it out with --cases",
                                          wanted.name));
    }
  }

  if (plan.empty()) {
    throw spice::InputError(job.where,
                            "the library has no corner section to audit; for one that "
                            "corner-extract wrote, use --audit-library FILE");
  }
  return plan;
}

}  // namespace

void check_audit(const AuditJob& job, spice::Observer& observer) {
  const CornerSet set = start_corner_set(job.corners, model_of(job, job.typical, observer));
  for (const auto& entry : plan_audit(job, set, observer))
    load_sources(entry.second, job.load, job.read, observer);
}

Audit audit_corners(const AuditJob& job, spice::Observer& observer) {
  Audit done{.sections = {{"tt", job.typical}}};
  CornerSet& set = done.set;
  SectionObserver of_sections(observer);
  {
    // One library at a time is held in memory.
    const spice::PcmModel typical = model_of(job, job.typical, of_sections);
    set = start_corner_set(job.corners, typical);
    done.decks = typical.plain_decks();
  }
  const auto plan = plan_audit(job, set, observer);

  spice::Progress progress(observer, "Auditing sections", plan.size());
  for (const auto& [wanted, sources] : plan) {
    MeasuredCorner& each = set.corners.emplace_back(MeasuredCorner{.wanted = wanted});
    each.wanted.description = fmt::format("section {}; {}", section_names(sources), wanted.description);
    of_sections.enter(section_names(sources));
    each.measure(set.problem.pcms, set.nominal, model_of(job, sources, of_sections).nominal());
    done.sections.push_back({wanted.name, sources});
    progress.advance();
  }

  done.verdict = judge_corners(set, observer);
  done.exchanges = find_exchanges(set);
  for (const Exchange& exchange : done.exchanges) {
    if (!done.verdict.passed()) done.verdict.fail(exchange_line(set, exchange));
  }
  return done;
}

}  // namespace cornerkit::corner
