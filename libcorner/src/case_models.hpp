// The library from which each case starts: the typical one, or with `from` one of its own corner sections.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "corner/corner_set.hpp"
#include "corner/extraction.hpp"
#include "section_observer.hpp"
#include "spice/pcm_model.hpp"

namespace cornerkit::corner {

class CaseModels {
 public:
  /// Changes a section's library as the typical one was changed before it became a model.
  using Preparation = std::function<void(spice::Library&)>;

  /// Loads and simulates the sections of each case that has `from`. Throws InputError if they are missing.
  /// `observer` is that of the typical model.
  CaseModels(spice::PcmModel& typical, const std::vector<CornerCase>& cases, const SourceSections& sources,
             const Preparation& prepare, SectionObserver& observer);

  spice::PcmModel& typical() { return typical_; }
  spice::PcmModel& of(const CornerCase& wanted);

  /// For a case that has `from`: where it starts, and how far the parameters may move from there.
  Revision revision(const CornerSet& set, const CornerCase& wanted) const;

  /// The section that puts the case's library at the corner's solution.
  spice::Section section(const MeasuredCorner& each);

 private:
  struct Start {
    std::string sections;
    std::unique_ptr<SectionObserver> observer;
    std::unique_ptr<spice::PcmModel> model;
  };

  spice::PcmModel& typical_;
  std::map<std::string, Start> starts_;  // By case.
};

}  // namespace cornerkit::corner
