#include "statistics/mismatch_fit.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numbers>
#include <utility>

#include "spice/number.hpp"
#include "spice/vectors.hpp"
#include "statistics/mismatch_models.hpp"

namespace cornerkit::bpv {
namespace {

/// The law at a size where the parameter acts.
double checked_law(const LocalParameter& local, double w, double l, const Location& where) {
  const double value = local.fit.law(w, l);
  if (!std::isfinite(value) || value <= 0) {
    throw InputError(where,
                     fmt::format("mismatch parameter {} needs a device whose w and l exceed its w_offset "
                                 "and l_offset",
                                 local.parameter.name));
  }
  return value;
}

/// The rows' PCMs at the rows' sizes.
std::vector<Pcm> row_pcms(const MismatchJob& job, const PcmJob& source) {
  std::vector<Pcm> pcms;
  for (const PairRow& row : job.rows) {
    Pcm pcm = resized(source.pcms[row.pcm], row);
    // The line keeps the names apart. Rows that come from no file are numbered instead.
    const std::size_t line = row.where.line > 0 ? row.where.line : pcms.size() + 1;
    pcm.measurement.name = pcm.name = fmt::format("{}_line{}", pcm.name, line);
    pcm.measurement.device.name += fmt::format("_{:.0f}x{:.0f}", row.w * 1e9, row.l * 1e9);
    pcm.where = pcm.measurement.where = pcm.measurement.device.where = row.where;
    pcm.lsl = pcm.target = pcm.usl = std::nullopt;
    pcm.sign = Pcm::Sign::Signed;
    pcm.logarithmic = false;
    pcms.push_back(std::move(pcm));
  }
  return pcms;
}

/// The rows' PCMs, then the `wanted` ones, with the local parameters after the job's.
PcmJob local_job(const MismatchJob& job, const PcmJob& source, const std::vector<std::size_t>& wanted) {
  PcmJob local = source;
  local.pcms = row_pcms(job, source);
  for (const std::size_t i : wanted) local.pcms.push_back(source.pcms[i]);
  for (const LocalParameter& parameter : job.parameters) local.parameters.push_back(parameter.parameter);
  return local;
}

void refuse_undetermined(const MismatchJob& job, const MismatchSummary& summary) {
  for (const std::size_t j : summary.unseen) {
    const spice::Parameter& parameter = job.parameters[j].parameter;
    throw InputError(parameter.where,
                     fmt::format("no row of the mismatch data depends on {}; add rows, or give its "
                                 "coefficient",
                                 parameter.name));
  }
  for (const auto& group : summary.inseparable) {
    std::vector<std::string> names;
    names.reserve(group.size());
    for (const std::size_t j : group) names.push_back(job.parameters[j].parameter.name);
    throw InputError(job.where,
                     fmt::format("the mismatch data cannot tell {} apart; add another measure, or give "
                                 "a coefficient",
                                 spice::join(names, ", ")));
  }
}

void plan_local_parameter(LocalParameter& local, const MismatchJob& job, const PcmJob& pcm_job) {
  spice::Parameter& parameter = local.parameter;
  spice::Variation& variation = parameter.variation;
  const auto require = [&](bool holds, const std::string& need) {
    if (!holds) throw InputError(parameter.where, "mismatch parameter " + parameter.name + " needs " + need);
  };
  require(variation.kind == spice::Variation::Kind::Shift || variation.kind == spice::Variation::Kind::Scale,
          "to be a shift or a scale");
  require(!variation.models.empty(), "a model");
  require(local.fit.coefficient || !job.rows.empty(), "a coefficient, as there are no pair sigmas");
  const double coefficient = local.fit.coefficient.value_or(1);
  require(coefficient > 0 && std::isfinite(coefficient), "a positive coefficient");
  for (const double exponent : {local.fit.law.w_exponent, local.fit.law.l_exponent}) {
    require(exponent >= 0 && exponent <= 2, "exponents from 0 to 2");
  }
  local.multiplier = spice::lower(local.multiplier);
  variation.name = "local_" + parameter.name;

  for (const std::string& model : variation.models) {
    for (const spice::Device& device : pcm_job.devices) {
      if (!spice::equal_ignoring_case(device.model, device_model(model)) || !device.w || !device.l) continue;
      checked_law(local, *device.w, *device.l, device.where);
    }
  }
}

void plan_pair_row(PairRow& row, const std::vector<Pcm>& pcms) {
  row.pcm = place_of(pcms, row.name, "PCM", row.where);
  row.unit = pcms[row.pcm].unit;
  if (!is_one_device(pcms[row.pcm]))
    throw InputError(row.where, row.name + " is not a measure of one device");
  for (const double value : {row.w, row.l, row.sigma, row.pairs}) {
    if (value > 0 && std::isfinite(value)) continue;
    throw InputError(row.where,
                     "a pair of " + row.name + " needs a positive w, l, sigma and number of pairs");
  }
}

/// For the PCMs of local_job(), with derivatives by the local parameters alone.
spice::Sensitivities local_sensitivities(const MismatchJob& job, const PcmModel& model,
                                         const spice::Point& centre, std::vector<std::size_t> wanted) {
  std::erase_if(wanted, [&](std::size_t i) { return !is_one_device(model.pcms()[i]); });
  if (wanted.empty() && job.rows.empty()) return {};

  PcmModel local(local_job(job, model.job(), wanted), model.observer());
  for (const std::string& warning : local.simulator().library().warnings) model.observer().warn(warning);
  spice::Point origin = centre;
  origin.resize(local.parameters().size());
  spice::Sensitivities found = local.sensitivities(origin, false);
  for (Vector& slopes : found.derivative) {
    slopes.erase(slopes.begin(), slopes.begin() + static_cast<std::ptrdiff_t>(centre.size()));
  }
  return found;
}

std::vector<PairObservation> pair_observations(const MismatchJob& job, const PcmModel& model,
                                               const spice::Sensitivities& found) {
  std::vector<PairObservation> observations;
  for (std::size_t i = 0; i < job.rows.size(); ++i) {
    const PairRow& row = job.rows[i];
    const double size = row.relative ? std::abs(found.value[i]) : 1;
    PairObservation observation{row.w, row.l, row.sigma * size, found.derivative[i], row.pairs};

    // Devices in parallel average their moves, which divides the sigma by the root of their number.
    for (std::size_t j = 0; j < job.parameters.size(); ++j) {
      if (observation.sensitivity[j] != 0) checked_law(job.parameters[j], row.w, row.l, row.where);
      observation.sensitivity[j] /= std::sqrt(
          parallel_devices(model.job().library, model.pcms()[row.pcm].measurement.device, job.parameters[j]));
    }
    observations.push_back(std::move(observation));
  }
  return observations;
}

/// E E', where E_ij is the change of PCM i for one sigma of local parameter j. That sigma is a pair's over
/// the root of 2, and falls with the root of the number of devices that a PCM value averages.
Matrix local_covariance(const MismatchJob& job, const Vector& coefficients, const PcmModel& model,
                        const std::vector<std::size_t>& wanted, const spice::Sensitivities& found) {
  const std::vector<Pcm>& pcms = model.pcms();
  Matrix effects(wanted.size(), job.parameters.size());
  for (std::size_t i = 0, next = job.rows.size(); i < wanted.size(); ++i) {
    const Pcm& pcm = pcms[wanted[i]];
    if (!is_one_device(pcm)) continue;
    const spice::Device& device = pcm.measurement.device;
    const Vector& slopes = found.derivative[next++];
    for (std::size_t j = 0; j < slopes.size(); ++j) {
      if (slopes[j] == 0) continue;
      effects(i, j) = slopes[j] *
                      device_sigma(model.job().library, device, job.parameters[j], coefficients[j]) /
                      std::sqrt(job.sites);
    }
  }

  // The PCMs of one device are measured on one instance, and so share its local moves. Others share none.
  Matrix covariance = effects * effects.transposed();
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    for (std::size_t k = 0; k < wanted.size(); ++k) {
      if (pcms[wanted[i]].device != pcms[wanted[k]].device) covariance(i, k) = 0;
    }
  }
  return covariance;
}

}  // namespace

