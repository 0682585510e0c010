#include "simulator/paths.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "simulator/aims.hpp"
#include "simulator/other_bins.hpp"
#include "simulator/rounding.hpp"

namespace cornerkit::spice {
namespace {

// A ring's time step follows from its expected delay, which is rounded to one of this many values in each
// factor of two. The last digits of a first run, which differ between paths, then cannot change the step.
constexpr double kDelayStepsPerOctave = 4;

// A second peak of gm that has this share of the first's height at the nominal may be the higher one
// elsewhere.
constexpr double kLeastRivalPeak = 0.3;

// Tells each probe that searches or integrates what it found at the nominal point.
void set_hints(Bench& bench, const FlatCircuit& circuit, const Outcome& nominal) {
  // Several transistors can share one peak of gm at the nominal, and part at other points.
  const bool is_one_transistor = circuit.knows_instances && circuit.channels <= 1;
  std::size_t offset = 0;
  for (Probe& probe : bench.probes) {
    const double found = nominal.outputs[offset];
    if (probe.is_search()) probe.hint = found;
    if (probe.kind == Probe::Kind::PeakGm) {
      probe.nominal_gm = nominal.outputs[offset + 2];
      probe.may_have_two_peaks = !is_one_transistor || nominal.outputs[offset + 3] >= kLeastRivalPeak;
    }
    if (probe.kind == Probe::Kind::Ring) {
      probe.expected_delay =
          std::exp2(std::round(kDelayStepsPerOctave * std::log2(found)) / kDelayStepsPerOctave);
    }
    offset += probe.outputs();
  }
}

}  // namespace

BenchPaths::BenchPaths(const SimulatorOptions& options, BenchPlan& plan, DeckMaker& decks, Runner& runner)
    : options_(options), plan_(plan), decks_(decks), runner_(runner) {
  std::set<std::string> doubtful_lines;  // Benches share cards, and so their warnings.
  for (const Bench& bench : plan_.benches) {
    const Route& route = routes_.emplace_back(decks_.fastest_route(bench, options_.fast_path));
    doubtful_lines.insert(route.flat.warnings.begin(), route.flat.warnings.end());
    doubtful_lines.insert(bench.warnings.begin(), bench.warnings.end());
  }
  for (const auto& warning : doubtful_lines) warn(warning);
}

std::vector<std::size_t> BenchPaths::all_benches() const {
  std::vector<std::size_t> numbers(routes_.size());
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

std::vector<RoutedBench> BenchPaths::routed(const std::vector<std::size_t>& benches) const {
  std::vector<RoutedBench> result;
  result.reserve(benches.size());
  for (const std::size_t bench : benches) result.push_back({&plan_.benches[bench], &routes_[bench]});
  return result;
}

std::size_t BenchPaths::count_on(Path path) const {
  return std::ranges::count(routes_, path, &Route::path);
}

std::vector<BenchOutcomes> BenchPaths::run(const std::vector<std::size_t>& benches,
                                           const std::vector<Point>& points) {
  std::vector<Route*> routes(routes_.size());
  for (const std::size_t bench : benches) routes[bench] = &routes_[bench];
  return run_aimed(routes, points, nominal_, runner_);
}

std::vector<BenchOutcomes> BenchPaths::run_samples(const std::vector<Point>& points) {
  if (!joint_) joint_.emplace(plan_, routes_, nominal_, decks_, runner_);
  return joint_->run(points);
}

void BenchPaths::take_hints(const Point& nominal) {
  nominal_ = nominal;
  std::vector<Route*> routes;
  routes.reserve(routes_.size());
  for (Route& route : routes_) routes.push_back(&route);
  const std::vector<Outcome> first_outcomes = runner_.run_and_repeat(routes, nominal);

  for (const std::size_t bench : all_benches()) {
    Route& route = routes_[bench];
    const Path first_path = route.path;
    const Outcome& first = first_outcomes[bench];
    const Outcome outcome = first_success(bench, nominal, first);

    route.first_rung = outcome.rung;
    set_hints(plan_.benches[bench], route.flat, outcome);
    decks_.set_path(route, plan_.benches[bench], route.path);

    if (route.path != first_path) slow_down(bench, route.path, "failed (" + first.fault.cause + ")");
    if (options_.check_nominal) {
      for (const std::string& warning : rounding_warnings(plan_, bench, outcome.outputs)) warn(warning);
    }
    if (outcome.changes_circuit) {
      warn(fmt::format(
          "ngspice gives {} other values when an analysis is repeated. Each result here is the first "
          "analysis of a fresh load; in your own decks, `reset` between analyses",
          plan_.benches[bench].label));
    }
  }
}

// Tries ever slower paths while `outcome` is a failure. A lost worker is not tried again: it has most likely
// run into the time limit, and a slower path would too.
Outcome BenchPaths::first_success(std::size_t bench, const Point& nominal, Outcome outcome) {
  Route& route = routes_[bench];
  while (outcome.fault) {
    if (route.path == Path::Full || outcome.fault.kind == Fault::Kind::Lost) give_up(bench, outcome.fault);
    decks_.set_path(route, plan_.benches[bench], slower(route.path));
    outcome = runner_.run_and_repeat({&route}, nominal)[0];
  }
  return outcome;
}

void BenchPaths::warn_of_other_bins(const VariedLibrary& library) {
  if (!options_.warn) return;
  for (const std::string& warning : compare_other_bins(library, plan_, routes_, decks_, runner_))
    warn(warning);
}

void BenchPaths::distrust(std::size_t bench, Path path) {
  // The cause may be a circuit that analyses change only away from the nominal point.
  if (routes_[bench].reuse == Reuse::Always) routes_[bench].reuse = Reuse::IfUnchanged;
  slow_down(bench, path, "disagrees with a fresh load of the library");
}

void BenchPaths::slow_down(std::size_t bench, Path path, const std::string& reason) {
  joint_.reset();
  decks_.set_path(routes_[bench], plan_.benches[bench], path);
  warn(fmt::format("the fast path for {} {}; taking the slow path, which loads {} for each point",
                   plan_.benches[bench].label, reason,
                   path == Path::Full ? "the whole library" : "its models"));
}

// A bench that diverges or loses its worker is the simulator's failure. Any other is a fault of the input.
void BenchPaths::give_up(std::size_t bench, const Fault& fault) const {
  const Location& where = plan_.benches[bench].where;
  const std::string message =
      fmt::format("{} at the nominal point: {}", plan_.benches[bench].label, fault.cause);
  if (fault.kind == Fault::Kind::Diverged || fault.kind == Fault::Kind::Lost) {
    throw SimulationError(InputError(where, message).what());
  }

  // Our own message about an undefined name is plainer than ngspice's.
  const std::string& undefined = routes_[bench].flat.evaluation.undefined;
  if (fault.kind == Fault::Kind::Refused && !undefined.empty()) throw InputError({}, undefined);
  if (fault.kind == Fault::Kind::Refused) {
    if (const auto explained = decks_.explain(plan_.benches[bench], routes_[bench], fault))
      throw InputError(*explained);
  }
  throw InputError(where, message);
}

void BenchPaths::warn(const std::string& warning) const {
  if (options_.warn) options_.warn(warning);
}

}  // namespace cornerkit::spice
