// The views of what was not fitted and of the data themselves: predictions, files, findings and traces.
#include <algorithm>
#include <cmath>
#include <filesystem>

#include "compile/publish.hpp"
#include "iv/bench_file.hpp"
#include "iv/curve_plots.hpp"
#include "spice/number.hpp"
#include "table/csv.hpp"

namespace cornerkit::app {
namespace {

using extract::Compilation;
using extract::Trace;
using extract::TraceComparison;

constexpr std::size_t kMostPlottedTraces = 60;
/// The terminal shows this many files, the worst ones.
constexpr std::size_t kMostPrintedFiles = 10;

std::string base_name(const std::string& file) {
  return std::filesystem::path(file).filename().string();
}

Json trace_errors_json(const extract::TraceErrors& errors) {
  return Json::object({{"points", errors.points}, {"rms", errors.rms}, {"worst", errors.worst}});
}

void put_totals(Json& into, const TraceComparison& traces) {
  for (const auto& [quantity, errors] : traces.totals)
    into["quantities"][std::string(name_of(quantity))] = trace_errors_json(errors);
}

void publish_prediction(Session& session, const char* key, const std::string& title,
                        const extract::Prediction& prediction) {
  Json& json = session.result[key] = Json::object();
  put_totals(json, prediction.traces);
  if (prediction.points.empty()) return;
  put_errors(json, prediction.errors);
  show_table(session, title, device_table(json, prediction.devices, prediction.errors, prediction.gds_error));
}

/// Rows come with their RMS errors, by which the terminal chooses.
void show_worst(Session& session, const std::string& title, DisplayTable table,
                const std::vector<double>& rms) {
  if (table.rows.size() <= kMostPrintedFiles) return show_table(session, title, table);
  session.report.table(table, title);

  std::vector<std::size_t> order(rms.size());
  for (std::size_t k = 0; k < order.size(); ++k) order[k] = k;
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t k) { return rms[k]; });
  order.resize(kMostPrintedFiles);
  table.rows = extract::pick(table.rows, order);
  print_line(fmt::format("{}: the {} worst of {}", title, kMostPrintedFiles, rms.size()));
  print_table(table);
  print_line();
}

Json figures_json(const extract::Figures& figures) {
  return Json::object({{"threshold", figures.threshold.value_or(NAN)},
                       {"idsat", figures.idsat.value_or(NAN)},
                       {"gds", figures.gds.value_or(NAN)},
                       {"slope", figures.slope.value_or(NAN)}});
}

}  // namespace

void publish_predictions(Session& session, const Compilation& result) {
  if (result.holdout) publish_prediction(session, "holdout", "Held-out data", *result.holdout);
  if (!result.cross_validation) return;
  publish_prediction(session, "cross_validation", "Cross-validation: each size by a fit that did not see it",
                     *result.cross_validation);
  session.result["cross_validation"]["folds"] = result.plan.folds.size();
}

void publish_files(Session& session, const Compilation& result) {
  Json& findings = session.result["findings"] = Json::array();
  if (result.files.empty() && result.plan.findings.empty()) return;
  session.report.section("Data files");
  std::vector<std::string> lines;
  for (const auto& [kind, file, left_out, message] : result.plan.findings) {
    findings.push_back(Json::object(
        {{"kind", name_of(kind)}, {"file", file}, {"points_left_out", left_out}, {"message", message}}));
    lines.push_back(base_name(file) + ": " + message);
  }
  if (!lines.empty()) session.report.list(lines);

  DisplayTable table{{"file", "points", "noise", "RMS", "worst", ""}};
  std::vector<double> rms;
  for (const auto& [file, held_out, noise, errors] : result.files) {
    table.rows.push_back({base_name(file), std::to_string(errors.points),
                          noise > 0 ? spice::format_engineering(noise, 2) + 'A' : "-",
                          show_percent(errors.rms), show_percent(errors.worst), held_out ? "held out" : ""});
    rms.push_back(errors.rms);
    put_errors(session.result["files"].emplace_back(
                   Json::object({{"file", file}, {"held_out", held_out}, {"noise", noise}})),
               errors);
  }
  if (!table.rows.empty()) show_worst(session, "Errors per file", table, rms);
}

