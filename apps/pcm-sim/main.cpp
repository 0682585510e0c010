#include <utility>

#include "corners/audit.hpp"
#include "corners/choice.hpp"
#include "corners/qa.hpp"
#include "corners/solve.hpp"
#include "pcm/publish.hpp"
#include "pcm/read_pcm_job.hpp"
#include "spice/pcm_setup.hpp"
#include "statistics/monte_carlo_command.hpp"
#include "statistics/sample_file.hpp"

namespace {

using namespace cornerkit;
using namespace cornerkit::app;

constexpr const char* kStarter = R"(# pcm-sim job.yaml [--sensitivity] [--monte-carlo 2000]
version: 1
models:                    # Paths are relative to this file, and may hold $VARIABLES.
  - {file: pdk.lib, section: typical}
# set: {mismatch_on: 0}    # Fixed values for the library's own .param lines.
temperature: 27            # Celsius.

devices:                   # Sizes are metres, whatever scale the library sets.
  n: {model: nch, type: nmos, w: 10u, l: 0.35u, vdd: 3.3}
  p: {model: pch, type: pmos, w: 10u, l: 0.35u, vdd: 3.3}

pcm:                       # Limits are optional. Negative ones make a PMOS result signed.
  n_vt:    {device: n, measure: vth_gm, vds: 50m, lsl: 0.45, target: 0.55, usl: 0.65}
  n_idsat: {device: n, measure: idsat, unit: uA/um}
  p_vt:    {device: p, measure: vth_gm, vds: 50m, lsl: -0.85, target: -0.75, usl: -0.65}
  p_idsat: {device: p, measure: idsat, unit: uA/um}

parameters:                # For --sensitivity and --monte-carlo. The cards must state them.
  oxide:  {model: [nch, pch], scale: tox, sigma: 1.5%}
  n_vth0: {model: nch, shift: vth0, sigma: 25m}
  p_vth0: {model: pch, shift: vth0, sigma: 25m}
)";

void run_survey(Session& session, spice::SurveyJob job) {
  if (session.check_only) return spice::check_benches(job.pcm_job);

  const spice::PcmSurvey survey = spice::survey_pcms(std::move(job), terminal());

  publish_survey(session, survey);
  report_survey(session.report, survey);
  publish_counts(session, survey.counts);
}

void run_spread(Session& session, spice::SurveyJob survey, const bpv::MonteCarloOptions& options) {
  bpv::SpreadJob job =
      read_spread_job(session.job, std::move(survey.pcm_job), options, session.flag("--mismatch"));
  job.sensitivities = survey.sensitivities;
  job.centre = [&session](PcmModel& model) { return job_centre(session.job, model); };
  if (session.check_only) return bpv::check_job(std::move(job), terminal());

  SampleFile samples(session.output(), job, session.flag("--resume"));
  const bpv::SimulatedSpread spread = bpv::simulate_spread(std::move(job), terminal(), &samples);

  session.record(spread.verdict);
  publish_survey(session, spread.survey);
  publish_spread(session, spread);
  report_survey(session.report, spread.survey);
  publish_counts(session, spread.survey.counts);
}

void run(Session& session) {
  if (wants_qa(session)) return run_qa(session);
  if (wants_audit(session)) return audit_corners(session);

  const bool varies = session.flag("--sensitivity") || session.flag("--monte-carlo");
  VariedJob varied =
      varies ? read_varied_job(session) : VariedJob{.model = read_pcm_job(session.job, session.workers)};
  spice::SurveyJob job{.pcm_job = std::move(varied.model), .sensitivities = session.flag("--sensitivity")};
  if (job.sensitivities && job.pcm_job.parameters.empty()) {
    session.job["parameters"].fail("--sensitivity needs at least one parameter");
  }

  if (const auto options = read_monte_carlo_options(session)) {
    run_spread(session, std::move(job), *options);
  } else {
    run_survey(session, std::move(job));
  }
  report_choice(session.report, varied);
}

}  // namespace

int main(int argc, char** argv) {
  Command command{
      .name = "pcm-sim",
      .summary = "Simulates a job's PCMs: their nominal values, sensitivities and Monte Carlo spread.",
      .example =
          "pcm-sim job.yaml --sensitivity\npcm-sim job.yaml --monte-carlo 2000 --seed 1\npcm-sim job.yaml "
          "--audit\npcm-sim job.yaml --qa",
      .starter = kStarter,
      .options = {{"--sensitivity", "", "Write sensitivity.csv: each PCM's derivative by each parameter"}},
      .run = run};
  for (CommandOption& option : monte_carlo_options()) command.options.push_back(std::move(option));
  for (CommandOption& option : audit_options()) command.options.push_back(std::move(option));
  for (CommandOption& option : qa_options()) command.options.push_back(std::move(option));
  return run_command(command, argc, argv);
}
