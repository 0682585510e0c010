#include "simulator/aims.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

namespace cornerkit::spice {
namespace {

// A variable is moved until some number in the circuit has changed by this share.
constexpr double kAimingShare = 0.01;
// The move that shows how the numbers follow a variable. It is also the whole move of one that only changes
// zeros, which are mostly offsets of a length in metres.
constexpr double kTinyMove = 1e-9;
// In volts. A search whose answer moves less has shown only its noise.
constexpr double kLeastShift = 1e-6;

double aiming_move(const Route& route, const Point& nominal, std::size_t variable) {
  const double tiny = nominal[variable] == 0 ? kTinyMove : kTinyMove * nominal[variable];
  Point moved = nominal;
  moved[variable] += tiny;
  const std::vector<double> before = route.slot_values(nominal);
  const std::vector<double> after = route.slot_values(moved);

  double share = 0;
  for (std::size_t i = 0; i < before.size(); ++i) {
    if (before[i] != 0) share = std::max(share, std::abs(after[i] / before[i] - 1));
  }
  return share > 0 ? tiny * kAimingShare / share : tiny;
}

void aim_route(Route& route, const Point& nominal, Runner& runner) {
  std::vector<double> moves;
  std::vector<Point> points;
  for (const std::size_t variable : route.variables) {
    moves.push_back(aiming_move(route, nominal, variable));
    points.emplace_back(nominal)[variable] += moves.back();
  }
  points.push_back(nominal);
  const BenchOutcomes outcomes = std::move(runner.run({&route}, points)[0]);
  const Outcome& unmoved = outcomes[moves.size()];

  Aim aim{.origin = nominal};
  std::size_t offset = 0;
  for (const Probe& probe : route.deck->probes) {
    std::vector<double>& slopes = aim.slopes.emplace_back(moves.size());
    for (std::size_t k = 0; k < moves.size() && can_aim(probe) && !unmoved.fault; ++k) {
      if (outcomes[k].fault) continue;
      const double shift = outcomes[k].outputs[offset] - unmoved.outputs[offset];
      if (std::abs(shift) > kLeastShift) slopes[k] = shift / moves[k];
    }
    offset += probe.outputs();
  }
  route.aim = std::move(aim);
}

}  // namespace

bool can_aim(const Probe& probe) {
  return probe.follows_hint() && !probe.start;
}

Point move_every_variable(const Route& route, const Point& nominal) {
  Point point = nominal;
  // Unequal moves, so that no two variables could stand in for each other.
  for (const std::size_t variable : route.variables)
    point[variable] += aiming_move(route, nominal, variable) * std::cos(static_cast<double>(variable));
  return point;
}

std::vector<BenchOutcomes> run_aimed(const std::vector<Route*>& routes, const std::vector<Point>& points,
                                     const Point& nominal, Runner& runner) {
  for (Route* route : routes) {
    if (route == nullptr || route->aim || route->path != Path::Direct) continue;
    const auto is_moved = [&](const Point& point) {
      return std::ranges::any_of(route->variables, [&](std::size_t i) { return point[i] != nominal[i]; });
    };
    if (std::ranges::any_of(route->deck->probes, can_aim) && std::ranges::any_of(points, is_moved))
      aim_route(*route, nominal, runner);
  }
  return runner.run(routes, points);
}

}  // namespace cornerkit::spice
