#include "corners/grid_views.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "cli/log.hpp"
#include "corners/grid_plots.hpp"
#include "table/csv.hpp"

namespace cornerkit::app {
namespace {

using corner::CornerOnGrid;
using corner::GridCheck;

constexpr std::size_t kGridLinesOnTerminal = 4;

std::string margin_text(const GridCheck& check, double margin) {
  return check.in_sigma ? fmt::format("{:.2f} sigma", margin) : show_percent(margin, 1);
}

std::string grid_heading(const GridCheck& check) {
  const auto measured =
      std::ranges::count_if(check.scales, [](const auto& scale) { return !std::isnan(scale.nominal); });
  const std::size_t models = check.grid.families.size();
  return fmt::format("Away from the PCMs: {} points on {} model{}", measured, models, models == 1 ? "" : "s");
}

Cell cover_cell(const CornerOnGrid& corner) {
  if (!corner.cover) return {"-", Tone::Muted};
  if (corner.cover->met) return {"met", Tone::Good};
  return corner.cover->required ? Cell("FAIL", Tone::Bad) : Cell("short", Tone::Warn);
}

// Under a cover, the weakest of the points that it holds.
std::optional<std::size_t> weakest_shown(const CornerOnGrid& corner) {
  return corner.cover && corner.cover->weakest ? corner.cover->weakest : corner.weakest;
}

DisplayTable weakest_table(const CornerSet& set) {
  const GridCheck& check = *set.grid;
  DisplayTable table{.headers = {"corner", "weakest point", "from tt"}};
  if (set.job.cover) table.headers.emplace_back("cover");
  for (std::size_t k = 0; k < check.corners.size(); ++k) {
    const CornerOnGrid& corner = check.corners[k];
    const auto weakest = weakest_shown(corner);
    if (!weakest) continue;
    const double margin = check.margin(k, *weakest);
    table.rows.push_back({set.corners[k].wanted.name,
                          check.grid.points[*weakest].label(),
                          {margin_text(check, margin), margin < 0 ? Tone::Warn : Tone::Plain}});
    if (set.job.cover) table.rows.back().push_back(cover_cell(corner));
  }
  return table;
}

std::vector<std::string> crossing_lines(const CornerSet& set) {
  std::vector<std::string> lines;
  for (const corner::GridCrossing& crossing : set.grid->crossings)
    lines.push_back(crossing_line(set, crossing));
  return lines;
}

std::vector<std::string> change_lines(const CornerSet& set) {
  const GridCheck& check = *set.grid;
  std::vector<std::string> lines;
  for (std::size_t k = 0; k < check.corners.size(); ++k) {
    const std::optional<std::size_t>& point = check.corners[k].most_changed;
    if (!point) continue;
    const MeasuredCorner& each = set.corners[k];
    const double change = check.change(k, *point);
    lines.push_back(change == 0
                        ? fmt::format("{} is the library's own {}, unchanged on the grid", each.wanted.name,
                                      each.revision->sections)
                        : fmt::format("{} differs from the library's own {} by at most {}, in {}",
                                      each.wanted.name, each.revision->sections,
                                      show_percent(change, 2, true), check.grid.points[*point].label()));
  }
  return lines;
}

std::vector<std::string> grid_notes(const GridCheck& check) {
  std::vector<std::string> notes;
  for (const std::string& model : check.grid.left_out) notes.push_back("left out " + model);
  notes.insert(notes.end(), check.grid.notes.begin(), check.grid.notes.end());
  return notes;
}

void print_some(const std::vector<std::string>& lines, Tone tone) {
  for (std::size_t n = 0; n < std::min(lines.size(), kGridLinesOnTerminal); ++n) print_line(lines[n], tone);
  if (lines.size() > kGridLinesOnTerminal)
    print_line(fmt::format("and {} more in the report", lines.size() - kGridLinesOnTerminal), tone);
}

Json margin_json(const GridCheck& check, std::size_t corner, std::size_t point) {
  return Json::object({{"point", check.grid.points[point].label()}, {"margin", check.margin(corner, point)}});
}

void record_corner_on_grid(Json& json, const CornerSet& set, std::size_t k) {
  const GridCheck& check = *set.grid;
  const CornerOnGrid& corner = check.corners[k];
  if (corner.weakest) json["weakest"] = margin_json(check, k, *corner.weakest);
  if (corner.most_changed) {
    json["most_changed"] = Json::object({{"point", check.grid.points[*corner.most_changed].label()},
                                         {"change", check.change(k, *corner.most_changed)}});
  }
  if (!corner.cover) return;

  Json cover = Json::object(
      {{"sigmas", corner.cover->sigmas}, {"required", corner.cover->required}, {"met", corner.cover->met}});
  if (corner.cover->weakest) cover["weakest"] = margin_json(check, k, *corner.cover->weakest);
  if (const std::string line = cover_line(set, k); !line.empty()) cover["text"] = line;
  json["cover"] = std::move(cover);
}

}  // namespace

void print_grid(const CornerSet& set) {
  print_line();
  print_line(grid_heading(*set.grid));
  if (const DisplayTable table = weakest_table(set); !table.rows.empty()) print_table(table);
  for (const std::string& line : change_lines(set)) print_line(line);
  print_some(crossing_lines(set), Tone::Warn);
  print_some(grid_notes(*set.grid), Tone::Muted);
}

void add_grid_facts(std::vector<Fact>& facts, const CornerSet& set) {
  const GridCheck& check = *set.grid;
  std::optional<std::pair<double, std::size_t>> least;
  for (std::size_t k = 0; k < check.corners.size(); ++k) {
    const std::optional<std::size_t> point = weakest_shown(check.corners[k]);
    if (point && (!least || check.margin(k, *point) < least->first)) least = {check.margin(k, *point), k};
  }
  if (least) {
    facts.push_back({"Weakest on the grid",
                     margin_text(check, least->first) + " in " + set.corners[least->second].wanted.name,
                     least->first < 0 ? Tone::Warn : Tone::Plain});
  }
  if (!check.crossings.empty())
    facts.push_back({"Quantities that cross", std::to_string(check.crossings.size()), Tone::Warn});
}

void report_grid(Report& report, const CornerSet& set) {
  const GridCheck& check = *set.grid;
  report.section("Away from the PCMs");
  report_grid_plots(report, set);
  report.subsection("Weakest points");
  if (const DisplayTable table = weakest_table(set); !table.rows.empty()) {
    const std::string unit = check.in_sigma ? "In sigmas of the job's own process variation."
                                            : "In per cent, since not every parameter has a known sigma.";
    report.table(table, unit +
                            " Below zero is the wrong side of tt. Drain and diode capacitance and beta count "
                            "only where a cover holds them.");
  }
  for (const std::string& line : change_lines(set)) report.text(line + '.');
  if (!check.crossings.empty()) report.list(crossing_lines(set));
  if (const std::vector<std::string> notes = grid_notes(check); !notes.empty()) report.list(notes);
}

void record_grid(Json& result, const CornerSet& set) {
  const GridCheck& check = *set.grid;
  Json json = Json::object({{"points", check.grid.points.size()},
                            {"unit", check.in_sigma ? "sigma" : "fraction"},
                            {"cover", set.job.cover},
                            {"crossings", Json::array()},
                            {"notes", grid_notes(check)}});
  for (const corner::GridCrossing& crossing : check.crossings) {
    const spice::GridPoint& point = check.grid.points[crossing.worst];
    json["crossings"].push_back(Json::object({{"text", crossing_line(set, crossing)},
                                              {"model", check.grid.families[point.family].name},
                                              {"quantity", point.quantity},
                                              {"difference", crossing.difference},
                                              {"points", crossing.points}}));
  }
  result["grid"] = std::move(json);
  for (std::size_t k = 0; k < check.corners.size(); ++k)
    record_corner_on_grid(result["corners"][set.corners[k].wanted.name], set, k);
}

std::string grid_csv(const CornerSet& set) {
  const GridCheck& check = *set.grid;
  CsvWriter csv;
  csv.texts({"model", "quantity", "w", "l", "temperature", "vgs", "held", "tt"});
  for (const MeasuredCorner& each : set.corners) {
    csv.texts({each.wanted.name, each.wanted.name + (check.in_sigma ? " (sigma)" : " (fraction)")});
    if (each.revision) csv.texts({each.wanted.name + " (start)"});
  }
  csv.end_row();

  const double blank = std::nan("");
  for (std::size_t i = 0; i < check.scales.size(); ++i) {
    const spice::GridPoint& point = check.grid.points[i];
    const spice::Measurement& at = point.measurement;
    csv.texts({check.grid.families[point.family].name, point.quantity});
    csv.numbers({at.device.w.value_or(blank), at.device.l.value_or(blank), at.temperature,
                 at.vgs.value_or(blank), check.scales[i].held ? 1.0 : 0.0, check.scales[i].nominal});
    for (const CornerOnGrid& corner : check.corners) {
      csv.numbers({corner.values[i], check.offset(i, corner.values[i])});
      if (!corner.start.empty()) csv.numbers({corner.start[i]});
    }
    csv.end_row();
  }
  return csv.take();
}

}  // namespace cornerkit::app
