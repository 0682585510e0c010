// What model-compile tells of its result: in the terminal, in result.json and in the report.
#pragma once

#include "cli/command.hpp"
#include "extract/compile.hpp"

namespace cornerkit::app {

/// Errors, curves, parameters, stages, classes and the final check, and the files of the model.
void publish_compilation(Session& session, const extract::Compilation& result);

/// The thesis's Tables 4.7, 4.13 and 4.14.
void publish_comparison(Session& session, const extract::Compilation& result);

void plot_overview(Report& report, const extract::Compilation& result);
void publish_predictions(Session& session, const extract::Compilation& result);
void publish_files(Session& session, const extract::Compilation& result);
void publish_figures(Session& session, const extract::Compilation& result);
void publish_traces(Session& session, const extract::Compilation& result);

void put_errors(Json& into, const extract::ErrorSummary& errors);

/// A row per device and one for all. `json` gains the same.
DisplayTable device_table(Json& json, const std::vector<extract::DeviceErrors>& devices,
                          const extract::ErrorSummary& all, std::optional<double> gds_error);

/// In the terminal and in the report alike.
void show_table(Session& session, const std::string& title, const DisplayTable& table);

Json parameter_values(const extract::CompilePlan& plan, const extract::Point& x);

}  // namespace cornerkit::app
