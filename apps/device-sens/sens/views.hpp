// What device-sens makes of an analysis.
#pragma once

#include "device/analysis.hpp"
#include "output/folder.hpp"
#include "output/json.hpp"
#include "report/report.hpp"

namespace cornerkit::app {

void write_device_json(Json& result, const device::Analysis& analysis);
/// Touchstone and CSV files.
void write_device_files(OutputFolder& folder, const device::Analysis& analysis);
/// Those of them from which the other commands make a library: I-V and C-V tables, sigmas and mismatch.
void write_chain_files(OutputFolder& folder, const device::Analysis& analysis);
/// The summary on the terminal, and the report.
void show_device(Report& report, const device::Analysis& analysis);

// Parts of the report.
/// The main sensitivities, and the I-V curves.
void plot_overview(Report& report, const device::Analysis& analysis);
void plot_linear_prediction(Report& report, const device::Analysis& analysis);
void plot_sweeps(Report& report, const device::Analysis& analysis);
void plot_maps(Report& report, const device::Analysis& analysis);

}  // namespace cornerkit::app
