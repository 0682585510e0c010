#include "spice/pcm_setup.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "spice/measures.hpp"
#include "spice/number.hpp"
#include "spice/text.hpp"

namespace cornerkit::spice {
namespace {

constexpr double kLargestRingLoad = 1e-6;  // Farads. More is a value in another unit.

template <class Named>
void require_of(const Named& item, bool holds, const std::string& rule) {
  if (!holds) throw InputError(item.where, item.name + ": " + rule);
}

// The names go into netlists, which ignore letter case.
template <class Named>
void require_distinct_identifiers(const std::vector<Named>& items, const std::string& kind) {
  std::set<std::string> seen;
  for (const Named& item : items) {
    if (!is_identifier(item.name)) {
      throw InputError(item.where, "'" + item.name + "' cannot name a " + kind +
                                       "; use a letter, then letters, digits and underscores");
    }
    require_of(item, seen.insert(lower(item.name)).second, "another " + kind + " has this name");
  }
}

bool is_positive_number(double value) {
  return std::isfinite(value) && value > 0;
}

void check_pcm_limits(const Pcm& pcm) {
  for (const std::optional<double>& limit : {pcm.lsl, pcm.target, pcm.usl}) {
    if (!limit) continue;
    require_of(pcm, std::isfinite(*limit), "a limit or target is not a finite number");
    require_of(pcm, !pcm.logarithmic || (*limit != 0 && (*limit < 0) == (*pcm.lowest_stated() < 0)),
               "the limits and target of a logarithmic PCM must have one sign, and not be zero");
  }
  require_of(pcm, !pcm.lsl || !pcm.usl || *pcm.lsl < *pcm.usl, "the LSL must be below the USL");
  if (pcm.target) {
    require_of(pcm,
               *pcm.target >= pcm.lsl.value_or(*pcm.target) && *pcm.target <= pcm.usl.value_or(*pcm.target),
               "the target is outside the limits");
  }
  require_of(pcm, is_positive_number(pcm.weight), "the weight must be above zero");
  require_of(pcm, pcm.sign != Pcm::Sign::Magnitude || pcm.usl.value_or(pcm.target.value_or(0)) >= 0,
             "a magnitude cannot meet negative limits");
}

void check_device_values(const Device& device) {
  require_of(device, is_positive_number(device.vdd.value_or(1)),
             "vdd must be above zero; it takes its sign from the device's type");
  for (const auto& [name, value] : device.instance) {
    // Per-width units and mismatch look these up by their lower-case names, and read `m` as a number.
    require_of(device, name == lower(name), "write the instance parameter " + name + " in lower case");
    require_of(device, !(name == "w" && device.w) && !(name == "l" && device.l),
               "it has its " + name + " already");
    require_of(device,
               name != "m" || is_positive_number(parse_number(value, NumberSyntax::Netlist).value_or(0)),
               "m must be a number above zero");
  }
}

bool is_same_device(const Device& a, const Device& b) {
  const auto same_value = [](const Assignment& x, const Assignment& y) {
    return x.name == y.name && x.value == y.value;
  };
  return a.model == b.model && a.type == b.type && a.w == b.w && a.l == b.l && a.vdd == b.vdd &&
         a.pins == b.pins && std::ranges::equal(a.instance, b.instance, same_value);
}

// The job keys of the biases that a measurement reads. A ring's supply is its `vds`.
std::vector<std::string> bias_keys_of(const Measurement& measurement) {
  if (measurement.measure == Measure::RingDelay) return {"vds"};
  const MeasureFacts& facts = facts_of(measurement.measure);
  const DeviceType type = measurement.device.type;
  return facts.keys_for(type);
}

// A bias that the measure does not read, or one with a p-type device's own sign, would simulate without
// complaint under other conditions than the caller means.
void check_pcm_biases(const Pcm& pcm) {
  const Measurement& measurement = pcm.measurement;
  const std::vector<std::string> keys = bias_keys_of(measurement);
  const auto check = [&](std::optional<double> value, const std::string& key, const std::string& bipolar_key,
                         bool may_be_negative) {
    if (!value) return;
    require_of(pcm, std::ranges::count(keys, key) + std::ranges::count(keys, bipolar_key) > 0,
               "its measure does not use `" + key + "` here");
    require_of(pcm, std::isfinite(*value) && (may_be_negative || *value >= 0),
               "`" + key + "` must be a magnitude; biases take their sign from the device's type");
  };
  const bool reversible = may_reverse_bias(measurement.measure);
  check(measurement.vgs, "vgs", "vbe", reversible);
  check(measurement.vds, "vds", "vce", false);
  check(measurement.vsb, "vsb", "", false);
  check(measurement.voltage, "voltage", "", reversible);
  check(measurement.current, "current", "", false);
  check(measurement.frequency, "frequency", "", false);
  require_of(pcm, measurement.load >= 0 && measurement.load <= kLargestRingLoad,
             "the load is in farads, from 0 to 1e-6");
}

// A PCM's sign, and its part in a case such as "nmos fast", follow from these copies of its device's facts.
void check_pcm_device(const Pcm& pcm, const std::vector<Device>& devices) {
  const auto require_listed = [&](const Device& own) {
    const auto listed = std::ranges::find(devices, own.name, &Device::name);
    require_of(pcm, listed != devices.end(), "it measures a device that is not among the job's devices");
    require_of(pcm, is_same_device(own, *listed), "its device differs from the job's device " + own.name);
  };
  const Measurement& measurement = pcm.measurement;
  if (measurement.measure == Measure::Netlist) return;
  const bool is_ring = measurement.measure == Measure::RingDelay;
  require_listed(measurement.device);
  if (is_ring) require_listed(measurement.partner);
  require_of(pcm, is_ring || (pcm.device == measurement.device.name && pcm.type == measurement.device.type),
             "its `device` and `type` are not those of its measurement; add_pcm sets them");
}

void check_parameter_spread(const Parameter& parameter, const Library& library) {
  require_of(parameter, !parameter.sigma || is_positive_number(*parameter.sigma),
             "the sigma must be above zero");
  require_of(parameter, parameter.min.value_or(0) <= 0 && parameter.max.value_or(0) >= 0,
             "the bounds are moves from the nominal, so min <= 0 <= max");
  require_of(parameter, !parameter.lognormal || parameter.variation.kind != Variation::Kind::Shift,
             "a shift cannot be log-normal");

  const Variation& variation = parameter.variation;
  if (variation.kind == Variation::Kind::Param) {
    require_of(parameter, variation.models.empty(),
               "a `.param` belongs to the whole library, and has no model");
    require_of(parameter, !parameter.lognormal || nominal_values(library, {variation})[0] > 0,
               "a log-normal `.param` needs a nominal above zero");
    return;
  }
  require_of(parameter, !variation.nominal,
             "only a `.param` has a nominal; a shift or scale starts from the card");
  if (variation.kind == Variation::Kind::Scale && !parameter.lognormal) {
    require_of(parameter, parameter.sigma.value_or(0) < 1, "the sigma of a scale is a fraction, below 1");
    require_of(parameter, parameter.min.value_or(0) > -1, "its min would take it to zero or past it");
  }
}

}  // namespace

Pcm& add_pcm(PcmJob& job, const std::string& name, const Device& device, Measure measure,
             const PcmLimits& limits) {
  if (std::none_of(job.devices.begin(), job.devices.end(),
                   [&](const Device& known) { return known.name == device.name; })) {
    job.devices.push_back(device);
  }

  const MeasureFacts& facts = facts_of(measure);
  Pcm pcm{.name = name,
          .measurement = {.name = name, .measure = measure, .device = device},
          .measure = facts.name,
          .unit = limits.unit.empty() ? facts.unit : limits.unit,
          .lsl = limits.lsl,
          .target = limits.target,
          .usl = limits.usl,
          .logarithmic = measure == Measure::Ioff};
  if (measure != Measure::RingDelay) {
    pcm.device = device.name;
    pcm.type = device.type;
  }
  return job.pcms.emplace_back(std::move(pcm));
}

Parameter& add_parameter(PcmJob& job, const Variation& variation, std::optional<double> sigma) {
  return job.parameters.emplace_back(
      Parameter{.name = variation.name, .variation = variation, .sigma = sigma, .where = variation.where});
}

void check_pcm_job(const PcmJob& job) {
  if (job.pcms.empty()) throw InputError({}, "the job has no PCM");
  require_distinct_identifiers(job.devices, "device");
  require_distinct_identifiers(job.pcms, "PCM");
  require_distinct_identifiers(job.parameters, "parameter");

  for (const Device& device : job.devices) check_device_values(device);
  for (const Pcm& pcm : job.pcms) {
    check_pcm_limits(pcm);
    check_pcm_biases(pcm);
    check_pcm_device(pcm, job.devices);
  }
  for (const Parameter& parameter : job.parameters) check_parameter_spread(parameter, job.library);
}

void check_benches(const PcmJob& job) {
  check_measurements(vary(job.library, job.variations()), job.measurements());
}

}  // namespace cornerkit::spice
