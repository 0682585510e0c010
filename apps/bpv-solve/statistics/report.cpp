#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "statistics/data_views.hpp"
#include "statistics/views.hpp"

namespace cornerkit::app {
namespace {

constexpr std::size_t kMostHistograms = 90;
constexpr std::size_t kMostTabulated = 12;
constexpr std::size_t kMostDroppedListed = 50;

using Pair = std::pair<std::size_t, std::size_t>;

Svg histogram(const Distributions& shown, std::size_t i, const std::vector<CornerMark>& corners) {
  const Pcm& pcm = shown.pcms[i];
  Histogram plot{
      .title = pcm.name, .x = axis_of(pcm, ""), .size = corners.empty() ? PlotSize::Third : PlotSize::Half};
  plot.samples.push_back({"Monte Carlo", plotted(pcm, shown.simulated.shown[i]), kSimulatedColour});
  if (shown.measured != nullptr)
    plot.samples.push_back({"Data", plotted(pcm, shown.measured->shown[i]), kMeasuredColour});
  const auto mark = [&](const std::string& label, std::optional<double> value, int colour, bool dashed) {
    if (value) plot.markers.push_back({label, plotted(pcm, *value), colour, dashed});
  };
  mark("LSL", pcm.lsl, kRed, false);
  mark("USL", pcm.usl, kRed, false);
  mark("target", pcm.target, kGrey, false);
  mark("nominal", pcm.from_linear(shown.nominal[i]), kBlack, true);
  for (std::size_t c = 0; c < corners.size(); ++c) {
    const auto found = std::find(corners[c].pcms.begin(), corners[c].pcms.end(), pcm.name);
    if (found == corners[c].pcms.end()) continue;
    mark(corners[c].name, corners[c].values[found - corners[c].pcms.begin()], static_cast<int>(c) + 2, true);
  }
  return draw(plot);
}

/// The pairs with the largest entries, largest first.
std::vector<Pair> largest_pairs(const bpv::Matrix& matrix, std::size_t most) {
  std::vector<Pair> pairs;
  for (std::size_t i = 0; i < matrix.rows(); ++i) {
    for (std::size_t j = i + 1; j < matrix.rows(); ++j) pairs.emplace_back(i, j);
  }
  std::stable_sort(pairs.begin(), pairs.end(), [&](const Pair& a, const Pair& b) {
    return std::abs(matrix(a.first, a.second)) > std::abs(matrix(b.first, b.second));
  });
  pairs.resize(std::min(most, pairs.size()));
  return pairs;
}

void add_scatter_plots(Report& report, const bpv::Statistics& statistics, const bpv::Matrix& difference) {
  const bpv::Matrix target = bpv::correlation_of(statistics.problem.target);
  std::vector<Pair> pairs = largest_pairs(difference, 3);
  for (const Pair& pair : largest_pairs(target, 9)) {
    if (pairs.size() < 9 && std::count(pairs.begin(), pairs.end(), pair) == 0) pairs.push_back(pair);
  }
  if (pairs.empty()) return;
  report.subsection("Pairs of PCMs");
  report.text("The pairs whose correlation is met least well, then the most strongly correlated.");
  for (const auto& [i, j] : pairs) {
    const Pcm& x = statistics.pcms[i];
    const Pcm& y = statistics.pcms[j];
    XyPlot plot{
        .title = fmt::format("r = {:.2f}, target {:.2f}", target(i, j) + difference(i, j), target(i, j)),
        .x = axis_of(x, x.name),
        .y = axis_of(y, y.name),
        .size = PlotSize::Third};
    const bpv::Columns& simulated = statistics.check->shown;
    plot.series.push_back(
        {"Monte Carlo", plotted(x, simulated[i]), plotted(y, simulated[j]), Stroke::Cloud, kSimulatedColour});
    if (const auto& samples = statistics.targets.samples) {
      plot.series.push_back({"Data", plotted(x, samples->shown[i]), plotted(y, samples->shown[j]),
                             samples->rows > 400 ? Stroke::Cloud : Stroke::Points, kMeasuredColour});
    }
    report.figure(draw(plot));
  }
}

void add_correlations(Report& report, const bpv::Statistics& statistics) {
  const std::vector<std::string> names = names_of(statistics.pcms);
  const bpv::Matrix target = bpv::correlation_of(statistics.problem.target);
  const bpv::Matrix reached = bpv::correlation_of(statistics.fit.covariance);
  const bpv::Matrix difference = reached - target;
  const std::string kind = statistics.simulated ? "Simulated" : "Predicted";
  report.subsection("PCM correlations");
  report.figure(correlation_map("Target", names, target));
  report.figure(correlation_map(kind, names, reached));
  report.figure(correlation_map(kind + " minus target", names, difference,
                                std::max(0.1, difference.largest_magnitude())));

  const auto runs = static_cast<double>(statistics.check->moments.count());
  const auto& samples = statistics.targets.samples;
  DisplayTable table{{"PCM", "PCM", "Target", kind, "Difference", "Sampling error", "Error of the data"}};
  for (const auto& [i, j] : largest_pairs(difference, kMostTabulated)) {
    table.rows.push_back(
        {names[i], names[j], fmt::format("{:.3f}", target(i, j)), fmt::format("{:.3f}", reached(i, j)),
         fmt::format("{:+.3f}", difference(i, j)),
         statistics.simulated ? fmt::format("{:.3f}", bpv::correlation_error(reached(i, j), runs)) : "-",
         samples ? fmt::format("{:.3f}", bpv::correlation_error(target(i, j), samples->moments.count(i, j)))
                 : "-"});
  }
  if (!table.rows.empty()) report.table(table, "The largest differences. Errors are one standard error.");
  add_scatter_plots(report, statistics, difference);
}

void add_data(Report& report, const bpv::Statistics& statistics) {
  report.section("PCM data");
  const auto& samples = statistics.targets.samples;
  if (samples) report.text(fmt::format("{} rows of {}.", samples->rows, samples->file));
  report.table(
      data_table(statistics),
      "The offset is of the model's nominal from the target, or else from the data's mean or the middle "
      "of the limits, in target sigmas.");
  if (const DisplayTable split = samples ? variance_table(statistics) : DisplayTable(); !split.rows.empty()) {
    report.table(split, "A level that the table does not name is part of the next one that it does.");
  }
  if (!samples || samples->dropped.empty()) return;
  DisplayTable table{{"Line", "PCM", "Value", "Reason"}};
  for (const bpv::DroppedValue& value : samples->dropped) {
    if (table.rows.size() == kMostDroppedListed) break;
    table.rows.push_back({std::to_string(value.line), statistics.pcms[value.pcm].name,
                          show_number(value.value), value.reason});
  }
  report.table(table, fmt::format("Dropped values. dropped.csv lists all {}.", samples->dropped.size()));
}

/// The PCMs that disagree come first.
void add_quantile_plots(Report& report, const bpv::Statistics& statistics) {
  std::vector<std::size_t> order(statistics.pcms.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_partition(order.begin(), order.end(),
                        [&](std::size_t i) { return !statistics.comparison->pcms[i].agrees(); });
  order.resize(std::min(order.size(), kMostHistograms));

  report.subsection("Q-Q plots");
  report.text(
      "A normal distribution is a straight line. The model is right where its line runs through the data.");
  if (order.size() < statistics.pcms.size())
    report.text(
        fmt::format("{} of {} PCMs, those that disagree first.", order.size(), statistics.pcms.size()));
  for (const std::size_t i : order) report.figure(quantile_plot(statistics, i));
}

void add_check(Report& report, const bpv::Statistics& statistics, const std::vector<CornerMark>& corners) {
  const bpv::MonteCarloSummary& check = *statistics.check;
  const bpv::Misfit& misfit = statistics.fit.worst;
  report.section(statistics.simulated ? "Monte Carlo check" : "Linear prediction");
  std::vector<Fact> facts{
      {"Worst sigma error", show_percent(misfit.sigma),
       std::ranges::all_of(statistics.fit.pcms, &bpv::PcmFigures::within_tolerance) ? Tone::Good : Tone::Bad},
      {"Worst correlation error", fmt::format("{:.3f}", misfit.correlation)},
      {"Runs", std::to_string(check.options.runs)},
      {"Failed runs", std::to_string(check.failed), check.failed > 0 ? Tone::Warn : Tone::Plain}};
  const auto& comparison = statistics.comparison;
  const bool has_table_yield = comparison && comparison->yield;
  if (has_limits(statistics.pcms)) {
    // Beside the data's yield stands the one that was compared with it, which has mismatch and tester noise
    // too.
    facts.push_back(
        {"Yield of the model", show_percent(has_table_yield ? comparison->yield->model : check.yield())});
  }
  if (has_table_yield) {
    facts.push_back({"Yield of the data", show_percent(comparison->yield->data),
                     comparison->yield->disagrees ? Tone::Warn : Tone::Plain});
  }
  if (comparison) {
    facts.insert(facts.begin(), comparison->agrees() ? Fact{"Model and data", "agree", Tone::Good}
                                                     : Fact{"Model and data", "disagree", Tone::Warn});
  }
  report.facts(facts);
  report.text(fmt::format("{}. Target sigmas: {}{}.{}{}", describe_runs(check.options),
                          statistics.targets.rule, statistics.mismatch ? ", less the local part" : "",
                          has_limits(statistics.pcms) ? " Yield: " + describe_yield(check) + '.' : "",
                          has_table_yield ? ' ' + describe_table_yield(statistics) + '.' : ""));

  if (comparison) add_quantile_plots(report, statistics);
  report.subsection("Distributions");
  const auto& samples = statistics.targets.samples;
  add_histograms(report, {statistics.pcms, statistics.nominal, check, samples ? &*samples : nullptr},
                 corners);

  report.subsection("Sigmas and tails");
  if (comparison) {
    report.table(comparison_table(statistics),
                 "A value is marked if it differs from the data's by more than sampling error.");
  }
  report.table(
      sigma_table(statistics),
      "The sampling error is one standard error of independent samples; Sobol samples do better. The "
      "linear method's deviation is predicted from the sensitivities.");
  add_failures(report, check);
  add_correlations(report, statistics);
}

void add_mismatch(Report& report, const bpv::Statistics& statistics) {
  const std::vector<bpv::PairRow>& rows = statistics.job.mismatch->rows;
  report.section("Mismatch");
  DisplayTable table{{"PCM", "W (um)", "L (um)", "Pair sigma", "Fitted", "Error"}};
  std::vector<XyPlot> plots;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const bpv::PairRow& row = rows[i];
    const double error = statistics.mismatch->errors[i];
    const auto show = [&](double sigma) {
      return row.relative ? show_percent(sigma, 3)
                          : show_number(sigma) + (row.unit.empty() ? "" : ' ' + row.unit);
    };
    table.rows.push_back({row.name, show_number(row.w * 1e6), show_number(row.l * 1e6), show(row.sigma),
                          show(row.sigma * (1 + error)), show_percent(error, 1, true)});
    const std::string label =
        row.relative ? "Pair sigma (%)" : "Pair sigma" + (row.unit.empty() ? "" : " (" + row.unit + ')');
    auto plot = std::find_if(plots.begin(), plots.end(), [&](const XyPlot& one) {
      return one.title == row.name && one.y.label == label;
    });
    if (plot == plots.end()) {
      plot = plots.insert(plot, {.title = row.name,
                                 .x = {.label = "1 / sqrt(W L) (1/um)", .min = 0},
                                 .y = {.label = label, .min = 0},
                                 .series = {{"Fitted", {}, {}, Stroke::Points, kSimulatedColour},
                                            {"Data", {}, {}, Stroke::Points, kMeasuredColour}},
                                 .size = PlotSize::Third});
    }
    for (Series& series : plot->series) {
      series.x.push_back(1e-6 / std::sqrt(row.w * row.l));
      series.y.push_back(row.sigma * (row.relative ? 100 : 1) *
                         (series.colour == kSimulatedColour ? 1 + error : 1));
    }
  }
  for (const XyPlot& plot : plots) report.figure(draw(plot));
  report.table(
      coefficient_table(statistics),
      "A coefficient is the sigma of a pair's difference at W = L = 1 um: a fraction for a scale, and in the "
      "card's unit for a shift. Each device draws that divided by the root of 2.");
  if (!rows.empty()) report.table(table);
}

}  // namespace

Svg correlation_map(const std::string& title, const std::vector<std::string>& names,
                    const bpv::Matrix& values, std::optional<double> limit) {
  return draw(HeatMap{title, names, names, values.to_rows(), "Correlation", limit});
}

void add_histograms(Report& report, const Distributions& shown, const std::vector<CornerMark>& corners) {
  if (shown.pcms.size() > kMostHistograms) {
    report.text(fmt::format("The first {} of {} PCMs.", kMostHistograms, shown.pcms.size()));
  }
  for (std::size_t i = 0; i < std::min(shown.pcms.size(), kMostHistograms); ++i) {
    report.figure(histogram(shown, i, corners));
  }
}

void add_failures(Report& report, const bpv::MonteCarloSummary& summary) {
  if (summary.failed == 0) return;
  DisplayTable table{{"Sample", "Why it failed"}};
  for (const bpv::FailedSample& failure : summary.first_failures) {
    table.rows.push_back({std::to_string(failure.sample), failure.reason});
  }
  report.table(table, fmt::format("{} of the {} samples that failed.", table.rows.size(), summary.failed));
}

void add_statistics_report(Report& report, const bpv::Statistics& statistics,
                           const std::vector<CornerMark>& corners) {
  // Without PCM data, the fit to the pairs is the result, and leads.
  if (statistics.check) add_check(report, statistics, corners);
  if (statistics.mismatch && !statistics.check) add_mismatch(report, statistics);
  if (!statistics.parameters.empty()) {
    report.section("Parameter statistics");
    if (statistics.check) {
      report.figure(correlation_map("Parameter correlations", names_of(statistics.parameters),
                                    bpv::Matrix::from_rows(statistics.correlation)));
    }
    report.table(parameter_table(statistics),
                 statistics.intervals.empty() ? "" : "Intervals come from a bootstrap of the samples.");
    if (!statistics.notes.empty()) report.list(statistics.notes);
  }
  if (!statistics.check) return;
  add_data(report, statistics);
  if (statistics.mismatch) add_mismatch(report, statistics);
}

}  // namespace cornerkit::app
