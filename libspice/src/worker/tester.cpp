#include "worker/tester.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "bench/search.hpp"

namespace cornerkit::spice {
namespace {

constexpr double kShortestDelay = 20e-12;  // Where the pilot starts.
constexpr double kLongestDelay = 1e-3;

// A repeated analysis has changed if a result differs by this share, plus the rounding noise of its kind.
constexpr double kRepeatTolerance = 1e-6;
constexpr double kCurrentNoise = 1e-14;      // Amperes.
constexpr double kConductanceNoise = 1e-12;  // Siemens.
constexpr double kCapacitanceNoise = 1e-20;  // Farads.
constexpr double kMostNoiseShare = 1e-3;     // Of the largest reading.
constexpr double kFingerprintFrequency = 100e3;

// A sweep starts each point on the line through the two before. If that misses by this many volts, a MOSFET's
// iterations are cut short, and two of them that both leave it off can pass for convergence.
constexpr double kLimitedJump = 0.5;
// Such a false result is only leakage, and so below this many amperes.
constexpr double kMostFalseCurrent = 1e-9;

bool follows_jump(const std::vector<Bias>& biases, std::size_t row) {
  const auto misses = [&](double Bias::*voltage) {
    const double before = row > 1 ? biases[row - 2].*voltage : 0;
    return std::abs(biases[row].*voltage - (2 * biases[row - 1].*voltage - before)) > kLimitedJump;
  };
  return row > 0 && (misses(&Bias::vgs) || misses(&Bias::vds) || misses(&Bias::vbs));
}

Bias times(double polarity, const Bias& bias) {
  return {polarity * bias.vgs, polarity * bias.vds, polarity * bias.vbs};
}

double drive_of(const Bias& bias) {
  return std::abs(bias.vgs) + std::abs(bias.vds);
}

// For a search: the top of its sweep, or where its walk starts.
Bias strongest_bias(const Probe& probe) {
  if (probe.biases.empty()) return {};
  const Bias base = *std::ranges::max_element(probe.biases, {}, drive_of);
  const double x = probe.start.value_or(probe.high);
  return {base.vgs + x * probe.direction.vgs, base.vds + x * probe.direction.vds,
          base.vbs + x * probe.direction.vbs};
}

std::optional<std::size_t> branch(const Plot& plot, char terminal, std::size_t device) {
  return plot.find('v' + terminal_node(terminal, device) + "#branch");
}

}  // namespace

std::vector<double> Tester::run(const std::vector<Probe>& probes, int rung) {
  rung_ = rung;
  Outputs outputs(probes.size());
  run_dc(probes, outputs);
  run_netlists(probes, outputs);
  std::vector<double> all;
  for (std::size_t i = 0; i < probes.size(); ++i) {
    if (probes[i].kind == Probe::Kind::Capacitance) outputs[i] = {capacitance(probes[i])};
    if (probes[i].kind == Probe::Kind::Ring) outputs[i] = {ring_delay(probes[i])};
    all.insert(all.end(), outputs[i].begin(), outputs[i].end());
  }
  if (!std::ranges::all_of(all, [](double value) { return std::isfinite(value); })) {
    throw Fault{Fault::Kind::NoAnswer, "the result is not a finite number"};
  }
  return all;
}

std::vector<double> Tester::run_and_repeat(const std::vector<Probe>& probes, int rung) {
  rung_ = rung;
  // A ring or a user's netlist has few analyses, and no other that is known to suit it.
  const bool is_device = probes[0].kind != Probe::Kind::Ring && probes[0].kind != Probe::Kind::Netlist;
  const std::vector<double> before = is_device ? fingerprint(probes) : run(probes, rung);
  std::vector<double> outputs = is_device ? run(probes, rung) : before;
  const std::vector<double> after = is_device ? fingerprint(probes) : run(probes, rung);

  const bool is_static = probes[0].analysis.starts_with("op") || probes[0].analysis.starts_with("dc");
  // A device that is smaller than the noise can change too.
  const double largest = std::abs(std::ranges::max(before, {}, [](double value) { return std::abs(value); }));
  const double noise = is_device ? std::min(1.0, kMostNoiseShare * largest) : is_static ? kCurrentNoise : 0;
  const auto agree = [&](double a, double b) {
    return std::abs(a - b) <= kRepeatTolerance * std::abs(a) + noise;
  };
  if (!std::ranges::equal(before, after, agree))
    throw Fault{Fault::Kind::NoAnswer, "a repeated analysis gives another result"};
  return outputs;
}

// What a change to any device would show in: its admittances at its strongest bias, and its currents at the
// strongest bias of each probe. Each is in units of its noise.
std::vector<double> Tester::fingerprint(const std::vector<Probe>& probes) {
  std::vector<std::vector<Bias>> biases(std::ranges::max_element(probes, {}, &Probe::device)->device + 1);
  for (const Probe& probe : probes)
    biases[probe.device].push_back(times(probe.polarity, strongest_bias(probe)));
  for (auto& own : biases) std::ranges::stable_sort(own, std::greater(), drive_of);

  // An analysis of one point takes each device's first bias.
  std::vector<double> values;
  ngspice_->drive(biases);
  const Plot& plot = analyse(fmt::format("ac lin 1 {0} {0}", kFingerprintFrequency), kSmallSignal, 1);
  for (std::size_t column = 0; column < plot.names.size(); ++column) {
    if (!plot.names[column].starts_with("vck")) continue;
    values.push_back(plot.at(0, column).real() / kConductanceNoise);
    values.push_back(plot.at(0, column).imag() / (2 * std::numbers::pi * kFingerprintFrequency) /
                     kCapacitanceNoise);
  }

  for (const auto& device : sweep(biases)) {
    for (const auto& [drain, gate] : device)
      values.insert(values.end(), {drain / kCurrentNoise, gate / kCurrentNoise});
  }
  return values;
}

void Tester::rest() {
  tolerances_ = nullptr;
  ngspice_->drive({});
  ngspice_->command("option gminsteps=0 srcsteps=0 reltol=1e-3 vntol=1e-6 abstol=1e-12");
  try {
    ngspice_->analyse("op");
  } catch (const Fault& fault) {
    if (fault.kind != Fault::Kind::Diverged || ngspice_->has_exited()) throw;
  }
}

void Tester::load_again_if_used() {
  if (!load_again_ || !std::exchange(has_analysed_, false)) return;
  load_again_();
  tolerances_ = nullptr;
}

const Plot& Tester::analyse(const std::string& analysis, const Ladder& tolerances,
                            std::optional<std::size_t> rows) {
  load_again_if_used();
  has_analysed_ = true;
  if (tolerances_ != tolerances.at(rung_)) {
    tolerances_ = tolerances.at(rung_);
    ngspice_->command(fmt::format("option {} gminsteps=1 srcsteps=1", tolerances_));
  }
  return ngspice_->analyse(analysis, rows);
}

// Both lists are [device][point].
std::vector<std::vector<Currents>> Tester::sweep(const std::vector<std::vector<Bias>>& biases) {
  const std::size_t length = std::ranges::max_element(biases, {}, &std::vector<Bias>::size)->size();
  ngspice_->drive(biases);
  // Ending at zero spares a rest() before the next point.
  const Plot& plot = analyse(fmt::format("dc {} -{} 0 1", kStepSource, length - 1), kSmallSignal, length);
  if (plot.rows() != length) throw Fault{Fault::Kind::Diverged, "the sweep did not reach its end"};
  std::vector<std::vector<Currents>> currents(biases.size());
  for (std::size_t device = 0; device < biases.size(); ++device) {
    const std::size_t drain = branch(plot, 'd', device).value();
    const auto gate = branch(plot, 'g', device);
    for (std::size_t row = 0; row < biases[device].size(); ++row) {
      currents[device].push_back({-plot.at(row, drain).real(), gate ? -plot.at(row, *gate).real() : 0});
    }
  }
  return currents;
}

// Solves each doubtful point of a sweep again as the first of an analysis, which has no start to go wrong.
void Tester::confirm_off_currents(const std::vector<Probe>& probes,
                                  const std::vector<std::vector<Bias>>& biases,
                                  std::vector<std::vector<Currents>>& currents) {
  for (std::size_t device = 0; device < biases.size(); ++device) {
    const auto probe = std::ranges::find(probes, device, &Probe::device);
    for (std::size_t row = 0; row < biases[device].size() && probe->has_gate; ++row) {
      Currents& swept = currents[device][row];
      if (std::abs(swept.drain) > kMostFalseCurrent || !follows_jump(biases[device], row)) continue;

      std::vector<std::vector<Bias>> alone(device + 1);
      alone.back() = {biases[device][row]};
      const Currents again = sweep(alone).back().front();
      if (std::abs(again.drain - swept.drain) > kRepeatTolerance * std::abs(again.drain) + kCurrentNoise)
        swept = again;
    }
  }
}

// Starting an analysis costs as much as several points, so all probes share each sweep.
void Tester::run_dc(const std::vector<Probe>& probes, Outputs& outputs) {
  std::vector<std::optional<Search>> searches(probes.size());
  std::vector<std::vector<Bias>> wanted(probes.size());
  for (std::size_t i = 0; i < probes.size(); ++i) {
    if (!probes[i].is_static()) continue;
    wanted[i] = probes[i].is_search() ? searches[i].emplace(probes[i]).wanted() : probes[i].biases;
  }
  while (!std::ranges::all_of(wanted, &std::vector<Bias>::empty)) {
    std::vector<std::vector<Bias>> biases(std::ranges::max_element(probes, {}, &Probe::device)->device + 1);
    std::vector<std::size_t> starts;
    for (std::size_t i = 0; i < probes.size(); ++i) {
      starts.push_back(biases[probes[i].device].size());
      for (const Bias& bias : wanted[i]) biases[probes[i].device].push_back(times(probes[i].polarity, bias));
    }
    auto currents = sweep(biases);
    confirm_off_currents(probes, biases, currents);
    for (std::size_t i = 0; i < probes.size(); ++i) {
      if (wanted[i].empty()) continue;
      const auto own = std::span(currents[probes[i].device]).subspan(starts[i], wanted[i].size());
      for (Currents& point : own) point = {probes[i].polarity * point.drain, probes[i].polarity * point.gate};
      if (searches[i]) {
        searches[i]->give(own);
        wanted[i] = searches[i]->wanted();
        outputs[i] = searches[i]->result();
        continue;
      }
      for (const Currents& point : own)
        outputs[i].push_back(probes[i].kind == Probe::Kind::GateCurrents ? point.gate : point.drain);
      wanted[i].clear();
    }
  }
}

void Tester::run_netlists(const std::vector<Probe>& probes, Outputs& outputs) {
  for (std::size_t i = 0; i < probes.size(); ++i) {
    if (probes[i].kind != Probe::Kind::Netlist || !outputs[i].empty()) continue;
    const std::string& analysis = probes[i].analysis;
    const Plot& plot = analyse(analysis, ladder_for(analysis));
    for (std::size_t k = i; k < probes.size(); ++k) {
      if (probes[k].analysis != analysis) continue;
      std::string unused;
      outputs[k] = {
          evaluate_waveform_expression(parse_expression(probes[k].expression, unused).value(), plot)};
    }
  }
}

double Tester::capacitance(const Probe& probe) {
  std::vector<std::vector<Bias>> biases(probe.device + 1);
  biases.back() = {times(probe.polarity, probe.biases[0])};
  ngspice_->drive(std::move(biases));

  // A transistor's bench excites the gate. A circuit whose analysis fails is discarded, and needs no undoing.
  const auto excite = [&](char on, char off) {
    ngspice_->command(fmt::format("alter v{} acmag = [ 1 ]", terminal_node(on, probe.device)));
    ngspice_->command(fmt::format("alter v{} acmag = [ 0 ]", terminal_node(off, probe.device)));
  };
  load_again_if_used();
  if (probe.into_drain) excite('d', 'g');
  const Plot& plot = analyse(fmt::format("ac lin 1 {0} {0}", probe.frequency), kSmallSignal, 1);
  const std::size_t column =
      branch(plot, probe.has_gate && !probe.into_drain ? 'g' : 'd', probe.device).value();
  const double farads = -plot.at(0, column).imag() / (2 * std::numbers::pi * probe.frequency);
  if (probe.into_drain) excite('g', 'd');
  return farads;
}

double Tester::ring_delay(const Probe& probe) {
  const std::size_t first = settling_edges(probe);
  const bool is_pilot = !probe.expected_delay;
  const double last = is_pilot ? kLongestDelay : 50 * *probe.expected_delay;
  for (double delay = is_pilot ? kShortestDelay : 1.3 * *probe.expected_delay; delay <= last;) {
    const double step = (is_pilot ? delay : *probe.expected_delay) / kStepsPerStage;
    const Plot& plot = analyse(fmt::format("tran {0} {1} 0 {0} uic", step, stages_to_simulate(probe) * delay),
                               is_pilot ? kAdaptive : kFixedStep);
    const auto edges =
        find_crossings(plot.real_part(plot.scale), plot.real_part(plot.find(kRingOutput).value()),
                       probe.vdd / 2, Edge::Either);
    if (edges.size() > first + 2) return (edges[first + 2] - edges[first]) / (2 * probe.stages);
    delay *= is_pilot ? 4 : 2;
  }
  throw Fault{Fault::Kind::NoAnswer, "the ring does not oscillate"};
}

}  // namespace cornerkit::spice
