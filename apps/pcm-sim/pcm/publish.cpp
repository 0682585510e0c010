#include "pcm/publish.hpp"

#include <fmt/core.h>

#include <cmath>

#include "pcm/decks.hpp"
#include "pcm/read_pcm_job.hpp"
#include "pcm/sensitivity_table.hpp"
#include "pcm/spice_names.hpp"
#include "spice/number.hpp"
#include "spice/text.hpp"
#include "table/csv.hpp"

namespace cornerkit::app {
namespace {

constexpr std::size_t kParametersNamed = 3;
const double kBlank = std::nan("");

std::string show(std::optional<double> value) {
  return show_number(value.value_or(kBlank));
}

// The PCM's row of the summary: its spread, and the parameters that give most of it.
std::vector<Cell> spread_row(const Pcm& pcm, const spice::LinearSpread& spread,
                             const std::vector<Parameter>& parameters) {
  std::vector<std::string> leaders;
  for (const std::size_t j : spread.leaders) {
    if (leaders.size() == kParametersNamed) break;
    const double share = spread.effects[j] * spread.effects[j];
    leaders.push_back(fmt::format("{} {}", parameters[j].name, show_percent(share, 0)));
  }
  return {pcm.name,
          pcm.unit,
          show_number(spread.sigma),
          {spread.nonlinearity ? show_percent(*spread.nonlinearity, 1) : "failed",
           spread.nearly_linear ? Tone::Plain : Tone::Warn},
          leaders.empty() ? Cell("no parameter moves it", Tone::Warn) : Cell(spice::join(leaders, ", "))};
}

DisplayTable nominal_table(const spice::PcmSurvey& survey) {
  DisplayTable table{{"PCM", "Measure", "Unit", "LSL", "Target", "USL", "Nominal", "Off target", ""}};
  for (std::size_t i = 0; i < survey.pcms.size(); ++i) {
    const Pcm& pcm = survey.pcms[i];
    const auto& [value, off_target, inside] = survey.nominal[i];
    table.rows.push_back({pcm.name, pcm.measure, pcm.unit, show(pcm.lsl), show(pcm.target), show(pcm.usl),
                          show_number(value, 5), show_percent(off_target.value_or(kBlank), 1, true),
                          !pcm.lsl && !pcm.usl ? Cell()
                          : inside             ? Cell("inside", Tone::Good)
                                               : Cell("outside", Tone::Warn)});
  }
  return table;
}

DisplayTable spread_table(const spice::PcmSurvey& survey) {
  DisplayTable table{{"PCM", "Unit", "Sigma", "Nonlinearity", "Largest shares of the variance"}};
  for (std::size_t i = 0; i < survey.pcms.size(); ++i)
    table.rows.push_back(spread_row(survey.pcms[i], survey.sensitivities->spreads[i], survey.parameters));
  return table;
}

// A parameter without a sigma is moved by a trial step, which says nothing of the process. Empty if all have
// one.
std::string trial_step_caution(const spice::PcmSurvey& survey) {
  std::vector<std::string> names;
  for (const Parameter& parameter : survey.parameters) {
    if (!parameter.sigma) names.push_back(parameter.name);
  }
  if (names.empty()) return {};
  return fmt::format(
      "The job gives no sigma for {}, so a small trial step stands in for it. The PCMs' sigmas and shares "
      "here are therefore not those of the process.",
      spice::join_some(names, kParametersNamed, kParametersNamed - 1));
}

void publish_nominal(Session& session, const spice::PcmSurvey& survey) {
  CsvWriter csv;
  csv.texts({"pcm", "unit", "nominal", "lsl", "target", "usl"}).end_row();
  for (std::size_t i = 0; i < survey.pcms.size(); ++i) {
    const Pcm& pcm = survey.pcms[i];
    const double value = survey.nominal[i].value;
    csv.texts({pcm.name, pcm.unit});
    csv.numbers({value, pcm.lsl.value_or(kBlank), pcm.target.value_or(kBlank), pcm.usl.value_or(kBlank)})
        .end_row();
    session.result["pcm"][pcm.name] = Json::object({{"measure", pcm.measure},
                                                    {"unit", pcm.unit},
                                                    {"nominal", value},
                                                    {"lsl", pcm.lsl},
                                                    {"target", pcm.target},
                                                    {"usl", pcm.usl}});
  }
  for (const auto& parameter : survey.parameters) {
    session.result["parameters"][parameter.name] =
        Json::object({{"nominal", parameter.nominal}, {"sigma", parameter.sigma}});
  }

  session.output().write("nominal.csv", csv.str());
  print_table(nominal_table(survey));
}

void publish_sensitivities(Session& session, const spice::PcmSurvey& survey) {
  const SensitivityTable& table = survey.sensitivities->table;
  session.output().write("sensitivity.csv", sensitivity_csv(table));
  for (std::size_t i = 0; i < survey.pcms.size(); ++i) {
    for (std::size_t j = 0; j < table.parameters.size(); ++j) {
      Json& entry = session.result["parameters"][table.parameters[j].name];
      entry["sensitivity"][survey.pcms[i].name] = table.derivative[i][j];
      entry["nonlinearity"][survey.pcms[i].name] = table.nonlinearity[i][j];
    }
  }

  print_line();
  print_table(spread_table(survey));
  if (const std::string caution = trial_step_caution(survey); !caution.empty())
    print_line(caution, Tone::Warn);
}

void report_nominal(Report& report, const spice::PcmSurvey& survey) {
  IntervalChart windows{.title = "Nominal values in their windows",
                        .series = {"nominal"},
                        .scale_each_row = true,
                        .band_label = "LSL to USL"};
  std::size_t inside = 0;
  for (std::size_t i = 0; i < survey.pcms.size(); ++i) {
    const Pcm& pcm = survey.pcms[i];
    if (!pcm.lsl && !pcm.usl) continue;
    inside += survey.nominal[i].inside ? 1 : 0;
    windows.rows.push_back({pcm.name,
                            pcm.lsl,
                            pcm.usl,
                            pcm.target,
                            {survey.nominal[i].value},
                            pcm.logarithmic ? pcm.unit + " (log)" : pcm.unit,
                            pcm.logarithmic});
  }

  report.section("Nominal");
  if (!windows.rows.empty()) {
    report.facts({{"PCMs inside their limits", fmt::format("{} of {}", inside, windows.rows.size()),
                   inside == windows.rows.size() ? Tone::Good : Tone::Warn}});
    report.figure(draw(windows),
                  "Each row has its own scale. The numbers are the limits, and the tick is the target.");
  }
  report.table(nominal_table(survey), "'Off target' is nominal / target - 1.");
}

void report_sensitivities(Report& report, const spice::PcmSurvey& survey) {
  HeatMap map{
      .title = "Change of each PCM for one sigma of each parameter", .scale_label = "PCM sigmas", .limit = 1};
  DisplayTable parameters{{"Parameter", "Varies", "Sigma", ""}};
  for (std::size_t j = 0; j < survey.parameters.size(); ++j) {
    const Parameter& parameter = survey.parameters[j];
    map.columns.push_back(parameter.name);
    parameters.rows.push_back({parameter.name, parameter.description(),
                               show_number(survey.sensitivities->sigmas[j]),
                               parameter.sigma ? "" : "a trial step"});
  }
  for (std::size_t i = 0; i < survey.pcms.size(); ++i) {
    map.rows.push_back(survey.pcms[i].name);
    map.values.push_back(survey.sensitivities->spreads[i].effects);
  }

  report.section("Sensitivities");
  if (const std::string caution = trial_step_caution(survey); !caution.empty())
    report.text(caution, Tone::Warn);
  report.figure(draw(map));
  report.table(spread_table(survey),
               "Sigmas are to first order, for independent parameters. Nonlinearity is the largest "
               "departure from a tangent at three sigma, as a share of three sigmas of the PCM.");
  report.table(parameters, "A sigma is a fraction for a scale, and in the card's unit for a shift.");
}

}  // namespace

void publish_survey(Session& session, const spice::PcmSurvey& survey) {
  publish_nominal(session, survey);
  if (survey.sensitivities) publish_sensitivities(session, survey);

  spice::DeckLibrary source = source_for_decks(session.job, "source", read_model_sources(session.job));
  for (const Parameter& parameter : survey.parameters) {
    const spice::Variation& variation = parameter.variation;
    if (variation.nominal)
      source.params.push_back({variation.target, spice::format_number(*variation.nominal)});
  }
  write_decks(session, survey.decks, {source});
}

void report_survey(Report& report, const spice::PcmSurvey& survey) {
  if (survey.sensitivities) report_sensitivities(report, survey);
  report_nominal(report, survey);
}

void publish_counts(Session& session, const spice::SimulatorCounts& counts) {
  session.result["simulator"] = Json::object({{"points", counts.points},
                                              {"bench_runs", counts.bench_runs},
                                              {"failed_points", counts.failed_points},
                                              {"replaced_workers", counts.replaced_workers},
                                              {"direct_benches", counts.direct_benches},
                                              {"reduced_benches", counts.reduced_benches},
                                              {"full_benches", counts.full_benches},
                                              {"joint_benches", counts.joint_benches}});
  if (counts.replaced_workers > 0) {
    log_warning("{} worker processes crashed, were killed or ran out of time; their samples were tried again",
                counts.replaced_workers);
  }
}

}  // namespace cornerkit::app
