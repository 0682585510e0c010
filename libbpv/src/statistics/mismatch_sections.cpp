#include "bpv/mismatch_sections.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <optional>
#include <utility>

#include "spice/number.hpp"
#include "statistics/mismatch_fit.hpp"
#include "statistics/mismatch_models.hpp"

namespace cornerkit::bpv {
namespace {

using spice::Section;

const std::string kWithMismatch = "_mm";

/// A written device may differ from the expected one by this share of what the draws change, plus this share
/// of its value. The second covers the simulator's tolerances.
constexpr double kMoveTolerance = 0.01;
constexpr double kValueTolerance = 2e-5;

/// About two sigma, and unequal, so that no two local parameters could stand in for each other.
double fixed_draw(std::size_t parameter) {
  return 2 * std::cos(0.7 * static_cast<double>(parameter));
}

void replace_everywhere(std::string& text, const std::string& from, const std::string& to) {
  std::string result;
  std::size_t copied = 0;
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, copied)) {
    result.append(text, copied, at - copied).append(to);
    copied = at + from.size();
  }
  text = std::move(result.append(text, copied));
}

/// The written text with numbers for the local draws, and the process variation of `mc` switched off.
std::string with_fixed_draws(std::string text, const MismatchJob& job) {
  for (std::size_t j = 0; j < job.parameters.size(); ++j) {
    const std::string lead = "\n.param " + local_draw_name(job.parameters[j]) + '=';
    replace_everywhere(text, lead + '{' + kNormalDraw + '}', lead + spice::format_number(fixed_draw(j)));
  }
  replace_everywhere(text, "\n.param ck_process=1\n", "\n.param ck_process=0\n");
  return text;
}

bool names_model(const LocalParameter& local, const spice::Device& device) {
  return std::ranges::any_of(local.parameter.variation.models, [&](const std::string& model) {
    return spice::equal_ignoring_case(device_model(model), device.model);
  });
}

/// One PCM of the check.
struct LocalProbe {
  spice::Measurement plain;
  spice::Measurement hosted;  ///< The same through the subcircuit that draws.
  Vector moves;               ///< Of the local parameters, at the fixed draws.
};

std::optional<LocalProbe> probe_of(const Pcm& pcm, const Statistics& statistics,
                                   const spice::Library& library) {
  const MismatchJob& job = *statistics.job.mismatch;
  const spice::Device& device = pcm.measurement.device;
  LocalProbe probe{pcm.measurement, pcm.measurement, Vector(job.parameters.size())};
  bool draws = false;
  for (std::size_t j = 0; j < job.parameters.size(); ++j) {
    const LocalParameter& local = job.parameters[j];
    if (!names_model(local, device)) continue;
    if (!has_size_for(local, device)) return std::nullopt;
    probe.moves[j] =
        fixed_draw(j) * device_sigma(library, device, local, statistics.mismatch->coefficients[j]);
    draws = true;
  }
  if (!draws) return std::nullopt;

  // A wrapper cannot stand for a device with an instance parameter that it does not take.
  const spice::Statement& host = *spice::find_subcircuit(library, host_name(library, device.model));
  if (host.name == spice::lower(device.model)) return probe;
  const auto is_taken = [&](const spice::Assignment& each) { return declares(host, each.name); };
  if (!std::ranges::all_of(device.instance, is_taken)) return std::nullopt;
  probe.hosted.device.model = host.name;
  return probe;
}

class MismatchCheck {
 public:
  MismatchCheck(const Statistics& statistics, const PcmModel& model)
      : job_(*statistics.job.mismatch), pcm_job_(model.job()), options_(model.job().simulator) {
    options_.warn = nullptr;  // The job's own simulator has given these warnings.
    for (const Pcm& pcm : mismatch_pcms(job_, pcm_job_)) {
      if (auto probe = probe_of(pcm, statistics, pcm_job_.library)) probes_.push_back(std::move(*probe));
    }
  }

  /// The models with mismatch that no probe is of.
  std::vector<std::string> unchecked_models() const {
    std::vector<std::string> names;
    for (const LocalParameter& local : job_.parameters) {
      for (const std::string& model : local.parameter.variation.models) {
        const auto is_of = [&](const LocalProbe& probe) {
          return spice::equal_ignoring_case(probe.plain.device.model, device_model(model));
        };
        if (std::ranges::none_of(probes_, is_of) && std::ranges::count(names, model) == 0)
          names.push_back(model);
      }
    }
    return names;
  }

  /// `plain` holds, for each of the sections `names`, the one that it equals without mismatch.
  spice::Verdict run(const std::string& text, const std::vector<std::string>& names,
                     const std::vector<const Section*>& plain) {
    spice::Verdict verdict;
    if (probes_.empty()) return verdict;

    spice::SimulatorOptions unchecked = options_;
    unchecked.check_nominal = false;
    spice::Simulator hosted(spice::vary(pcm_job_.library, {}), measurements(&LocalProbe::hosted), unchecked);
    const auto written = hosted.measure_sections(with_fixed_draws(text, job_), spice::kLibraryName, names);

    spice::Simulator shared = reference(pcm_job_.library, pcm_job_.variations());
    for (std::size_t k = 0; k < names.size(); ++k) {
      const std::string fault = plain[k]->models ? compare_with_own_models(written[k], *plain[k])
                                                 : compare(written[k], shared, values_in(*plain[k], shared));
      verdict.checks.push_back(
          {"mismatch", names[k], fault.empty(),
           fault.empty() ? fmt::format("{} values follow the fitted sigmas", probes_.size()) : fault});
      if (!fault.empty())
        verdict.fail(fmt::format("the mismatch of section {} is not the fitted one: {}", names[k], fault));
    }
    return verdict;
  }

