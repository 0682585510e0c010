#include "case_models.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "sections.hpp"
#include "spice/text.hpp"

namespace cornerkit::corner {
namespace {

// A job's own `nominal` for a `.param` stands for the typical value. In a corner section it must not undo
// what the section does to that `.param`.
void follow_section(spice::Parameter& parameter, const spice::Library& typical,
                    const spice::Library& section) {
  spice::Variation& variation = parameter.variation;
  if (variation.kind != spice::Variation::Kind::Param || !variation.nominal) return;
  const auto before = spice::evaluate_constant(typical, spice::lower(variation.target));
  const auto after = spice::evaluate_constant(section, spice::lower(variation.target));
  if (before && after) *variation.nominal += *after - *before;
}

// The move from the typical library that gives the parameter the value that it has in the section.
double move_to_section(const spice::Parameter& typical, const spice::Parameter& section) {
  if (typical.nominal == section.nominal) return 0;
  return typical.lognormal ? std::log(section.nominal / typical.nominal) : section.nominal - typical.nominal;
}

}  // namespace

CaseModels::CaseModels(spice::PcmModel& typical, const std::vector<CornerCase>& cases,
                       const SourceSections& sources, const Preparation& prepare, SectionObserver& observer)
    : typical_(typical) {
  for (const CornerCase& wanted : cases) {
    if (wanted.from.empty()) continue;
    const Sources own = starting_sources(sources.typical, wanted, sources.read);
    spice::PcmJob job = typical.job();
    job.library = load_sources(own, sources.load, sources.read, observer);
    prepare(job.library);
    for (spice::Parameter& parameter : job.parameters)
      follow_section(parameter, typical.job().library, job.library);

    auto of_section = std::make_unique<SectionObserver>(observer, section_names(own));
    auto model = std::make_unique<spice::PcmModel>(std::move(job), *of_section);
    for (std::size_t i = 0; i < typical.pcms().size(); ++i) {
      if (model->pcms()[i].factor == typical.pcms()[i].factor) continue;
      throw spice::InputError(wanted.where,
                              fmt::format("{} is a magnitude, and has another sign in section {} than in tt; "
                                          "give it `sign: signed`",
                                          typical.pcms()[i].name, section_names(own)));
    }
    starts_[wanted.name] = {section_names(own), std::move(of_section), std::move(model)};
  }
}

spice::PcmModel& CaseModels::of(const CornerCase& wanted) {
  return wanted.from.empty() ? typical_ : *starts_.at(wanted.name).model;
}

Revision CaseModels::revision(const CornerSet& set, const CornerCase& wanted) const {
  const Start& start = starts_.at(wanted.name);
  Revision result{start.sections, start.model->nominal(), start.model->parameters(), set.problem.parameters};
  for (std::size_t j = 0; j < result.ranges.size(); ++j) {
    // `min` and `max` bound a `.param` itself, so the section may have used up some of the room, or all.
    Parameter& range = result.ranges[j];
    const bool held = range.min == range.max;
    const double used = move_to_section(set.parameters[j], result.parameters[j]);
    range.nominal = 0;
    range.min = held ? 0 : std::min(range.min - used, 0.0);
    range.max = held ? 0 : std::max(range.max - used, 0.0);
  }
  return result;
}

spice::Section CaseModels::section(const MeasuredCorner& each) {
  const spice::PcmModel& model = of(each.wanted);
  spice::Section result = model.section(each.wanted.name, each.solution->parameters);
  result.comments.push_back(each.wanted.description);
  if (!each.revision) return result;

  const spice::Library& library = model.simulator().library().library;
  result.comments.push_back("The models are those of the source's " + each.revision->sections + ".");
  for (const std::string& paragraph : library.header) {
    if (std::ranges::count(typical_.job().library.header, paragraph) == 0)
      result.comments.push_back(paragraph);
  }
  result.models = library.statements;
  return result;
}

}  // namespace cornerkit::corner
