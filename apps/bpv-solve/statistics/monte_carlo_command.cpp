#include "statistics/monte_carlo_command.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "statistics/read_statistics.hpp"
#include "statistics/views.hpp"

namespace cornerkit::app {

std::vector<CommandOption> monte_carlo_options() {
  return {{"--monte-carlo", "N", "Simulate N samples of the process variation and write samples.csv"},
          {"--mismatch", "", "Draw each device's mismatch too, from statistics.mismatch"},
          {"--seed", "S", "The seed of the samples (default 1)"},
          {"--sampling", "KIND", "random (the default), lhs or sobol"},
          {"--max-failed", "FRACTION", "Exit 1 if more of the samples fail to simulate (default 1%)"},
          {"--resume", "", "Continue a Monte Carlo run that was stopped"}};
}

std::optional<bpv::MonteCarloOptions> read_monte_carlo_options(const Session& session) {
  const auto runs = session.integer("--monte-carlo", 1, 1'000'000'000);
  if (!runs) {
    for (const CommandOption& option : monte_carlo_options()) {
      if (session.flag(option.name)) throw InputError({}, option.name + " needs --monte-carlo");
    }
    return std::nullopt;
  }

  bpv::MonteCarloOptions options;
  options.runs = *runs;
  options.seed = session.integer("--seed", 0, std::int64_t{1} << 53).value_or(1);
  options.sampling = sampling_named(session.choice("--sampling", sampling_names()).value_or("random"));
  options.max_failed = session.number("--max-failed").value_or(options.max_failed);
  if (options.max_failed < 0 || options.max_failed > 1)
    throw InputError({}, "--max-failed must be from 0 to 1");
  return options;
}

bpv::SpreadJob read_spread_job(const JobNode& root, PcmJob pcm_job, const bpv::MonteCarloOptions& options,
                               bool mismatch) {
  bpv::SpreadJob job{.pcm_job = std::move(pcm_job), .options = options, .mismatch = mismatch};
  job.statistics = read_statistics(root, job.pcm_job);

  const bool has_data = job.statistics && (job.statistics->samples || job.statistics->correlation);
  const auto has_sigma = [](const Parameter& parameter) { return parameter.sigma.has_value(); };
  if (!has_data && !mismatch && std::ranges::none_of(job.pcm_job.parameters, has_sigma)) {
    root["parameters"].fail("--monte-carlo needs parameters with a sigma, or a statistics section");
  }
  return job;
}

void publish_spread(Session& session, const bpv::SimulatedSpread& spread) {
  const bpv::MonteCarloSummary& summary = spread.summary;
  const std::vector<Pcm>& pcms = spread.survey.pcms;
  Json& result = session.result["monte_carlo"] = monte_carlo_json(summary, pcms);
  result["resumed"] = summary.resumed;
  result["mismatch"] = spread.mismatch;

  DisplayTable table{{"PCM", "Unit", "Mean", "Sigma", "Sampling error", "Cpk", "Below LSL", "Above USL"}};
  for (std::size_t i = 0; i < pcms.size(); ++i) {
    const Pcm& pcm = pcms[i];
    const auto& [mean, sigma, sampling_error, cpk] = spread.pcms[i];
    const auto tally = [](const std::optional<double>& limit, std::uint64_t past) {
      return limit ? Cell(std::to_string(past), past > 0 ? Tone::Warn : Tone::Plain) : Cell("-");
    };
    table.rows.push_back({pcm.name, pcm.unit, show_number(mean),
                          show_number(sigma) + (pcm.logarithmic ? " ln" : ""), show_percent(sampling_error),
                          show_optional(cpk, 3), tally(pcm.lsl, summary.below[i]),
                          tally(pcm.usl, summary.above[i])});
    result["pcm"][pcm.name] = Json::object({{"mean", mean},
                                            {"sigma", sigma},
                                            {"sampling_error", sampling_error},
                                            {"cpk", cpk},
                                            {"below", summary.below[i]},
                                            {"above", summary.above[i]}});
  }
  result["pcm_correlation"] =
      Json::object({{"names", names_of(pcms)}, {"values", spread.correlation.to_rows()}});

  const char* source = spread.solved ? "the solved covariance" : "the parameters' own sigmas";
  const std::string runs = fmt::format("{}, drawn from {}{}; {} failed", describe_runs(summary.options),
                                       source, spread.mismatch ? ", with mismatch" : "", summary.failed);
  print_line();
  print_table(table);
  print_line(runs);
  if (has_limits(pcms)) print_line("Yield: " + describe_yield(summary));

  Report& report = session.report;
  report.section("Monte Carlo");
  std::vector<Fact> facts{
      {"Runs", std::to_string(summary.options.runs)},
      {"Failed to simulate", std::to_string(summary.failed), summary.failed > 0 ? Tone::Warn : Tone::Plain}};
  if (has_limits(pcms)) facts.insert(facts.begin(), {"Yield", show_percent(summary.yield())});
  report.facts(facts);
  report.text(runs + '.' + (has_limits(pcms) ? " Yield: " + describe_yield(summary) + '.' : ""));
  add_histograms(report, {pcms, spread.nominal, summary}, {});
  report.table(table, "The sampling error is one standard error of the sigma, for independent samples.");
  add_failures(report, summary);
  report.subsection("PCM correlations");
  report.figure(correlation_map("Simulated", names_of(pcms), spread.correlation));
}

}  // namespace cornerkit::app
