// Keeps each bench on the fastest path that gives the results of a fresh load of the library.
//
// A bench starts on the fastest path that its text allows. It moves to a slower one, with a warning, when it
// fails there or disagrees with the final check. It never moves back.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "simulator/joint_benches.hpp"
#include "simulator/runner.hpp"

namespace cornerkit::spice {

class BenchPaths {
 public:
  /// The arguments must outlive it. Throws InputError for a bench that is random.
  BenchPaths(const SimulatorOptions& options, BenchPlan& plan, DeckMaker& decks, Runner& runner);

  /// Runs each bench once with a full scan, and notes where its answers lie, so that later runs need only
  /// look close by. It also finds the circuits that analyses change. Throws if a bench fails on every path.
  void take_hints(const Point& nominal);

  /// Says by how much the nominal results would differ in a simulator that chooses other bins.
  void warn_of_other_bins(const VariedLibrary& library);

  /// Gives the bench a slower path, because it disagrees with a fresh load of the library.
  void distrust(std::size_t bench, Path path);
  /// Throws the error for a bench that fails at the nominal point.
  [[noreturn]] void give_up(std::size_t bench, const Fault& fault) const;

  /// An entry for each bench of the plan, which is empty for one that is not among `benches`.
  std::vector<BenchOutcomes> run(const std::vector<std::size_t>& benches, const std::vector<Point>& points);

  /// The same for all benches, at points that each move most variables.
  std::vector<BenchOutcomes> run_samples(const std::vector<Point>& points);

  Outcome run_one(std::size_t bench, const Point& point) { return run({bench}, {point})[bench][0]; }

  std::vector<std::size_t> all_benches() const;
  const Route& route(std::size_t bench) const { return routes_[bench]; }
  std::vector<RoutedBench> routed(const std::vector<std::size_t>& benches) const;
  std::size_t count_on(Path path) const;
  std::size_t count_joint() const { return joint_ ? joint_->size() : 0; }

 private:
  Outcome first_success(std::size_t bench, const Point& nominal, Outcome outcome);
  void slow_down(std::size_t bench, Path path, const std::string& reason);
  void warn(const std::string& warning) const;

  const SimulatorOptions& options_;
  BenchPlan& plan_;
  DeckMaker& decks_;
  Runner& runner_;
  Point nominal_;
  std::vector<Route> routes_;  ///< One for each bench.
  std::optional<JointBenches> joint_;
};

inline Path slower(Path path) {
  return path == Path::Direct ? Path::Reduced : Path::Full;
}

}  // namespace cornerkit::spice