 private:
  std::vector<spice::Measurement> measurements(spice::Measurement LocalProbe::*which) const {
    std::vector<spice::Measurement> all;
    all.reserve(probes_.size());
    for (const LocalProbe& probe : probes_) all.push_back(probe.*which);
    return all;
  }

  /// The plain devices, with the local parameters as the last of the library's variables.
  spice::Simulator reference(spice::Library library, std::vector<spice::Variation> variations) const {
    for (const LocalParameter& local : job_.parameters) variations.push_back(local.parameter.variation);
    return {spice::vary(std::move(library), std::move(variations)), measurements(&LocalProbe::plain),
            options_};
  }

  static spice::Point values_in(const Section& section, const spice::Simulator& simulator) {
    const spice::VariedLibrary& varied = simulator.library();
    spice::Point point = varied.nominal;
    for (std::size_t j = 0; j < point.size(); ++j) {
      const auto param = std::ranges::find(section.params, varied.symbols[j], &spice::Assignment::name);
      if (param != section.params.end())
        point[j] = spice::parse_number(param->value, spice::NumberSyntax::Netlist).value();
    }
    return point;
  }

  std::string compare_with_own_models(const Vector& written, const Section& plain) const {
    spice::Library library = pcm_job_.library;
    library.statements = *plain.models;
    library.statements.insert(library.statements.begin(),
                              {.kind = spice::Statement::Kind::Param, .assignments = plain.params});
    spice::Simulator own = reference(std::move(library), {});
    return compare(written, own, own.library().nominal);
  }

  /// The first value that is wrong, in words; empty if there is none.
  std::string compare(const Vector& written, spice::Simulator& simulator, const spice::Point& unmoved) const {
    for (std::size_t i = 0; i < probes_.size(); ++i) {
      const LocalProbe& probe = probes_[i];
      spice::Point moved = unmoved;
      std::ranges::copy(probe.moves, moved.end() - static_cast<std::ptrdiff_t>(probe.moves.size()));
      std::vector<bool> wanted(probes_.size());
      wanted[i] = true;
      const auto values = simulator.evaluate({unmoved, moved}, wanted);
      if (!values[0] || !values[1]) return probe.plain.name + " cannot be simulated two sigma from its card";

      const double expected = (*values[1])[i];
      const double change = expected - (*values[0])[i];
      if (std::abs(written[i] - expected) <=
          kMoveTolerance * std::abs(change) + kValueTolerance * std::abs(expected))
        continue;
      return fmt::format("at fixed draws {} of {} moves by {:.4g}, and should move by {:.4g}",
                         probe.plain.name, probe.hosted.device.model, written[i] - (*values[0])[i], change);
    }
    return {};
  }

  const MismatchJob& job_;
  const PcmJob& pcm_job_;
  spice::SimulatorOptions options_;
  std::vector<LocalProbe> probes_;
};

}  // namespace

void add_mismatch_sections(std::vector<Section>& sections, const Statistics& statistics, const PcmJob& job) {
  if (!statistics.mismatch) return;
  const MismatchJob& mismatch = *statistics.job.mismatch;
  std::vector<Section> added;
  for (Section& plain : sections) {
    if (plain.name == spice::kMonteCarloSection) continue;
    if (plain.models) {
      spice::Library own{.statements = std::move(*plain.models)};
      add_mismatch_hosts(mismatch, own);
      plain.models = std::move(own.statements);
    }

    Section& section = added.emplace_back(plain);
    section.name += kWithMismatch;
    section.comments.push_back("With mismatch, and no other draw.");
    add_mismatch(section, mismatch, statistics.mismatch->coefficients, job);
    plain.comments.push_back(
        fmt::format("No mismatch, whatever the switches: section {} has it.", section.name));
  }
  std::ranges::move(added, std::back_inserter(sections));
}

spice::Verdict check_written_mismatch(const std::string& text, const std::vector<Section>& sections,
                                      const Statistics& statistics, const PcmModel& model) {
  if (!statistics.mismatch) return {};
  std::vector<std::string> names;
  std::vector<const Section*> plain;
  for (const Section& section : sections) {
    if (section.guards.empty()) continue;
    const auto twin = std::ranges::find_if(
        sections, [&](const Section& each) { return each.name + kWithMismatch == section.name; });
    names.push_back(section.name);
    plain.push_back(twin != sections.end() ? &*twin : &sections.front());
  }

  MismatchCheck check(statistics, model);
  if (const auto unchecked = check.unchecked_models(); !unchecked.empty()) {
    model.observer().warn(
        fmt::format("the written mismatch of {} was not checked, for want of a PCM on a sized device of each",
                    spice::join(unchecked, ", ")));
  }
  return check.run(text, names, plain);
}

}  // namespace cornerkit::bpv
