#include "spice/pcm_model.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "spice/measures.hpp"
#include "spice/text.hpp"

namespace cornerkit::spice {
namespace {

// A nominal this many times off its limits is more likely in another unit than merely off centre.
constexpr double kSuspectRatio = 30;
constexpr double kNoBound = std::numeric_limits<double>::infinity();

double sign_factor(const Pcm& pcm, double raw, Observer& observer) {
  const bool is_netlist = pcm.measurement.measure == Measure::Netlist;
  const bool is_p = !is_netlist && pcm.type && is_p_type(*pcm.type);
  const auto lowest = pcm.lowest_stated();
  const bool is_signed = pcm.sign == Pcm::Sign::Signed ||
                         (pcm.sign == Pcm::Sign::Automatic && (!is_p || lowest.value_or(0) < 0));
  if (is_signed) {
    // A gain or a resistance has no sign of its own, but some fabs list it as negative too.
    const bool has_sign = facts_of(pcm.measurement.measure).has_polarity || lowest.value_or(-1) < 0;
    return is_p && has_sign ? -1 : 1;
  }
  if (raw >= 0) return 1;
  if (pcm.sign == Pcm::Sign::Automatic) {
    observer.warn(fmt::format(
        "{} has the sign of a depletion device, and is reported as a magnitude; say `sign: signed` or "
        "`sign: magnitude` to be sure",
        pcm.name));
  }
  return -1;
}

void settle(Pcm& pcm, double raw, Observer& observer) {
  const double sign = sign_factor(pcm, raw, observer);
  pcm.factor = sign * pcm.per_si(pcm.unit, pcm.where);
  const double value = pcm.factor * raw;
  pcm.negative = value < 0;
  // A fast process has a thin oxide, and so more gate capacitance.
  const bool is_gate = pcm.measurement.measure == Measure::Capacitance && pcm.type && is_mosfet(*pcm.type);
  const int direction = is_gate ? 1 : facts_of(pcm.measurement.measure).fast_direction;
  pcm.fast_direction = pcm.stated_direction != 0 ? pcm.stated_direction : sign > 0 ? direction : -direction;

  const auto limit = pcm.target ? pcm.target : pcm.usl ? pcm.usl : pcm.lsl;
  if (pcm.logarithmic && !(value * limit.value_or(value) > 0)) {
    throw InputError(pcm.where,
                     fmt::format("{} is logarithmic, but its nominal, {:g} {}, is zero or has another "
                                 "sign than its limits",
                                 pcm.name, value, pcm.unit));
  }
  if (pcm.logarithmic || !pcm.lsl || !pcm.usl || *pcm.lsl * *pcm.usl <= 0) return;
  const double ratio = std::abs(value / *limit);
  const bool may_be_zero =
      facts_of(pcm.measurement.measure).unit == "V" && ratio < 1 && std::abs(*limit) < std::abs(pcm.factor);
  if ((ratio > kSuspectRatio || ratio < 1 / kSuspectRatio) && !may_be_zero) {
    observer.warn(
        fmt::format("{}: the nominal of {} is {:.4g} {}, far from its limits; are they in that unit?",
                    pcm.where.str(), pcm.name, value, pcm.unit));
  }
}

}  // namespace

PcmModel::PcmModel(PcmJob job, Observer& observer) : job_(std::move(job)), observer_(observer) {
  SimulatorOptions options = job_.simulator;
  options.warn = [&observer](const std::string& warning) { observer.warn(warning); };

  if (job_.library.ngspice.version.empty()) {
    for (const std::string& warning : adapt_library(job_.library, options.ngspice)) observer.warn(warning);
  }
  simulator_ =
      std::make_unique<Simulator>(job_.library, job_.variations(), job_.measurements(), std::move(options));
  for (std::size_t j = 0; j < job_.parameters.size(); ++j)
    job_.parameters[j].nominal = simulator_->library().nominal[j];
  nominal_ = simulator_->nominal();
  for (std::size_t i = 0; i < nominal_.size(); ++i) settle(job_.pcms[i], nominal_[i], observer_);
  to_pcm_units(nominal_);
  const auto counts = simulator_->counts();
  observer_.trace(fmt::format("benches: {} direct, {} on a reduced library, {} on the whole library",
                              counts.direct_benches, counts.reduced_benches, counts.full_benches));
}

std::vector<Point> PcmModel::to_library_points(const std::vector<Point>& moves) const {
  std::vector<Point> points = moves;
  for (Point& point : points) {
    for (std::size_t j = 0; j < point.size(); ++j) point[j] = job_.parameters.at(j).value_at(point[j]);
  }
  return points;
}

void PcmModel::to_pcm_units(std::vector<double>& values) const {
  for (std::size_t i = 0; i < values.size(); ++i) values[i] *= job_.pcms[i].factor;
}

std::vector<Response> PcmModel::in_pcm_units(std::vector<Response> responses) const {
  for (auto& response : responses) {
    if (response) to_pcm_units(*response);
  }
  return responses;
}

std::vector<Response> PcmModel::evaluate(const std::vector<Point>& moves, const std::vector<bool>& wanted) {
  return in_pcm_units(simulator_->evaluate(to_library_points(moves), wanted));
}

std::vector<Response> PcmModel::evaluate_samples(const std::vector<Point>& moves) {
  return in_pcm_units(simulator_->evaluate_samples(to_library_points(moves)));
}

BatchFunction PcmModel::linear_function(const std::vector<bool>& wanted) {
  return [this, wanted](const std::vector<Point>& moves) {
    auto responses = evaluate(moves, wanted);
    for (auto& response : responses) {
      for (std::size_t i = 0; response && i < nominal_.size(); ++i) {
        // A value that has changed its sign has no place on the logarithmic scale.
        if (job_.pcms[i].logarithmic && (*response)[i] * nominal_[i] <= 0) {
          response.reset();
        } else {
          (*response)[i] = job_.pcms[i].to_linear((*response)[i]);
        }
      }
    }
    return responses;
  };
}

Sensitivities PcmModel::sensitivities(const Point& origin, bool with_nonlinearity) {
  SensitivityOptions options;
  if (!with_nonlinearity) options.span = 0;
  for (const auto& parameter : job_.parameters) {
    // A fixed parameter still has a slope.
    const bool is_fixed = parameter.min && parameter.min == parameter.max;
    options.lower.push_back(is_fixed ? -kNoBound : parameter.min.value_or(-kNoBound));
    options.upper.push_back(is_fixed ? kNoBound : parameter.max.value_or(kNoBound));
    options.names.push_back(parameter.name);
  }
  try {
    return find_sensitivities(linear_function(), origin.empty() ? Point(job_.parameters.size()) : origin,
                              typical_moves(), options);
  } catch (const SimulationError& error) {
    const auto& failures = simulator_->failures();
    const auto cause = std::ranges::find_if_not(failures, &std::string::empty);
    throw SimulationError(error.what() + (cause == failures.end() ? "" : ": " + *cause));
  }
}

Section PcmModel::section(const std::string& name, const Point& moves) const {
  const VariedLibrary& varied = simulator_->library();
  const Point point = to_library_points({moves})[0];
  for (std::size_t j = 0; j < point.size(); ++j) {
    if (moves[j] != 0)
      warn_outside_range(varied.library,
                         varied.variations[j].kind == Variation::Kind::Param ? varied.variations[j].target
                                                                             : varied.symbols[j],
                         point[j], "section " + name, observer_);
  }
  return {.name = name, .params = varied.assignments(point)};
}

std::string PcmModel::library_text(const std::vector<Section>& sections, const std::string& file_name,
                                   const std::vector<std::string>& comments) const {
  const VariedLibrary& varied = simulator_->library();
  if (!has_warned_of_randomness_) {
    has_warned_of_randomness_ = true;
    auto random = find_random_models(varied);
    const std::size_t count = random.size();
    random.resize(std::min<std::size_t>(count, 4));
    if (count > 0) {
      observer_.warn(fmt::format(
          "{} model{} that no PCM measures will be random in every section ({}{}); see the library's "
          "switches, and `set`",
          count, count == 1 ? "" : "s", join(random, ", "), count > 4 ? ", ..." : ""));
    }
  }
  for (const std::string& warning : varied.warnings) observer_.warn(warning);
  std::vector<std::string> lines = comments;
  for (std::size_t j = 0; j < varied.symbols.size(); ++j) {
    const Parameter& parameter = job_.parameters[j];
    if (parameter.variation.kind == Variation::Kind::Param) {
      if (varied.symbols[j] != parameter.variation.target)
        lines.push_back(varied.symbols[j] + " moves the expression of .param " + parameter.variation.target);
      continue;
    }
    const bool is_shift = parameter.variation.kind == Variation::Kind::Shift;
    lines.push_back(fmt::format(fmt::runtime(is_shift ? "{1} + {0} in {2}" : "{1} * (1 + {0}) in {2}"),
                                varied.symbols[j], join(parameter.variation.targets(), ", "),
                                join(parameter.variation.models, ", ")));
  }
  return write_library(varied.library, sections, file_name, lines);
}

PlainDecks PcmModel::plain_decks() const {
  std::vector<PrintedAs> printed;
  printed.reserve(job_.pcms.size());
  for (const Pcm& pcm : job_.pcms) printed.push_back({pcm.unit, pcm.factor});
  return simulator_->plain_decks(printed);
}

PcmModel::Verification PcmModel::verify(const std::string& text, const std::string& file_name,
                                        const std::vector<std::string>& sections,
                                        const std::vector<Point>& moves) {
  Verification result{.values = simulator_->measure_sections(text, file_name, sections)};
  for (std::size_t k = 0; k < sections.size(); ++k) {
    if (sections[k] == "tt" && std::ranges::all_of(moves[k], [](double move) { return move == 0; }))
      simulator_->require_as_source(result.values[k], sections[k]);
  }
  result.fast_path_agrees = simulator_->confirm(to_library_points(moves), result.values);
  for (auto& values : result.values) to_pcm_units(values);
  return result;
}

bool PcmModel::confirm(const std::vector<Point>& moves) {
  return simulator_->confirm(to_library_points(moves));
}

void PcmModel::confirm_off_nominal() {
  if (!job_.simulator.fast_path || job_.parameters.empty()) return;
  for (const double reach : {1.0, -1.0, 0.1}) {
    Point moves = typical_moves();
    for (std::size_t j = 0; j < moves.size(); ++j) {
      // Unequal moves, so that no two parameters could stand in for each other.
      const double move = moves[j] * reach * std::cos(static_cast<double>(j) + 0.3);
      moves[j] = std::clamp(move, job_.parameters[j].min.value_or(-kNoBound),
                            job_.parameters[j].max.value_or(kNoBound));
    }
    if (!evaluate({moves})[0]) continue;
    confirm({moves});
    return;
  }
}

}  // namespace cornerkit::spice
