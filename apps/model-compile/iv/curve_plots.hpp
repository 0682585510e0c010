// A model's curves over the data, for reports. A PMOS is drawn in magnitudes.
#pragma once

#include <string>
#include <vector>

#include "extract/figures.hpp"
#include "extract/iv_error.hpp"
#include "extract/trace.hpp"
#include "report/report.hpp"

namespace cornerkit::app {

enum class CurveView {
  Transfer,           ///< Id-Vg at the lowest drain bias, by body bias.
  TransferSaturated,  ///< The same at the highest.
  TransferLog,        ///< Both, on a logarithmic axis.
  Output,             ///< Id-Vd at the body bias nearest to zero, by gate voltage.
  Gm,                 ///< Slopes between neighbouring points, of the data and of the model alike.
  Gds,
};

const std::vector<CurveView>& all_curve_views();

/// Adds a figure, a third of the page wide, for each view that the data can fill. `points` are of one size
/// and temperature, and `model` holds a current for each. `title` goes before each view's own.
void plot_curves(Report& report, const std::vector<extract::IvPoint>& points,
                 const std::vector<double>& model, const std::vector<CurveView>& views = all_curve_views(),
                 const std::string& title = {});

/// Adds a section with threshold, Idsat, gds and slope against L, W and temperature, as far as the devices
/// differ. The data at `held_out` sizes are drawn hollow.
void plot_figures(Report& report, const std::string& section,
                  const std::vector<extract::DeviceFigures>& devices,
                  const std::vector<extract::Geometry>& held_out = {});

void plot_trace(Report& report, const extract::Trace& trace, const std::vector<double>& model,
                spice::DeviceType type, bool held_out);

/// "10u/130n", a MOSFET junction's area and perimeter, or nothing for a device without a size.
std::string describe_size(const extract::Trace& trace);

}  // namespace cornerkit::app
