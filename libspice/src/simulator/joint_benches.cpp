#include "simulator/joint_benches.hpp"

#include <algorithm>
#include <array>
#include <memory>
#include <numeric>
#include <optional>
#include <utility>

#include "bench/search.hpp"
#include "simulator/aims.hpp"

namespace cornerkit::spice {
namespace {

// More devices save little, and every one is solved again whenever a search of one needs more biases.
constexpr std::size_t kMostJointDevices = 8;
// A longer sweep costs much more than its start.
constexpr std::size_t kMostJointBiases = 32;
// A device that has run out of biases is still solved at each further one. This many such cost about as much
// as starting an analysis.
constexpr std::size_t kMostIdleBiases = 10;
// In volts. A wider glance catches more of the samples' answers, and a closer one suits a sharper curve.
constexpr std::array kGlanceSteps{1.0 / 64, 1.0 / 128, 1.0 / 256};

// The length of the bench's first sweep, if it may share one.
std::optional<std::size_t> joinable_biases(const Bench& bench, const Route& route) {
  if (!bench.device || route.path != Path::Direct || route.reuse != Reuse::Always || route.first_rung != 0 ||
      route.flat.reaches_global_node || route.variables.empty() ||
      !std::ranges::all_of(bench.probes, &Probe::is_static))
    return std::nullopt;
  std::size_t count = 0;
  for (const Probe& probe : bench.probes)
    count += probe.is_search() ? Search(probe).wanted().size() : probe.biases.size();
  return count <= kMostJointBiases ? std::optional(count) : std::nullopt;
}

// A compiled Verilog-A model takes several times as long for each bias as a built-in one.
std::size_t most_idle_biases(const Route& route) {
  const auto& cards = route.flat.cards;
  const bool is_compiled =
      cards && std::ranges::any_of(*cards, [](const Statement* card) { return card->osdi != nullptr; });
  return is_compiled ? 0 : kMostIdleBiases;
}

std::vector<std::vector<std::size_t>> group_benches(const BenchPlan& plan, const std::vector<Route>& routes) {
  std::vector<std::pair<std::size_t, std::size_t>> by_length;
  for (std::size_t bench = 0; bench < routes.size(); ++bench) {
    if (const auto count = joinable_biases(plan.benches[bench], routes[bench]))
      by_length.emplace_back(*count, bench);
  }
  std::ranges::sort(by_length);

  std::vector<std::vector<std::size_t>> groups;
  std::vector<std::size_t> longest;  // The sweep that each group can still take in.
  for (const auto& [count, bench] : by_length) {
    const auto suits = [&, count = count, bench = bench](std::size_t k) {
      return groups[k].size() < kMostJointDevices && count <= longest[k] &&
             plan.benches[groups[k][0]].temperature == plan.benches[bench].temperature;
    };
    std::size_t k = 0;
    while (k < groups.size() && !suits(k)) ++k;
    if (k == groups.size()) {
      groups.emplace_back();
      longest.push_back(kMostJointBiases);
    }
    groups[k].push_back(bench);
    longest[k] = std::min(longest[k], count + most_idle_biases(routes[bench]));
  }
  return groups;
}

// Whether a glance with this step finds the answer at the nominal point.
bool glance_serves(const Probe& probe, const Route& route, const Point& nominal, Runner& runner) {
  Search search(probe);
  Route trial = route;
  trial.aim.reset();
  auto deck = std::make_shared<Deck>(*route.deck);
  deck->probes = {{.polarity = probe.polarity, .has_gate = probe.has_gate, .biases = search.wanted()}};
  trial.deck = std::move(deck);
  const Outcome outcome = runner.run({&trial}, {nominal})[0][0];
  if (outcome.fault) return false;

  std::vector<Currents> currents;
  currents.reserve(outcome.outputs.size());
  for (const double drain : outcome.outputs) currents.push_back({drain});
  return search.take_glance(currents);
}

// The bench with the widest glance that serves each search.
Bench with_glances(Bench bench, const Route& route, const Point& nominal, Runner& runner) {
  for (Probe& probe : bench.probes) {
    if (!can_aim(probe)) continue;
    for (const double step : kGlanceSteps) {
      probe.glance_step = step;
      if (glance_serves(probe, route, nominal, runner)) break;
      probe.glance_step.reset();
    }
  }
  return bench;
}

bool is_untroubled(const Outcome& outcome) {
  return !outcome.fault && outcome.rung == 0;
}

}  // namespace

JointBenches::JointBenches(const BenchPlan& plan, std::vector<Route>& routes, const Point& nominal,
                           DeckMaker& decks, Runner& runner)
    : plan_(plan), routes_(routes), nominal_(nominal), runner_(runner), loners_(routes.size()) {
  std::iota(loners_.begin(), loners_.end(), 0);
  for (std::vector<std::size_t>& benches : group_benches(plan, routes)) {
    std::vector<Bench> glancing;
    glancing.reserve(benches.size());
    std::vector<const Bench*> members;
    members.reserve(benches.size());
    for (const std::size_t bench : benches)
      members.push_back(
          &glancing.emplace_back(with_glances(plan.benches[bench], routes[bench], nominal, runner)));
    std::optional<Route> route = decks.joint_route(members);
    if (!route) continue;

    Group group{std::move(benches), std::move(*route)};
    if (!agrees_with_benches(group)) continue;
    for (const std::size_t bench : group.benches) std::erase(loners_, bench);
    groups_.push_back(std::move(group));
  }
}

std::size_t JointBenches::size() const {
  return routes_.size() - loners_.size();
}

std::vector<Route*> JointBenches::own_routes(const std::vector<std::size_t>& benches) const {
  std::vector<Route*> routes(routes_.size());
  for (const std::size_t bench : benches) routes[bench] = &routes_[bench];
  return routes;
}

std::vector<BenchOutcomes> JointBenches::run_alone(const std::vector<std::size_t>& benches,
                                                   const std::vector<Point>& points) {
  return run_aimed(own_routes(benches), points, nominal_, runner_);
}

// The outputs of each bench of the group.
std::vector<std::vector<double>> JointBenches::split(const Group& group,
                                                     const std::vector<double>& outputs) const {
  std::vector<std::vector<double>> parts;
  auto next = outputs.begin();
  for (const std::size_t bench : group.benches) {
    const auto first = std::exchange(next, next + static_cast<long>(plan_.benches[bench].outputs()));
    parts.emplace_back(first, next);
  }
  return parts;
}

bool JointBenches::agrees_with_benches(Group& group) {
  const std::vector<Point> points{nominal_, move_every_variable(group.route, nominal_)};
  const BenchOutcomes joint = std::move(run_aimed({&group.route}, points, nominal_, runner_)[0]);
  const std::vector<BenchOutcomes> alone = run_alone(group.benches, points);

  for (std::size_t i = 0; i < points.size(); ++i) {
    if (!is_untroubled(joint[i])) return false;
    const auto parts = split(group, joint[i].outputs);
    for (std::size_t k = 0; k < parts.size(); ++k) {
      const Outcome& expected = alone[group.benches[k]][i];
      if (expected.fault || plan_.first_difference(group.benches[k], parts[k], expected.outputs) != nullptr)
        return false;
    }
  }
  return true;
}

std::vector<BenchOutcomes> JointBenches::run(const std::vector<Point>& points) {
  // One batch for all keeps the workers busy.
  std::vector<Route*> routes = own_routes(loners_);
  for (Group& group : groups_) routes.push_back(&group.route);
  std::vector<BenchOutcomes> outcomes = run_aimed(routes, points, nominal_, runner_);

  for (std::size_t k = 0; k < groups_.size(); ++k)
    share_out(groups_[k], outcomes[routes_.size() + k], points, outcomes);
  outcomes.resize(routes_.size());
  return outcomes;
}

void JointBenches::share_out(const Group& group, const BenchOutcomes& joint, const std::vector<Point>& points,
                             std::vector<BenchOutcomes>& outcomes) {
  std::vector<Point> troubled;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (!is_untroubled(joint[i])) troubled.push_back(points[i]);
  }
  const std::vector<BenchOutcomes> alone = run_alone(group.benches, troubled);

  std::size_t troubles = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const bool is_joint = is_untroubled(joint[i]);
    auto parts = is_joint ? split(group, joint[i].outputs) : std::vector<std::vector<double>>{};
    for (std::size_t k = 0; k < group.benches.size(); ++k) {
      const std::size_t bench = group.benches[k];
      outcomes[bench].of_point.push_back(i);
      outcomes[bench].distinct.push_back(is_joint ? Outcome{std::move(parts[k])} : alone[bench][troubles]);
    }
    troubles += is_joint ? 0 : 1;
  }
}

}  // namespace cornerkit::spice
