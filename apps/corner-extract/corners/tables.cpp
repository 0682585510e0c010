#include "corners/tables.hpp"

#include <algorithm>
#include <cmath>

#include "spice/text.hpp"

namespace cornerkit::app {
namespace {

constexpr std::size_t kCornerColumns = 9;  // In one table: four corners with errors, and one without.
constexpr double kNotableError = 0.05;

Cell limit_cell(const std::optional<double>& limit) {
  return limit ? Cell(show_number(*limit)) : Cell("-", Tone::Muted);
}

Cell error_cell(const CornerSet& set, const MeasuredCorner& each, std::size_t pcm) {
  const std::optional<std::size_t> goal = each.goal_of(pcm);
  if (!goal) return {"-", Tone::Muted};
  const double error = each.errors[*goal];
  const Tone passed = std::abs(error) > kNotableError ? Tone::Warn : Tone::Good;
  return {show_percent(error, 2, true),
          goal_status(set.job, each, *goal) == GoalStatus::Met ? passed : Tone::Bad};
}

DisplayTable limits_table(const CornerSet& set) {
  DisplayTable table{.headers = {"PCM", "unit", "LSL", "USL", "tt"}};
  for (std::size_t i = 0; i < set.pcms.size(); ++i) {
    const Pcm& pcm = set.pcms[i];
    table.rows.push_back({pcm.name,
                          {pcm.unit, Tone::Muted},
                          limit_cell(pcm.lsl),
                          limit_cell(pcm.usl),
                          show_number(set.nominal[i])});
  }
  return table;
}

std::string error_range(const MeasuredCorner& each) {
  if (each.errors.empty()) return "-";
  if (each.wanted.statistical) return fmt::format("{:.2f} sigma", std::abs(each.errors.front()));
  const auto [least, most] = std::minmax_element(each.errors.begin(), each.errors.end());
  return show_percent(*least, 2, true) + " to " + show_percent(*most, 2, true);
}

std::string distance_text(const corner::Distance& distance) {
  const std::string text = fmt::format("{:.1f} sigma", distance.sigmas);
  return distance.off_model < 0.05 ? text : text + fmt::format(" + {:.1f} off the model", distance.off_model);
}

std::string shortened(const std::vector<std::string>& names) {
  constexpr std::size_t kMostNamed = 3;
  return names.empty() ? "-" : spice::join_some(names, kMostNamed, kMostNamed - 1);
}

}  // namespace

std::vector<DisplayTable> pcm_tables(const CornerSet& set) {
  std::vector<DisplayTable> tables{limits_table(set)};
  std::size_t columns = 0;
  for (const MeasuredCorner& each : set.corners) {
    const bool with_errors = !each.wanted.statistical;
    const std::size_t width = with_errors ? 2 : 1;
    if (columns + width > kCornerColumns) {
      tables.push_back(limits_table(set));
      columns = 0;
    }
    columns += width;
    DisplayTable& table = tables.back();
    table.headers.push_back(each.wanted.name);
    if (with_errors) table.headers.emplace_back("error");
    for (std::size_t i = 0; i < set.pcms.size(); ++i) {
      table.rows[i].emplace_back(show_number(each.values[i]), each.goal_of(i) ? Tone::Plain : Tone::Muted);
      if (with_errors) table.rows[i].push_back(error_cell(set, each, i));
    }
  }
  return tables;
}

std::vector<std::string> parameters_on_bounds(const CornerSet& set, const MeasuredCorner& each) {
  std::vector<std::string> names;
  for (std::size_t j = 0; j < set.parameters.size() && !each.wanted.statistical; ++j) {
    if (bound_side(set.range_in(each, j), set.job.window, each.solution->moves[j]) != 0) {
      names.push_back(set.parameters[j].name);
    }
  }
  return names;
}

DisplayTable summary_table(const CornerSet& set) {
  DisplayTable table{.headers = {"corner", "case", "result", "errors"}};
  if (!set.parameters.empty()) table.headers.insert(table.headers.end(), {"distance", "steps", "on a bound"});
  for (std::size_t k = 0; k < set.corners.size(); ++k) {
    const MeasuredCorner& each = set.corners[k];
    constexpr std::size_t kWidest = 44;
    const std::string& description = each.wanted.description;
    std::vector<Cell> row{
        each.wanted.name,
        description.size() > kWidest ? description.substr(0, description.rfind(", ", kWidest)) + ", ..."
                                     : description,
        passes(set, k) ? Cell("pass", Tone::Good) : Cell("FAIL", Tone::Bad), error_range(each)};
    if (each.solution) {
      row.insert(row.end(),
                 {distance_text(each.solution->distance) + (each.revision ? " from its section" : ""),
                  std::to_string(each.solution->steps), shortened(parameters_on_bounds(set, each))});
    }
    table.rows.push_back(std::move(row));
  }
  return table;
}

DisplayTable centring_table(const CornerSet& set) {
  DisplayTable table{.headers = {"PCM", "unit", "target", "source", "offset", "tt", "offset"}};
  for (const corner::Goal& goal : set.centring->goals) {
    const std::size_t i = goal.pcm;
    table.rows.push_back({set.pcms[i].name,
                          {set.pcms[i].unit, Tone::Muted},
                          show_number(goal.value),
                          show_number(set.source[i]),
                          show_percent(goal.error(set.source[i]), 2, true),
                          show_number(set.nominal[i]),
                          error_cell(set, *set.centring, i)});
  }
  return table;
}

std::string source_name(SigmaSource source) {
  switch (source) {
    case SigmaSource::Job:
      return "job";
    case SigmaSource::Statistics:
      return "statistics";
    case SigmaSource::Bounds:
      return "bounds";
    case SigmaSource::Sensitivity:
      break;
  }
  return "sensitivity";
}

DisplayTable parameter_table(const CornerSet& set) {
  DisplayTable table{.headers = {"parameter", "varies", "sigma", "sigma from", "tt"}};
  for (const MeasuredCorner& each : set.corners) table.headers.push_back(each.wanted.name);
  for (std::size_t j = 0; j < set.parameters.size(); ++j) {
    const Parameter& parameter = set.parameters[j];
    const corner::Parameter& range = set.problem.parameters[j];
    std::vector<Cell> row{parameter.name,
                          {parameter.description(), Tone::Muted},
                          range.min == range.max ? "-" : show_number(range.sigma, 3),
                          {source_name(set.sigma_sources[j]), Tone::Muted},
                          show_number(parameter.value_at(range.nominal))};
    for (const MeasuredCorner& each : set.corners) {
      const bool bound = !each.wanted.statistical &&
                         bound_side(set.range_in(each, j), set.job.window, each.solution->moves[j]) != 0;
      row.emplace_back(show_number(set.value_in(each, j)), bound ? Tone::Warn : Tone::Plain);
    }
    table.rows.push_back(std::move(row));
  }
  return table;
}

DisplayTable advice_table(const CornerSet& set, std::size_t most) {
  DisplayTable table{
      .headers = {"corner", "parameter to add", "removes", "by moving", "shortfall left", "overshoot left"}};
  for (const MeasuredCorner& each : set.corners) {
    for (std::size_t k = 0; k < std::min(most, each.advice.size()); ++k) {
      const Advice& advice = each.advice[k];
      table.rows.push_back({k == 0 ? each.wanted.name : "", advice.parameter, show_percent(advice.gain, 0),
                            show_percent(advice.change, 1, true), show_percent(advice.remaining.inside, 1),
                            show_percent(advice.remaining.overshoot, 1)});
    }
  }
  return table;
}

}  // namespace cornerkit::app
