// What pcm-sim --qa shows: on the terminal, in qa.csv, in result.json and in the report.
#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <utility>

#include "corners/qa.hpp"
#include "spice/text.hpp"
#include "table/csv.hpp"

namespace cornerkit::app {
namespace {

using corner::Qa;
using corner::QaFinding;
using corner::QaSummary;

constexpr std::size_t kFindingsReported = 8;  // For each check of each model. qa.csv has all.
constexpr std::array kCurrentsPlotted{"idsat", "idlin", "id_near_threshold"};

std::string weight_name(QaFinding::Weight weight) {
  return weight == QaFinding::Weight::Fault    ? "fault"
         : weight == QaFinding::Weight::Waived ? "waived"
                                               : "remark";
}

Cell summary_cell(const QaSummary& summary) {
  const corner::QaTally& tally = summary.tally;
  if (tally.tested == 0) return {"-", Tone::Muted};
  if (tally.faults == 0) return {fmt::format("{} pass", tally.tested), Tone::Good};
  return {fmt::format("{} of {} {}", tally.faults, tally.tested, summary.waived ? "waived" : "FAIL"),
          summary.waived ? Tone::Warn : Tone::Bad};
}

DisplayTable summary_table(const Qa& qa) {
  DisplayTable table{{"Model"}};
  for (const corner::QaCheck check : corner::kQaChecks) table.headers.push_back(corner::qa_check_name(check));
  for (const spice::GridFamily& family : qa.grid.families) table.rows.push_back({family.name});
  for (const QaSummary& summary : qa.summaries) table.rows[summary.family].push_back(summary_cell(summary));
  return table;
}

// What fails no run is still said: the largest of each such kind.
void print_lesser_findings(const Qa& qa) {
  for (const QaSummary& summary : qa.summaries) {
    for (const QaFinding::Weight weight : {QaFinding::Weight::Waived, QaFinding::Weight::Remark}) {
      const auto has_weight = [&](std::size_t k) { return qa.findings[k].weight == weight; };
      const auto first = std::ranges::find_if(summary.findings, has_weight);
      if (first == summary.findings.end()) continue;
      const auto others = std::ranges::count_if(summary.findings, has_weight) - 1;
      print_line(
          fmt::format("{}: {} {}: in {}, {}{}", weight_name(weight), qa.grid.families[summary.family].name,
                      corner::qa_check_name(summary.check), qa.sections[qa.findings[*first].section].name,
                      qa.findings[*first].text, others > 0 ? fmt::format(" (and {} more)", others) : ""),
          Tone::Warn);
    }
  }
}

std::string findings_csv(const Qa& qa) {
  CsvWriter csv;
  csv.texts({"model", "check", "section", "weight", "size", "finding"}).end_row();
  for (const QaSummary& summary : qa.summaries) {
    for (const std::size_t k : summary.findings) {
      const QaFinding& finding = qa.findings[k];
      csv.texts({qa.grid.families[finding.family].name, corner::qa_check_name(finding.check),
                 qa.sections[finding.section].name, weight_name(finding.weight)});
      csv.number(finding.size).text(finding.text).end_row();
    }
  }
  return csv.str();
}

void record_qa(Json& record, const Qa& qa) {
  for (const corner::QaSection& section : qa.sections) record["sections"][section.name] = section.sources;
  for (const QaSummary& summary : qa.summaries) {
    Json& entry =
        record["models"][qa.grid.families[summary.family].name][corner::qa_check_name(summary.check)];
    entry = Json::object({{"tested", summary.tally.tested},
                          {"faults", summary.tally.faults},
                          {"largest", summary.tally.largest},
                          {"waived", summary.waived}});
    if (summary.findings.empty()) continue;
    const QaFinding& worst = qa.findings[summary.findings.front()];
    entry["worst"] = Json::object({{"section", qa.sections[worst.section].name},
                                   {"weight", weight_name(worst.weight)},
                                   {"finding", worst.text}});
  }
}

void report_findings(Report& report, const Qa& qa, const QaSummary& summary) {
  report.subsection(qa.grid.families[summary.family].name + ": " + corner::qa_check_name(summary.check));
  DisplayTable table{{"Section", "", "Finding"}};
  for (std::size_t n = 0; n < std::min(summary.findings.size(), kFindingsReported); ++n) {
    const QaFinding& finding = qa.findings[summary.findings[n]];
    const Tone tone = finding.weight == QaFinding::Weight::Fault ? Tone::Bad : Tone::Warn;
    table.rows.push_back(
        {qa.sections[finding.section].name, {weight_name(finding.weight), tone}, finding.text});
  }
  const bool is_cut = summary.findings.size() > kFindingsReported;

  if (const QaFinding& worst = qa.findings[summary.findings.front()]; !worst.volts.empty()) {
    report.figure(draw(XyPlot{.title = "The sweep of the first finding",
                              .x = {summary.check == corner::QaCheck::Gm ? "vgs (V)" : "vds (V)"},
                              .y = {"Drain current (A)"},
                              .series = {{"", worst.volts, worst.amperes, Stroke::LineAndPoints}}}));
  }
  report.table(table,
               is_cut ? fmt::format("The largest of {}; qa.csv has all.", summary.findings.size()) : "");
}

// Each section's currents beside the typical one's. Only MOSFETs have them.
std::vector<XyPlot> spread_plots(const Qa& qa, std::size_t family) {
  std::vector<XyPlot> plots;
  for (const char* quantity : kCurrentsPlotted) {
    XyPlot plot{.title = quantity,
                .x = {"L (um)", true},
                .y = {"above typical (%)"},
                .y_markers = {{"", 0, kGrey}},
                .size = PlotSize::Third};
    for (std::size_t s = 1; s < qa.sections.size(); ++s) {
      Series series{.label = qa.sections[s].name, .stroke = Stroke::Points};
      for (std::size_t i = 0; i < qa.grid.points.size(); ++i) {
        const spice::GridPoint& point = qa.grid.points[i];
        if (point.family != family || point.quantity != quantity || !point.measurement.device.l) continue;
        series.x.push_back(*point.measurement.device.l * 1e6);
        series.y.push_back(100 * (qa.sections[s].values[i] / qa.sections[0].values[i] - 1));
      }
      if (!series.x.empty()) plot.series.push_back(std::move(series));
    }
    if (!plot.series.empty()) plots.push_back(std::move(plot));
  }
  return plots;
}

void report_spread(Report& report, const Qa& qa, std::size_t family) {
  report.subsection(qa.grid.families[family].name + ": the corners across sizes");
  report.text(
      "A point for each width and temperature. A fast section belongs above zero, and a slow one below.");
  for (const XyPlot& plot : spread_plots(qa, family)) report.figure(draw(plot));
}

// The models that have such plots, those with the most points on the wrong side of typical first.
std::vector<std::size_t> models_to_plot(const Qa& qa) {
  std::vector<std::size_t> reversals(qa.grid.families.size());
  for (const QaSummary& summary : qa.summaries) {
    if (summary.check == corner::QaCheck::Order) reversals[summary.family] = summary.tally.faults;
  }
  std::vector<std::size_t> families;
  for (std::size_t family = 0; family < reversals.size(); ++family) {
    if (!spread_plots(qa, family).empty()) families.push_back(family);
  }
  std::ranges::stable_sort(families, std::greater{}, [&](std::size_t family) { return reversals[family]; });
  return families;
}

void report_faults(Report& report, const Qa& qa) {
  BarChart chart{.title = "Faults by model and check",
                 .value = {"share of the tests that fail (%)"},
                 .series = {{.colour = kRed}},
                 .size = PlotSize::Full};
  std::size_t tested = 0;
  std::size_t faults = 0;
  std::size_t waived = 0;
  for (const QaSummary& summary : qa.summaries) {
    const corner::QaTally& tally = summary.tally;
    tested += tally.tested;
    (summary.waived ? waived : faults) += tally.faults;
    if (summary.waived || tally.faults == 0) continue;
    chart.categories.push_back(qa.grid.families[summary.family].name + ": " +
                               corner::qa_check_name(summary.check));
    chart.series[0].values.push_back(100 * static_cast<double>(tally.faults) /
                                     static_cast<double>(tally.tested));
  }

  std::vector<Fact> facts{{"Faults", std::to_string(faults), faults == 0 ? Tone::Good : Tone::Bad}};
  if (waived > 0) facts.push_back({"Waived", std::to_string(waived), Tone::Warn});
  facts.insert(facts.end(), {{"Tests", std::to_string(tested)},
                             {"Models", std::to_string(qa.grid.families.size())},
                             {"Sections", std::to_string(qa.sections.size())}});
  report.facts(facts);
  if (faults > 0) report.figure(draw(chart));
}

void report_qa(Report& report, const Qa& qa, const std::string& scope) {
  const std::vector<std::size_t> plotted = models_to_plot(qa);
  report.section("Checks");
  report_faults(report, qa);
  if (!plotted.empty()) report_spread(report, qa, plotted.front());
  report.subsection("All checks");
  report.table(
      summary_table(qa),
      scope + " Counts are over all of them. A dash is a check that has nothing to test on that model.");

  if (!qa.findings.empty()) report.section("Findings");
  for (const QaSummary& summary : qa.summaries) {
    if (!summary.findings.empty()) report_findings(report, qa, summary);
  }
  if (plotted.size() > 1) report.section("Other models");
  for (std::size_t n = 1; n < plotted.size(); ++n) report_spread(report, qa, plotted[n]);
}

}  // namespace

void publish_qa(Session& session, const Qa& qa) {
  std::vector<std::string> names;
  names.reserve(qa.sections.size());
  for (const corner::QaSection& section : qa.sections) {
    const bool is_plain = section.sources.empty() || section.sources == section.name;
    names.push_back(is_plain ? section.name : fmt::format("{} ({})", section.name, section.sources));
  }
  const std::string scope = "Sections checked: " + spice::join(names, ", ") + '.';
  print_line(scope);
  print_table(summary_table(qa));
  print_lesser_findings(qa);
  for (const std::string& note : qa.notes) log_note("{}", note);

  session.output().write("qa.csv", findings_csv(qa));
  record_qa(session.result["qa"], qa);
  report_qa(session.report, qa, scope);
}

}  // namespace cornerkit::app
