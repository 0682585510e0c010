#include "statistics/views.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace cornerkit::app {

std::string sigma_unit(const Pcm& pcm) {
  return pcm.logarithmic ? "ln" : pcm.unit;
}

std::string show_optional(std::optional<double> value, int digits) {
  return show_number(value.value_or(std::nan("")), digits);
}

std::string describe_runs(const bpv::MonteCarloOptions& options) {
  const char* sampling = options.sampling == bpv::Sampling::Random  ? "random"
                         : options.sampling == bpv::Sampling::Sobol ? "Sobol"
                                                                    : "Latin hypercube";
  return fmt::format("{} {} samples, seed {}", options.runs, sampling, options.seed);
}

std::string describe_yield(const bpv::MonteCarloSummary& summary) {
  const bpv::Interval interval = summary.yield_interval();
  const int decimals = summary.options.runs > 10'000 ? 3 : 2;
  return fmt::format("{} (95% interval {} to {})", show_percent(summary.yield(), decimals),
                     show_percent(interval.low, decimals), show_percent(interval.high, decimals));
}

bool has_limits(const std::vector<Pcm>& pcms) {
  return std::any_of(pcms.begin(), pcms.end(), [](const Pcm& pcm) { return pcm.lsl || pcm.usl; });
}

double plotted(const Pcm& pcm, double value) {
  return pcm.logarithmic ? std::abs(value) : value;
}

bpv::Vector plotted(const Pcm& pcm, bpv::Vector linear) {
  for (double& value : linear) value = plotted(pcm, pcm.from_linear(value));
  return linear;
}

Axis axis_of(const Pcm& pcm, const std::string& name) {
  // A logarithmic axis drops the sign, which puts the LSL of a negative PCM above its USL.
  const std::string shown = !pcm.logarithmic ? name : name.empty() ? "magnitude" : '|' + name + '|';
  const std::string unit = pcm.unit.empty() || shown.empty() ? pcm.unit : " (" + pcm.unit + ')';
  return {.label = shown + unit, .log = pcm.logarithmic};
}

DisplayTable parameter_table(const bpv::Statistics& statistics) {
  const bool has_intervals = !statistics.intervals.empty();
  DisplayTable table{{"Parameter", "Sigma"}};
  if (has_intervals) table.headers.insert(table.headers.end(), {"95% from", "to"});
  if (statistics.job.centre_on_data) table.headers.emplace_back("Centre");
  if (statistics.simulated) table.headers.emplace_back("Moves");
  for (std::size_t j = 0; j < statistics.parameters.size(); ++j) {
    const Parameter& parameter = statistics.parameters[j];
    const bool is_fraction = parameter.lognormal || parameter.variation.kind == spice::Variation::Kind::Scale;
    const auto show = [&](double sigma) { return is_fraction ? show_percent(sigma, 3) : show_number(sigma); };
    std::vector<Cell> row{parameter.name, show(statistics.sigma[j])};
    // The samples say nothing of a parameter that no PCM feels.
    if (has_intervals && std::ranges::count(statistics.summary.diagnosis.unseen, j) > 0)
      row.insert(row.end(), {"-", "-"});
    else if (has_intervals)
      row.insert(row.end(), {show(statistics.intervals[j].low), show(statistics.intervals[j].high)});
    if (statistics.job.centre_on_data) row.emplace_back(show(statistics.centre[j]));
    if (statistics.simulated) row.emplace_back(parameter.description(), Tone::Muted);
    table.rows.push_back(std::move(row));
  }
  return table;
}

DisplayTable sigma_table(const bpv::Statistics& statistics) {
  DisplayTable table{
      {"PCM", "Unit", "Target sigma", statistics.simulated ? "Simulated" : "Predicted", "Deviation"}};
  const bool is_refined = statistics.job.solver.method == bpv::Method::Refined;
  if (statistics.simulated) table.headers.emplace_back("Sampling error");
  if (is_refined) table.headers.emplace_back("Linear, predicted");
  for (std::size_t i = 0; i < statistics.pcms.size(); ++i) {
    const bpv::PcmFigures& figures = statistics.fit.pcms[i];
    std::vector<Cell> row{
        statistics.pcms[i].name,
        sigma_unit(statistics.pcms[i]),
        show_number(figures.target_sigma),
        show_number(figures.sigma),
        {show_percent(figures.deviation, 2, true), figures.within_tolerance ? Tone::Good : Tone::Bad}};
    if (statistics.simulated) row.emplace_back(show_percent(figures.sampling_error), Tone::Muted);
    if (is_refined) row.emplace_back(show_percent(figures.linear_deviation, 2, true), Tone::Muted);
    table.rows.push_back(std::move(row));
  }
  return table;
}

DisplayTable data_table(const bpv::Statistics& statistics) {
  const auto& samples = statistics.targets.samples;
  DisplayTable table{{"PCM", "Unit"}};
  if (samples) table.headers.insert(table.headers.end(), {"Values", "Mean", "Sigma", "Cpk"});
  table.headers.insert(table.headers.end(), {"Target", "Nominal", "Offset in sigma"});
  if (statistics.mismatch) table.headers.emplace_back("Local variance");
  for (std::size_t i = 0; i < statistics.pcms.size(); ++i) {
    const Pcm& pcm = statistics.pcms[i];
    const bpv::PcmFigures& figures = statistics.fit.pcms[i];
    std::vector<Cell> row{pcm.name, pcm.unit};
    if (samples) {
      row.insert(row.end(),
                 {fmt::format("{:.0f}", samples->moments.count(i, i)), show_optional(figures.data_mean),
                  show_optional(figures.data_sigma) + (pcm.logarithmic ? " ln" : ""),
                  show_optional(figures.data_cpk, 3)});
    }
    row.insert(row.end(), {show_optional(pcm.target), show_number(figures.nominal)});
    row.emplace_back(figures.offset ? fmt::format("{:+.2f}", *figures.offset) : "-",
                     figures.off_target ? Tone::Warn : Tone::Plain);
    if (statistics.mismatch) {
      row.emplace_back(show_percent(figures.local_share, 1));
    }
    table.rows.push_back(std::move(row));
  }
  return table;
}

DisplayTable coefficient_table(const bpv::Statistics& statistics) {
  DisplayTable table{{"Mismatch parameter", "Pair coefficient", "Divided by, in um", "Source", "Moves"}};
  const std::vector<bpv::LocalParameter>& parameters = statistics.job.mismatch->parameters;
  for (std::size_t j = 0; j < parameters.size(); ++j) {
    const auto& [law, given] = parameters[j].fit;
    const auto size = [](const char* name, double offset, double exponent) {
      return offset == 0 ? fmt::format("{}^{}", name, exponent)
                         : fmt::format("({}{:+.4g})^{}", name, -offset * 1e6, exponent);
    };
    table.rows.push_back(
        {parameters[j].parameter.name,
         show_number(statistics.mismatch->coefficients[j]),
         size("W", law.w_offset, law.w_exponent) + ' ' + size("L", law.l_offset, law.l_exponent),
         given ? "given" : "fitted",
         {parameters[j].parameter.description(), Tone::Muted}});
  }
  return table;
}

}  // namespace cornerkit::app
