// Simulates several devices in one circuit, for Monte Carlo samples.
//
// Starting an analysis costs as much as a device's own ten biases, and a sample moves every device. So the
// benches that take the direct path and make one short DC sweep share that sweep. Which benches do so depends
// on the job alone, so a result still depends only on its point.
#pragma once

#include <cstddef>
#include <vector>

#include "simulator/runner.hpp"

namespace cornerkit::spice {

class JointBenches {
 public:
  /// `routes` has an entry for each bench of the plan. A group is kept only if it gives what its benches give
  /// alone, at the nominal and at a point where every variable has moved.
  JointBenches(const BenchPlan& plan, std::vector<Route>& routes, const Point& nominal, DeckMaker& decks,
               Runner& runner);

  /// An entry for each bench. Those outside the groups run alone, as do those of a group that has any trouble
  /// at a point: a fault then names its own device, and no device loosens another's tolerances.
  std::vector<BenchOutcomes> run(const std::vector<Point>& points);

  /// How many benches are in groups.
  std::size_t size() const;

 private:
  struct Group {
    std::vector<std::size_t> benches;
    Route route;
  };

  std::vector<Route*> own_routes(const std::vector<std::size_t>& benches) const;
  std::vector<BenchOutcomes> run_alone(const std::vector<std::size_t>& benches,
                                       const std::vector<Point>& points);
  std::vector<std::vector<double>> split(const Group& group, const std::vector<double>& outputs) const;
  bool agrees_with_benches(Group& group);
  void share_out(const Group& group, const BenchOutcomes& joint, const std::vector<Point>& points,
                 std::vector<BenchOutcomes>& outcomes);

  const BenchPlan& plan_;
  std::vector<Route>& routes_;
  Point nominal_;
  Runner& runner_;
  std::vector<Group> groups_;
  std::vector<std::size_t> loners_;
};

}  // namespace cornerkit::spice
