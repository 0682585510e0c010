#include "corners/presentation.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "cli/log.hpp"
#include "corners/grid_views.hpp"
#include "corners/tables.hpp"

namespace cornerkit::app {
namespace {

constexpr std::size_t kAdviceOnTerminal = 3;
constexpr std::size_t kAdviceInReport = 5;
constexpr std::size_t kLargestMatrix = 60;  // Rows or columns that can still be read.
constexpr const char* kErrorMeaning =
    "error = (simulated - limit) / (limit - tt): 0 is on the limit, positive is outside the window.";
constexpr const char* kAdviceMeaning =
    "Other card parameters that would help, each added alone, as one linear step predicts:";

// The corners come first in every plot, so that each keeps its colour.
std::vector<std::string> corner_names(const CornerSet& set) {
  std::vector<std::string> names;
  names.reserve(set.corners.size());
  for (const MeasuredCorner& each : set.corners) names.push_back(each.wanted.name);
  return names;
}

Svg window_plot(const CornerSet& set) {
  IntervalChart chart{.title = "Each PCM's window and its corners",
                      .series = corner_names(set),
                      .scale_each_row = true,
                      .band_label = "LSL to USL"};
  chart.series.emplace_back("tt");
  for (std::size_t i = 0; i < set.pcms.size(); ++i) {
    const Pcm& pcm = set.pcms[i];
    if (!pcm.lsl && !pcm.usl) continue;
    IntervalRow row{.label = pcm.name,
                    .low = pcm.lsl,
                    .high = pcm.usl,
                    .centre = pcm.target,
                    .note = pcm.logarithmic ? pcm.unit + " (log)" : pcm.unit,
                    .log = pcm.logarithmic};
    for (const MeasuredCorner& each : set.corners) row.points.push_back(each.values[i]);
    row.points.push_back(set.nominal[i]);
    chart.rows.push_back(std::move(row));
  }
  return draw(chart);
}

// Says why a corner that passes may be drawn inside the window.
std::string window_caption(const CornerSet& set) {
  std::string caption = "Each row has its own scale. The numbers are the limits, and the tick is the target.";
  for (const MeasuredCorner& each : set.corners) {
    if (each.wanted.statistical) {
      caption +=
          fmt::format(" {} is a statistical corner, and does not aim at the limits.", each.wanted.name);
    } else if (each.wanted.limits.reach != 1) {
      caption += fmt::format(" {} aims {} of the way to the limits.", each.wanted.name,
                             show_percent(each.wanted.limits.reach, 0));
    }
  }
  return caption;
}

Svg move_plot(const CornerSet& set) {
  IntervalChart chart{.title = "Parameter moves against their bounds",
                      .series = corner_names(set),
                      .x = {.label = "move from tt (sigma)"},
                      .band_label = "allowed"};
  for (std::size_t j = 0; j < set.parameters.size(); ++j) {
    const corner::MoveBounds bounds = corner::move_bounds(set.problem.parameters[j], set.job.window);
    IntervalRow row{
        .label = set.parameters[j].name, .low = bounds.lower, .high = bounds.upper, .centre = 0.0};
    for (const MeasuredCorner& each : set.corners) row.points.push_back(each.solution->moves[j]);
    chart.rows.push_back(std::move(row));
  }
  return draw(chart);
}

// The indices with a positive score, in order; only the highest if they are too many.
std::vector<std::size_t> most_notable(const std::vector<double>& scores) {
  std::vector<std::size_t> indices(scores.size());
  std::iota(indices.begin(), indices.end(), 0);
  std::erase_if(indices, [&](std::size_t k) { return !(scores[k] > 0); });
  std::stable_sort(indices.begin(), indices.end(),
                   [&](std::size_t a, std::size_t b) { return scores[a] > scores[b]; });
  indices.resize(std::min(indices.size(), kLargestMatrix));
  std::sort(indices.begin(), indices.end());
  return indices;
}

void report_sensitivities(Report& report, const CornerSet& set) {
  std::vector<double> misses(set.fitted.begin(), set.fitted.end());
  for (const MeasuredCorner& each : set.corners) {
    for (std::size_t k = 0; k < each.goals.size(); ++k) misses[each.goals[k].pcm] += std::abs(each.errors[k]);
  }
  const std::vector<std::size_t> rows = most_notable(misses);
  const auto effect = [&](std::size_t i, std::size_t j) {
    return 100 * set.slopes[i][j] / set.half_window(i);
  };
  std::vector<double> effects(set.parameters.size(), std::numeric_limits<double>::min());
  for (const std::size_t i : rows) {
    for (std::size_t j = 0; j < effects.size(); ++j) effects[j] += std::abs(effect(i, j));
  }
  const std::vector<std::size_t> columns = most_notable(effects);

  HeatMap map{.title = "Sensitivity at tt", .scale_label = "% of the half window per sigma"};
  for (const std::size_t j : columns) map.columns.push_back(set.parameters[j].name);
  for (const std::size_t i : rows) {
    map.rows.push_back(set.pcms[i].name);
    std::vector<double>& values = map.values.emplace_back();
    for (const std::size_t j : columns) values.push_back(effect(i, j));
  }
  const bool cut =
      columns.size() < set.parameters.size() ||
      static_cast<std::ptrdiff_t>(rows.size()) < std::count(set.fitted.begin(), set.fitted.end(), true);
  report.section("Sensitivities");
  report.figure(draw(map), cut ? "The PCMs with the largest errors, and the parameters that move them most. "
                                 "pcm-sim --sensitivity writes the whole matrix."
                               : "A PCM that lacks limits is shown against a tenth of its value.");
}

std::vector<Fact> headline(const CornerSet& set) {
  std::size_t passed = 0;
  double least = corner::kInfinity;
  double most = -corner::kInfinity;
  for (std::size_t k = 0; k < set.corners.size(); ++k) {
    const MeasuredCorner& each = set.corners[k];
    passed += passes(set, k) ? 1 : 0;
    if (each.wanted.statistical) continue;
    for (const double error : each.errors) {
      least = std::min(least, error);
      most = std::max(most, error);
    }
  }
  std::vector<Fact> facts{{"Corners that pass", fmt::format("{} of {}", passed, set.corners.size()),
                           passed == set.corners.size() ? Tone::Good : Tone::Bad}};
  if (least <= most)
    facts.push_back({"Errors", show_percent(least, 2, true) + " to " + show_percent(most, 2, true)});
  if (set.grid) add_grid_facts(facts, set);
  facts.push_back({"PCMs", std::to_string(set.pcms.size())});
  if (!set.parameters.empty()) facts.push_back({"Parameters", std::to_string(set.parameters.size())});
  return facts;
}

std::string gate_text(const CornerJob& job) {
  std::string text =
      fmt::format("A corner passes if no error is below {}", show_percent(-job.options.tolerance));
  if (job.max_overshoot) text += fmt::format(" or above {}", show_percent(*job.max_overshoot, 2, true));
  return text +
         ". Each value comes from a fresh load of its section. A PCM that is to be typical or on target "
         "has its error in half windows.";
}

}  // namespace

void print_corners(const CornerSet& set) {
  if (set.centring) {
    print_line("Centring (offsets from the target, in half windows)");
    print_table(centring_table(set));
    print_line();
  }
  if (set.corners.empty()) return;
  for (const DisplayTable& table : pcm_tables(set)) {
    print_table(table);
    print_line();
  }
  print_table(summary_table(set));
  print_line(kErrorMeaning, Tone::Muted);
  if (set.grid) print_grid(set);
  if (const DisplayTable advice = advice_table(set, kAdviceOnTerminal); !advice.rows.empty()) {
    print_line();
    print_line(kAdviceMeaning);
    print_table(advice);
  }
}

void report_corners(Report& report, const CornerSet& set) {
  report.section("Corners");
  if (!set.corners.empty()) report.facts(headline(set));
  if (std::any_of(set.pcms.begin(), set.pcms.end(), [](const Pcm& pcm) { return pcm.lsl || pcm.usl; })) {
    report.figure(window_plot(set), window_caption(set));
  }
  if (!set.corners.empty()) report.table(summary_table(set), gate_text(set.job));
  if (const DisplayTable advice = advice_table(set, kAdviceInReport); !advice.rows.empty()) {
    report.section("What would help");
    report.text(kAdviceMeaning);
    report.table(
        advice,
        "'Removes' is the share of the shortfall, or of the overshoot if no PCM falls short. The last two "
        "columns are the worst errors that would be left, inside the window and beyond it.");
  }
  if (set.grid) report_grid(report, set);
  report.section("PCMs");
  for (const DisplayTable& table : pcm_tables(set)) report.table(table, kErrorMeaning);
  if (set.centring) {
    report.section("Centring");
    report.table(centring_table(set), "Offsets are from the target, in half windows.");
  }
  if (set.parameters.empty()) return;
  report.section("Parameters");
  const bool revises =
      std::ranges::any_of(set.corners, [](const auto& each) { return each.revision.has_value(); });
  if (!set.corners.empty())
    report.figure(move_plot(set),
                  revises ? "A corner with `from` moves from its own section, and not from tt." : "");
  report.table(
      parameter_table(set),
      "The value of each .param in each section: a fraction for a scale, and in the card's unit for a shift. "
      "Values on a bound are marked.");
  if (!set.corners.empty()) report_sensitivities(report, set);
}

}  // namespace cornerkit::app
