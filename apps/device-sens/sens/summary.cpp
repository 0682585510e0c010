// The tables of device-sens, on the terminal and in the report.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>

#include "cli/log.hpp"
#include "device/variability.hpp"
#include "sens/structure.hpp"
#include "sens/views.hpp"

namespace cornerkit::app {
namespace {

/// Rows of the table of points. points.csv has them all.
constexpr std::size_t kMostRowsPrinted = 20;
constexpr std::size_t kMostRowsShown = 200;

std::vector<std::size_t> every(const device::Quantities& quantities) {
  std::vector<std::size_t> all(quantities.size());
  std::iota(all.begin(), all.end(), 0);
  return all;
}

bool has_sigmas(const device::Plan& plan) {
  return plan.random_dopants ||
         std::ranges::any_of(plan.parameters, [](const auto& p) { return p.sigma.has_value(); });
}

/// The change for 1% more of each parameter: in per cent, but in dB for the gain.
DisplayTable effect_table(const device::Analysis& analysis, const std::vector<std::size_t>& shown) {
  const device::Plan& plan = analysis.plan;
  const device::Quantities& quantities = analysis.quantities;
  const device::OperatingPoint& point = analysis.first();
  const std::vector<double> sigma = device::standard_deviations(point.covariance());
  DisplayTable table{{"Quantity", "Nominal", "Unit"}};
  for (const device::VariedValue& parameter : plan.parameters)
    table.headers.push_back(parameter.nominal.name);
  if (has_sigmas(plan)) table.headers.emplace_back("Sigma");
  for (const std::size_t i : shown) {
    std::vector<Cell> row{quantities[i].label(), show_number(point.nominal[i]), quantities[i].unit};
    for (std::size_t p = 0; p < plan.parameters.size(); ++p) {
      const double change = point.slopes[p][i] * plan.parameters[p].nominal.value / 100;
      row.emplace_back(quantities[i].unit == "dB" ? fmt::format("{:+.3f} dB", change)
                                                  : show_percent(change / point.nominal[i], 3, true));
    }
    if (has_sigmas(plan)) row.emplace_back(show_number(sigma[i], 3));
    table.rows.push_back(std::move(row));
  }
  return table;
}

/// A row for each size. The nominal one has the change for 1% more of each parameter.
DisplayTable threshold_table(const device::Analysis& analysis) {
  const device::Plan& plan = analysis.plan;
  DisplayTable table{{"Gate length", "Threshold", "Sigma from dopants", "Mismatch of a pair"}};
  for (const device::VariedValue& parameter : plan.parameters)
    table.headers.push_back(parameter.nominal.name);
  for (const device::Threshold& size : analysis.thresholds) {
    std::vector<Cell> row{device::with_prefix(size.length, "m"), device::with_prefix(size.voltage, "V"),
                          device::with_prefix(size.from_dopants, "V"),
                          device::with_prefix(size.mismatch_coefficient(), "V µm")};
    for (std::size_t p = 0; p < size.slopes.size(); ++p)
      row.emplace_back(device::with_prefix(size.slopes[p] * plan.parameters[p].nominal.value / 100, "V"));
    table.rows.push_back(std::move(row));
  }
  return table;
}

DisplayTable slope_table(const device::Analysis& analysis) {
  const device::Plan& plan = analysis.plan;
  const device::Quantities& quantities = analysis.quantities;
  DisplayTable table{{"Quantity", "Unit"}};
  for (const device::VariedValue& parameter : plan.parameters) {
    const device::NamedValue& value = parameter.nominal;
    table.headers.push_back(value.unit.empty() ? value.name
                                               : fmt::format("{} (per {})", value.name, value.unit));
  }
  for (const std::size_t i : every(quantities)) {
    std::vector<Cell> row{quantities[i].label(), quantities[i].unit};
    for (const std::vector<double>& slopes : analysis.first().slopes)
      row.emplace_back(show_number(slopes[i]));
    table.rows.push_back(std::move(row));
  }
  return table;
}

DisplayTable point_table(const device::Analysis& analysis, std::size_t most) {
  const device::Quantities& quantities = analysis.quantities;
  DisplayTable table{{"Point"}};
  for (const std::size_t i : quantities.of_figures())
    table.headers.push_back(fmt::format("{} ({})", quantities[i].label(), quantities[i].unit));
  for (const device::OperatingPoint& point : analysis.points) {
    if (table.rows.size() == most) {
      table.rows.push_back(
          {{fmt::format("{} more in points.csv", analysis.points.size() - most), Tone::Muted}});
      break;
    }
    std::vector<Cell>& row = table.rows.emplace_back(1, analysis.describe(point));
    for (const std::size_t i : quantities.of_figures()) row.emplace_back(show_number(point.nominal[i]));
  }
  return table;
}

DisplayTable check_table(const device::Analysis& analysis) {
  DisplayTable table{{"Check", "Worst", "Limit", "Where"}};
  for (const device::Check& check : analysis.verdict.checks) {
    table.rows.push_back({check.name,
                          {show_number(check.worst, 2), check.passed() ? Tone::Good : Tone::Bad},
                          show_number(check.limit, 2),
                          check.where});
  }
  return table;
}

void report_variability(Report& report, const device::Analysis& analysis) {
  const device::Plan& plan = analysis.plan;
  const device::Quantities& quantities = analysis.quantities;
  const device::OperatingPoint& point = analysis.first();
  const std::vector<double> total = device::standard_deviations(point.covariance()),
                            dopants = device::standard_deviations(point.from_dopants);
  DisplayTable table{{"Quantity", "Unit", "Sigma", "Of nominal"}};
  for (const device::VariedValue& parameter : plan.parameters) {
    if (parameter.sigma)
      table.headers.push_back(fmt::format("{} ({}{}{})", parameter.nominal.name,
                                          show_number(*parameter.sigma),
                                          parameter.nominal.unit.empty() ? "" : " ", parameter.nominal.unit));
  }
  if (plan.random_dopants) table.headers.emplace_back("Random dopants");
  for (const std::size_t i : every(quantities)) {
    std::vector<Cell> row{
        quantities[i].label(), quantities[i].unit, show_number(total[i], 3),
        quantities[i].unit == "dB" ? "-" : show_percent(total[i] / std::abs(point.nominal[i]), 3)};
    const auto add_share = [&](double sigma) {
      row.emplace_back(show_percent(std::pow(sigma / total[i], 2), 1));
    };
    for (std::size_t p = 0; p < plan.parameters.size(); ++p) {
      if (plan.parameters[p].sigma) add_share(point.slopes[p][i] * *plan.parameters[p].sigma);
    }
    if (plan.random_dopants) add_share(dopants[i]);
    table.rows.push_back(std::move(row));
  }

  const device::Matrix correlation = device::correlation(point.covariance());
  HeatMap map{.title = "Correlations", .scale_label = "correlation", .limit = 1};
  for (const std::size_t i : quantities.of_summary()) {
    map.rows.push_back(quantities[i].label());
    std::vector<double>& row = map.values.emplace_back();
    for (const std::size_t j : quantities.of_summary()) row.push_back(correlation[i][j]);
  }
  map.columns = map.rows;

  report.section("Variability");
  report.figure(draw(map));
  report.table(
      table,
      "First-order sigmas, and each source's share of the variance. A parameter's sigma is in brackets.");
}

void report_structure(Report& report, const device::Analysis& analysis) {
  const device::Plan& plan = analysis.plan;
  DisplayTable table{{"Value", "Nominal", "Unit"}};
  for (const device::NamedValue& value : plan.model.values)
    table.rows.push_back({value.name, show_number(value.value), value.unit});
  report.section("Structure");
  report.table(table, fmt::format("Kind {}, in {} at {:g} °C, with the defaults that were used.",
                                  kind_name(plan.model.kind), material_name(plan.model.material),
                                  plan.model.temperature.value_or(device::kDefaultTemperature)));
}

std::vector<Fact> headline(const device::Analysis& analysis) {
  const device::Plan& plan = analysis.plan;
  const device::Quantities& quantities = analysis.quantities;
  const std::vector<double>& nominal = analysis.first().nominal;
  const std::size_t current = quantities.main_current();
  std::vector<Fact> facts{{quantities[current].name, device::with_prefix(nominal[current], "A")}};
  if (quantities.all().back().name == "gain_db") {
    const auto ohms = [](device::Complex z) {
      return z.imag() == 0 ? fmt::format("{:g}", z.real()) : fmt::format("{:g}{:+g}j", z.real(), z.imag());
    };
    facts.push_back({"Re y21", device::with_prefix(nominal[quantities.y(1, 0)], "S")});
    facts.push_back({"ft", device::with_prefix(nominal[quantities.size() - 2], "Hz")});
    facts.push_back(
        {fmt::format("gain, {} to {} Ω", ohms(plan.terminations.source), ohms(plan.terminations.load)),
         fmt::format("{:.2f} dB", nominal.back())});
  }
  if (plan.threshold)
    facts.push_back({"threshold", device::with_prefix(analysis.thresholds.front().voltage, "V")});

  const std::vector<device::Check>& checks = analysis.verdict.checks;
  const auto passed = std::ranges::count_if(checks, &device::Check::passed);
  facts.insert(facts.begin(), {"Checks that pass", fmt::format("{} of {}", passed, checks.size()),
                               passed == std::ssize(checks) ? Tone::Good : Tone::Bad});
  facts.push_back({"mesh lines", fmt::format("{} × {}", analysis.mesh.nx(), analysis.mesh.ny())});
  return facts;
}

}  // namespace

void show_device(Report& report, const device::Analysis& analysis) {
  const device::Plan& plan = analysis.plan;
  const device::Quantities& quantities = analysis.quantities;
  const DisplayTable checks = check_table(analysis);
  const std::string caption =
      fmt::format("At {}{}", analysis.describe(analysis.first()),
                  plan.parameters.empty() ? "" : ", with the change for 1% more of each parameter");
  print_line(caption + ":");
  print_table(effect_table(analysis, quantities.of_summary()));
  if (analysis.points.size() > 1) {
    print_line();
    print_table(point_table(analysis, kMostRowsPrinted));
  }
  if (plan.threshold) {
    print_line();
    print_table(threshold_table(analysis));
  }
  print_line();
  print_table(checks);

  report.section("Results");
  report.facts(headline(analysis));
  report.text(fmt::format("At {}. All values are simulated.", analysis.describe(analysis.first())));
  plot_overview(report, analysis);
  plot_sweeps(report, analysis);
  plot_maps(report, analysis);
  if (plan.sweep) plot_linear_prediction(report, analysis);
  if (has_sigmas(plan)) report_variability(report, analysis);

  report.section("Values");
  report.table(effect_table(analysis, every(quantities)), caption + '.');
  if (!plan.parameters.empty())
    report.table(slope_table(analysis), "The same sensitivities, per unit of each parameter.");
  if (plan.threshold) {
    report.table(
        threshold_table(analysis),
        fmt::format("The Vgs for {} × W/L at vds = {:g} V, with its change for 1% more of each parameter.",
                    device::with_prefix(plan.threshold->current, "A"),
                    plan.threshold->bias[plan.model.fet->drain]));
  }
  if (analysis.points.size() > 1) report.table(point_table(analysis, kMostRowsShown), "At each point.");
  report.section("Checks");
  report.table(checks,
               "Relative differences, as fractions. The errors from the mesh are estimates, and the worst of "
               "all biases.");
  report_structure(report, analysis);
}

}  // namespace cornerkit::app
