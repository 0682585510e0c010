// What pcm-sim shows of a model: on the terminal, in result.json and in the report.
#pragma once

#include "cli/command.hpp"
#include "spice/pcm_survey.hpp"

namespace cornerkit::app {

/// Each PCM's nominal against its limits, and any sensitivities. Writes nominal.csv and sensitivity.csv.
void publish_survey(Session& session, const spice::PcmSurvey& survey);

/// The same in the report. It is apart, since Monte Carlo comes first there and last on the terminal.
void report_survey(Report& report, const spice::PcmSurvey& survey);

/// result["simulator"]: how many runs there were, and on which paths.
void publish_counts(Session& session, const spice::SimulatorCounts& counts);

}  // namespace cornerkit::app