bool is_one_device(const Pcm& pcm) {
  return pcm.measurement.measure != spice::Measure::RingDelay &&
         pcm.measurement.measure != spice::Measure::Netlist;
}

Pcm resized(Pcm pcm, const PairRow& row) {
  pcm.measurement.device.w = row.w;
  pcm.measurement.device.l = row.l;
  return pcm;
}

double MismatchResult::device_coefficient(std::size_t parameter) const {
  return coefficients[parameter] / std::numbers::sqrt2;
}

double MismatchResult::rms_error() const {
  return errors.empty() ? 0 : std::sqrt(spice::dot(errors, errors) / static_cast<double>(errors.size()));
}

void plan_mismatch(MismatchJob& job, PcmJob& pcm_job, Observer& observer) {
  if (job.parameters.empty() || !(job.sites >= 1) || !(job.tolerance >= 0 && job.tolerance <= 1)) {
    throw InputError(job.where, "mismatch needs a parameter, one site or more, and a tolerance from 0 to 1");
  }
  for (PairRow& row : job.rows) plan_pair_row(row, pcm_job.pcms);
  for (LocalParameter& local : job.parameters) plan_local_parameter(local, job, pcm_job);
  add_mismatch_hosts(job, pcm_job.library);

  // A dry run finds what cannot be written before anything is simulated.
  spice::Section trial;
  add_mismatch(trial, job, Vector(job.parameters.size()), pcm_job);
  warn_of_mismatch_hosts(job, pcm_job.library, observer);
}

bool has_size_for(const LocalParameter& local, const spice::Device& device) {
  return (device.w || local.fit.law.w_exponent == 0) && (device.l || local.fit.law.l_exponent == 0);
}

double device_sigma(const spice::Library& library, const spice::Device& device, const LocalParameter& local,
                    double coefficient) {
  const double law = checked_law(local, device.w.value_or(0), device.l.value_or(0), device.where);
  return coefficient * law / std::sqrt(2 * parallel_devices(library, device, local));
}

std::vector<Pcm> mismatch_pcms(const MismatchJob& job, const PcmJob& source) {
  std::vector<Pcm> pcms = row_pcms(job, source);
  std::ranges::copy_if(source.pcms, std::back_inserter(pcms), is_one_device);
  return pcms;
}

MismatchResult fit_mismatch(const MismatchJob& job, const PcmModel& model, const spice::Point& centre,
                            const std::vector<std::size_t>& pcms) {
  const spice::Sensitivities found = local_sensitivities(job, model, centre, pcms);
  const std::vector<PairObservation> observations = pair_observations(job, model, found);

  std::vector<MismatchParameter> parameters;
  parameters.reserve(job.parameters.size());
  for (const LocalParameter& local : job.parameters) parameters.push_back(local.fit);
  const MismatchSummary summary = solve_mismatch(parameters, observations);
  refuse_undetermined(job, summary);

  MismatchResult result{.coefficients = summary.coefficients};
  for (std::size_t i = 0; i < observations.size(); ++i) {
    result.errors.push_back(summary.fitted[i] / observations[i].sigma - 1);
  }
  result.local = local_covariance(job, summary.coefficients, model, pcms, found);
  return result;
}

}  // namespace cornerkit::bpv
