#include "compile/publish.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "iv/curve_plots.hpp"
#include "pcm/libraries.hpp"
#include "spice/number.hpp"
#include "spice/text.hpp"
#include "table/cell.hpp"
#include "table/csv.hpp"

namespace cornerkit::app {
namespace {

using extract::Compilation;
using extract::CompilePlan;
using extract::DeviceErrors;
using extract::ErrorSummary;
using extract::IvPoint;
using extract::pick;

constexpr std::size_t kMostPlotted = 16;
/// A headline error of a capacitance or another current above this is set in the colour of a warning.
constexpr double kMarkedRms = 0.2;

std::string show_decades(const ErrorSummary& errors) {
  return errors.subthreshold_points > 0 ? fmt::format("{:.3f}", errors.subthreshold_rms) : "-";
}

Json point_json(const IvPoint& p) {
  return Json::object({{"w", p.w},
                       {"l", p.l},
                       {"temperature", p.temperature},
                       {"vgs", p.vgs},
                       {"vds", p.vds},
                       {"vbs", p.vbs}});
}

/// Returns a remark per parameter.
std::vector<std::string> publish_redundancy(Session& session, const CompilePlan& plan,
                                            const extract::IvFitSummary& fit) {
  std::vector<std::string> remarks(fit.x.size());
  Json& sets = session.result["redundant"] = Json::array();
  if (!fit.uncertainty) return remarks;
  for (const std::vector<std::size_t>& set : fit.uncertainty->redundant) {
    std::vector<std::string> names;
    for (const std::size_t j : set) {
      names.push_back(plan.parameters()[j].name);
      remarks[j] = set.size() == 1 ? "no effect" : "redundant";
    }
    sets.push_back(names);
  }
  return remarks;
}

/// What a value is, where it is not the parameter itself.
std::string change_of(const CompilePlan& plan, std::size_t j) {
  if (plan.builtin) return {};
  const spice::Variation::Kind kind = plan.card.variations[j].kind;
  return kind == spice::Variation::Kind::Shift   ? "shift"
         : kind == spice::Variation::Kind::Scale ? "scale"
                                                 : "";
}

void publish_parameters(Session& session, const CompilePlan& plan, const extract::IvFitSummary& fit,
                        bool is_one_card) {
  const std::vector<std::string> remarks = publish_redundancy(session, plan, fit);
  DisplayTable table{{"parameter", "value", "unit", "std. error", "start", "note"}};
  for (std::size_t j = 0; j < fit.x.size(); ++j) {
    const extract::Parameter& parameter = plan.parameters()[j];
    // A term that only bins use is zero on the card for all sizes.
    const bool is_idle_term = parameter.is_fixed() && parameter.start == 0 &&
                              std::ranges::count(plan.card.binned, parameter.name.substr(1)) > 0;
    if (is_idle_term) continue;
    const double error = fit.uncertainty ? fit.uncertainty->standard_errors[j].value_or(NAN) : NAN;
    const bool at_bound =
        !parameter.is_fixed() && (fit.x[j] == parameter.lower || fit.x[j] == parameter.upper);
    std::vector<std::string> notes{change_of(plan, j), parameter.is_fixed() ? "fixed" : "",
                                   at_bound ? "at a bound" : "", remarks[j]};
    std::erase(notes, "");
    const std::string unit = plan.builtin ? parameters_of(*plan.builtin)[j].unit : "";
    table.rows.push_back(
        {parameter.name,
         show_number(fit.x[j]),
         unit,
         show_number(error, 2),
         show_number(parameter.start),
         {spice::join(notes, ", "), at_bound || !remarks[j].empty() ? Tone::Warn : Tone::Plain}});
    Json& entry = session.result["parameters"][parameter.name] =
        Json::object({{"value", fit.x[j]},
                      {"standard_error", error},
                      {"start", parameter.start},
                      {"min", parameter.lower},
                      {"max", parameter.upper},
                      {"fixed", parameter.is_fixed()},
                      {"at_bound", at_bound}});
    if (!change_of(plan, j).empty()) entry["change"] = change_of(plan, j);
  }
  if (!plan.builtin) {
    table.headers.erase(table.headers.begin() + 2);
    for (std::vector<Cell>& row : table.rows) row.erase(row.begin() + 2);
  }
  session.report.section("Parameters");
  show_table(session, is_one_card ? "Parameters" : "Parameters of the fit to all sizes", table);
  if (!plan.card.notes.empty()) session.report.list(plan.card.notes);
}

void publish_correlations(Session& session, const CompilePlan& plan, const Compilation& result) {
  DisplayTable table{{"parameter", "with", "correlation"}};
  Json& pairs = session.result["correlated"] = Json::array();
  for (const auto& [a, b, correlation] : result.correlated) {
    const std::vector names{plan.parameters()[a].name, plan.parameters()[b].name};
    table.rows.push_back({names[0], names[1], fmt::format("{:+.5f}", correlation)});
    pairs.push_back(Json::object({{"parameters", names}, {"correlation", correlation}}));
  }
  if (!table.rows.empty())
    session.report.table(table, "Nearly redundant pairs: a change in one is almost made good by the other");
}

void publish_stages(Session& session, const extract::IvFitSummary& fit) {
  DisplayTable table{
      {"stage", "parameters", "points", "objective before", "after", "iterations", "evaluations", "end"}};
  for (const extract::StageSummary& stage : fit.stages) {
    const extract::MinimiseSummary& run = stage.minimiser;
    const std::string end = stage.skipped() ? "skipped" : std::string(describe(run.stop));
    table.rows.push_back({stage.name, std::to_string(stage.parameters), std::to_string(stage.points),
                          show_number(run.initial_objective), show_number(run.objective),
                          std::to_string(run.iterations), std::to_string(run.evaluations), end});
    session.result["stages"].push_back(Json::object({{"name", stage.name},
                                                     {"parameters", stage.parameters},
                                                     {"points", stage.points},
                                                     {"initial_objective", run.initial_objective},
                                                     {"objective", run.objective},
                                                     {"iterations", run.iterations},
                                                     {"evaluations", run.evaluations},
                                                     {"jacobians", run.jacobians},
                                                     {"stop", end}}));
  }
  session.report.table(table, "Stages");
}

void publish_manual(Session& session, const CompilePlan& plan, const extract::ManualFit& manual) {
  session.result["manual"] = Json::object({{"objective", manual.objective},
                                           {"rms", manual.rms},
                                           {"parameters", parameter_values(plan, manual.x)}});
  const std::string line =
      fmt::format("The manual recipe of tangents and averages gives {} RMS.", show_percent(manual.rms));
  session.report.text(line);
  print_line(line);
}

void publish_classes(Session& session, const CompilePlan& plan, const Compilation& result) {
  if (result.classes.empty()) return;
  session.report.section("Size classes");
  DisplayTable errors{{"class", "points", "RMS", "worst"}};
  DisplayTable values{{"parameter"}};
  for (const extract::Parameter& parameter : plan.parameters()) values.rows.push_back({parameter.name});
  for (const auto& [sizes, x, summary] : result.classes) {
    const bool empty = summary.points == 0;
    errors.rows.push_back({describe_class(sizes), std::to_string(summary.points),
                           empty ? "-" : show_percent(summary.rms),
                           empty ? "-" : show_percent(summary.worst)});
    values.headers.push_back(describe_class(sizes));
    for (std::size_t j = 0; j < x.size(); ++j) values.rows[j].emplace_back(show_number(x[j]));
    Json& entry =
        session.result["classes"].emplace_back(Json::object({{"w_min", sizes.w_min},
                                                             {"w_max", sizes.w_max},
                                                             {"l_min", sizes.l_min},
                                                             {"l_max", sizes.l_max},
                                                             {"parameters", parameter_values(plan, x)}}));
    put_errors(entry, summary);
  }
  session.result["unclassed_rms"] = result.fit.errors.rms;
  show_table(session,
             fmt::format("Classes (one set of parameters gives {} RMS)", show_percent(result.fit.errors.rms)),
             errors);
  session.report.table(values, "Parameters per class");
  DisplayTable jumps{{"from", "to", "RMS jump", "worst", "at"}};
  for (const extract::EdgeJump& edge : result.jumps) {
    jumps.rows.push_back({describe_class(plan.classes[edge.below]), describe_class(plan.classes[edge.above]),
                          show_percent(edge.jump.rms), show_percent(edge.jump.worst),
                          describe_point(edge.worst_at)});
    session.result["jumps"].push_back(Json::object({{"below", edge.below},
                                                    {"above", edge.above},
                                                    {"across", edge.across_width ? "w" : "l"},
                                                    {"edge", edge.edge},
                                                    {"rms", edge.jump.rms},
                                                    {"worst", edge.jump.worst},
                                                    {"worst_at", point_json(edge.worst_at)}}));
  }
  show_table(session, "Jump in current at each edge", jumps);
}

void publish_bins(Session& session, const Compilation& result) {
  session.result["bins"] = result.bins.size();
  session.result["unclassed_rms"] = result.fit.errors.rms;
  const std::string line = fmt::format(
      "One card gives {} RMS, so it is written as {} bins that meet without a jump; `bins: false` keeps it "
      "whole.",
      show_percent(result.fit.errors.rms), result.bins.size());
  session.report.section("Bins");
  session.report.text(line);
  print_line(line);
  if (result.mismatch.empty()) return;

  DisplayTable table{{"W/L", "current, RMS", "vth0 (mV)"}};
  for (const auto& [size, rms, vth0] : result.mismatch) {
    table.rows.push_back({spice::format_engineering(size.w) + '/' + spice::format_engineering(size.l),
                          show_percent(rms), fmt::format("{:+.1f}", 1e3 * vth0)});
    session.result["mismatch"].push_back(
        Json::object({{"w", size.w}, {"l", size.l}, {"rms", rms}, {"vth0", vth0}}));
  }
  session.report.text(describe_mismatch(result));
  session.report.table(table, "Left out as mismatch: each device against the trend");
  print_line(describe_mismatch(result));
}

Tone rms_tone(const spice::Verdict& verdict, const std::string& name) {
  const auto check = std::ranges::find(verdict.checks, name, &spice::Check::name);
  return check == verdict.checks.end() ? Tone::Plain : check->passed ? Tone::Good : Tone::Bad;
}

std::string describe_floor(const extract::ErrorMeasure& measure) {
  std::vector<std::string> floors;
  if (measure.floor > 0) floors.push_back(spice::format_engineering(measure.floor) + 'A');
  if (measure.floor_per_square > 0)
    floors.push_back(spice::format_engineering(measure.floor_per_square) + "A x W/L");
  return spice::join(floors, " or ");
}

/// The error on unseen data comes first: it is the one that a designer will meet.
void publish_headline(Session& session, const Compilation& result) {
  std::vector<Fact> facts;
  if (const extract::Prediction* unseen = result.prediction()) {
    const bool is_holdout = result.holdout && unseen == &*result.holdout;
    facts.push_back({is_holdout ? "Held-out RMS error" : "RMS error at unseen sizes",
                     show_percent(unseen->errors.rms), rms_tone(result.verdict, extract::kHeldOutRmsCheck)});
    if (unseen->gds_error) facts.push_back({"Median gds error there", show_percent(*unseen->gds_error, 1)});
  }
  for (const auto& [quantity, errors] : result.holdout.value_or(extract::Prediction()).traces.totals)
    facts.push_back({fmt::format("Held-out {}, RMS", describe(quantity)), show_percent(errors.rms)});
  if (facts.empty()) facts.push_back({"Error on unseen data", "not measured", Tone::Warn});

  if (const ErrorSummary& all = result.errors; all.points > 0) {
    facts.insert(facts.end(), {{"RMS error of the fit", show_percent(all.rms),
                                rms_tone(result.verdict, extract::kRmsCheck)},
                               {"Worst error of the fit", show_percent(all.worst)}});
    if (all.subthreshold_points > 0) facts.push_back({"Subthreshold RMS", show_decades(all) + " decades"});
  }
  for (const auto& [quantity, errors] : result.traces.totals)
    facts.push_back({fmt::format("Fitted {}, RMS", describe(quantity)), show_percent(errors.rms),
                     errors.rms > kMarkedRms ? Tone::Warn : Tone::Plain});
  session.report.section("Result");
  session.report.facts(facts);
  plot_overview(session.report, result);
  session.report.list(describe_errors(result));
  session.report.list(describe_parts(result.parts));
  for (const auto& [name, origin] : result.parts) session.result["parts"][header_key(name)] = name_of(origin);
}

void publish_errors(Session& session, const CompilePlan& plan, const Compilation& result) {
  const IvPoint& worst = plan.points[result.errors.worst_point];
  session.result["objective"] = result.objective;
  put_errors(session.result, result.errors);
  session.result["worst_at"] = point_json(worst);
  session.report.text(
      fmt::format("{} is fitted to {}. An error is relative to the data's current, or to the floor of {} if "
                  "that is larger. The objective is {}, and the worst error is at {}.",
                  plan.target, plan.source, describe_floor(plan.options.error), show_number(result.objective),
                  describe_point(worst)));
  show_table(session, "Errors at a floor of " + describe_floor(plan.options.error),
             device_table(session.result, result.devices, result.errors, result.gds_error));
}

void write_curves(Session& session, const Compilation& result) {
  CsvWriter csv;
  csv.texts({"w", "l", "temperature", "vgs", "vds", "vbs", "id", "id_model", "error"});
  if (result.holdout) csv.text("held_out");
  csv.end_row();
  const auto add = [&](const std::vector<IvPoint>& points, const std::vector<double>& currents,
                       double held_out) {
    for (std::size_t i = 0; i < points.size(); ++i) {
      const IvPoint& p = points[i];
      csv.numbers({p.w, p.l, p.temperature, p.vgs, p.vds, p.vbs, p.id, currents[i],
                   result.plan.options.error.relative_error(p, currents[i])});
      if (result.holdout) csv.number(held_out);
      csv.end_row();
    }
  };
  add(result.plan.points, result.currents, 0);
  if (result.holdout) add(result.holdout->points, result.holdout->currents, 1);
  session.output().write("curves.csv", csv.str());
}

void plot_devices(Session& session, std::vector<DeviceErrors> devices, const std::vector<IvPoint>& points,
                  const std::vector<double>& currents, const char* role) {
  if (devices.size() > kMostPlotted) {
    session.report.text(fmt::format("The {} worst of {} devices are drawn; curves.csv holds them all.",
                                    kMostPlotted, devices.size()));
    std::ranges::stable_sort(devices, std::greater(),
                             [](const DeviceErrors& device) { return device.errors.rms; });
    devices.resize(kMostPlotted);
  }
  for (const auto& [device, errors, gds] : devices) {
    session.report.subsection(fmt::format("W/L = {}{}: RMS {}, worst {}", device.label, role,
                                          show_percent(errors.rms), show_percent(errors.worst)));
    plot_curves(session.report, pick(points, device.indices), pick(currents, device.indices));
  }
}

void publish_curves(Session& session, const CompilePlan& plan, const Compilation& result) {
  session.report.section("Curves");
  session.report.text(
      "Points are the source and lines the compiled model. gm and gds are slopes between neighbouring "
      "points, for both.");
  if (const auto& held = result.holdout)
    plot_devices(session, held->devices, held->points, held->currents, ", held out");
  plot_devices(session, result.devices, plan.points, result.currents, "");
  write_curves(session, result);
}

void publish_library(Session& session, const Compilation& result) {
  const extract::WrittenCheck& check = result.written;
  write_libraries(session, result.library);
  session.result["verification"] =
      Json::object({{"points", check.points}, {"deviation", check.deviation}, {"rms", check.rms}});
  session.report.section("Written library");
  session.report.text(fmt::format("Simulated afresh at {} points: {}.", check.points, check.detail),
                      check.agrees ? Tone::Plain : Tone::Warn);
  std::string usage = result.usage;
  usage.replace(usage.find(kLibraryName), std::string_view(kLibraryName).size(), session.library.file());
  // The PSpice and LTspice modes have no sections, and load the file that holds tt alone.
  if (!spice::Mode(result.plan.card.card.simulator.ngspice.compatibility).has_sections()) {
    const std::string file = std::filesystem::path(session.library.file()).replace_extension(".tt.lib");
    usage.replace(0, usage.find('\n'), ".include " + file);
  }
  session.report.code(usage);
  if (!result.verilog_a) return;

  session.output().write("models.va", *result.verilog_a);
  session.report.text(
      session.library.file_for("models.va") +
      " holds the same equations in Verilog-A. It was not simulated: that takes an ngspice built "
      "with OSDI.");
}

}  // namespace

void put_errors(Json& into, const ErrorSummary& errors) {
  into["points"] = errors.points;
  into["rms"] = errors.rms;
  into["worst"] = errors.worst;
  Json& subthreshold = into["subthreshold"];
  if (errors.subthreshold_points == 0) return;
  subthreshold["points"] = errors.subthreshold_points;
  subthreshold["rms_decades"] = errors.subthreshold_rms;
  subthreshold["worst_decades"] = errors.subthreshold_worst;
}

DisplayTable device_table(Json& json, const std::vector<DeviceErrors>& devices, const ErrorSummary& all,
                          std::optional<double> gds_error) {
  DisplayTable table{{"W/L", "points", "RMS", "worst", "subthreshold RMS (decades)", "gds (median)"}};
  const auto add_row = [&](const std::string& label, const ErrorSummary& errors, std::optional<double> gds) {
    table.rows.push_back({label, std::to_string(errors.points), show_percent(errors.rms),
                          show_percent(errors.worst), show_decades(errors),
                          show_percent(gds.value_or(NAN), 1)});
  };
  for (const auto& [device, errors, gds] : devices) {
    add_row(device.label, errors, gds);
    put_errors(json["geometries"].emplace_back(Json::object({{"w", device.size.w},
                                                             {"l", device.size.l},
                                                             {"temperature", device.temperature},
                                                             {"gds_error", gds.value_or(NAN)}})),
               errors);
  }
  add_row("all", all, gds_error);
  json["gds_error"] = gds_error.value_or(NAN);
  return table;
}

void show_table(Session& session, const std::string& title, const DisplayTable& table) {
  print_line(title);
  print_table(table);
  print_line();
  session.report.table(table, title);
}

Json parameter_values(const CompilePlan& plan, const extract::Point& x) {
  Json values = Json::object();
  for (std::size_t j = 0; j < x.size(); ++j) values[plan.parameters()[j].name]["value"] = x[j];
  return values;
}

void publish_compilation(Session& session, const Compilation& result) {
  const CompilePlan& plan = result.plan;
  session.result["source"] = plan.source;
  session.result["target"] = plan.target;
  session.result["name"] = plan.name();
  session.result["points_left_out"] = plan.left_out;
  session.result["search"] = plan.builtin || result.searched_own_equations ? "equations" : "ngspice";

  publish_headline(session, result);
  publish_figures(session, result);
  publish_traces(session, result);
  if (!plan.points.empty()) session.report.section("Errors by size");
  publish_predictions(session, result);
  if (!plan.points.empty()) publish_errors(session, plan, result);
  publish_files(session, result);
  if (!plan.points.empty()) publish_curves(session, plan, result);
  publish_parameters(session, plan, result.fit, plan.classes.empty() && result.bins.empty());
  publish_correlations(session, plan, result);
  publish_stages(session, result.fit);
  if (result.manual) publish_manual(session, plan, *result.manual);
  publish_classes(session, plan, result);
  if (!result.bins.empty()) publish_bins(session, result);
  if (!result.comparison.empty()) publish_comparison(session, result);
  publish_library(session, result);

  for (const auto& lines : {describe_parts(result.parts), describe_errors(result)}) {
    for (const std::string& line : lines) print_line(line);
  }
  if (plan.points.empty()) return;
  print_line(fmt::format("{} fitted to {}: objective {}, RMS error {}, worst {}", plan.target, plan.source,
                         show_number(result.objective), show_percent(result.errors.rms),
                         show_percent(result.errors.worst)));
}

}  // namespace cornerkit::app