void publish_figures(Session& session, const Compilation& result) {
  for (const auto& [size, temperature, data, model] : result.figures) {
    session.result["figures"].push_back(Json::object({{"w", size.w},
                                                      {"l", size.l},
                                                      {"temperature", temperature},
                                                      {"data", figures_json(data)},
                                                      {"model", figures_json(model)}}));
  }
  std::vector<extract::Geometry> held_out;
  if (result.holdout) held_out = extract::geometries_of(result.holdout->points);
  const std::vector<extract::Geometry> fitted = extract::geometries_of(result.plan.points);
  std::erase_if(held_out,
                [&](const extract::Geometry& size) { return std::ranges::count(fitted, size) > 0; });
  plot_figures(session.report, "Against size and temperature", result.figures, held_out);
}

void publish_traces(Session& session, const Compilation& result) {
  std::vector<Trace> traces = result.plan.traces;
  TraceComparison all = result.traces;
  if (const auto& held = result.holdout) {
    traces.insert(traces.end(), result.plan.held_out_traces.begin(), result.plan.held_out_traces.end());
    all.values.insert(all.values.end(), held->traces.values.begin(), held->traces.values.end());
    all.errors.insert(all.errors.end(), held->traces.errors.begin(), held->traces.errors.end());
  }
  if (traces.empty()) return;
  put_totals(session.result, result.traces);

  const spice::DeviceType type = result.plan.card.card.device.type;
  const std::string_view letters = terminal_letters(type);
  CsvWriter csv;
  csv.texts({"file", "name", "w", "l", "temperature"});
  for (const char letter : letters) {
    if (letter != ' ') csv.text(std::string{'v', letter});
  }
  csv.texts({"value", "model", "error", "held_out"}).end_row();

  DisplayTable table{{"file", "trace", "size", "T (C)", "points", "RMS", "worst", ""}};
  std::vector<double> rms;
  for (std::size_t k = 0; k < traces.size(); ++k) {
    const Trace& trace = traces[k];
    const bool held_out = k >= result.plan.traces.size();
    const extract::TraceErrors& errors = all.errors[k];
    table.rows.push_back({base_name(trace.file), trace.name, describe_size(trace),
                          fmt::format("{:g}", trace.temperature), std::to_string(errors.points),
                          show_percent(errors.rms), show_percent(errors.worst), held_out ? "held out" : ""});
    rms.push_back(errors.rms);
    session.result["traces"]
        .emplace_back(trace_errors_json(errors))
        .update(Json::object({{"file", trace.file},
                              {"name", trace.name},
                              {"quantity", name_of(trace.quantity)},
                              {"w", trace.w.value_or(NAN)},
                              {"l", trace.l.value_or(NAN)},
                              {"temperature", trace.temperature},
                              {"noise", trace.noise},
                              {"held_out", held_out}}));

    for (std::size_t i = 0; i < trace.readings.size(); ++i) {
      const extract::Reading& reading = trace.readings[i];
      csv.texts({base_name(trace.file), trace.name})
          .numbers({trace.w.value_or(NAN), trace.l.value_or(NAN), trace.temperature});
      for (std::size_t t = 0; t < letters.size(); ++t) {
        if (letters[t] != ' ') csv.number(reading.volts[t]);
      }
      csv.numbers({reading.value, all.values[k][i], relative_error(reading, all.values[k][i]),
                   held_out ? 1.0 : 0.0})
          .end_row();
    }
  }
  session.output().write("traces.csv", csv.str());

  session.report.section(spice::is_mosfet(type) ? "Capacitances and junctions" : "Traces");
  if (traces.size() > kMostPlottedTraces)
    session.report.text(fmt::format("The first {} of {} traces are drawn; traces.csv holds them all.",
                                    kMostPlottedTraces, traces.size()));
  for (std::size_t k = 0; k < std::min(traces.size(), kMostPlottedTraces); ++k)
    plot_trace(session.report, traces[k], all.values[k], type, k >= result.plan.traces.size());
  show_worst(session, "Errors per trace", table, rms);
}

}  // namespace cornerkit::app
