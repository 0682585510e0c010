// Puts benches and a library together into the decks that workers load.
#pragma once

#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "bench/bench.hpp"
#include "netlist/flatten.hpp"
#include "worker/task.hpp"

namespace cornerkit::spice {

/// From fastest to slowest; spice/simulator.hpp describes them.
enum class Path { Direct, Reduced, Full };

/// How the ends of a bench's searches move with the point; see simulator/aims.hpp.
struct Aim {
  Point origin;
  std::vector<std::vector<double>> slopes;  ///< In volts, by probe and then by the route's variable.
};

/// A bench on one path.
struct Route {
  Path path = Path::Direct;
  std::shared_ptr<const Deck> deck;
  std::vector<std::size_t> variables;  ///< The entries of a point that can affect the bench.
  FlatCircuit flat;
  double seconds_per_point = 1;  ///< As last measured, for sizing tasks.
  int first_rung = 0;  ///< The place in the ladder of tolerances at which the nominal point converged.
  Reuse reuse = Reuse::Always;
  std::set<std::string> warnings;  ///< The first that ngspice gave for this bench.
  std::optional<Aim> aim;

  /// The values of the deck's slots.
  std::vector<double> slot_values(const Point& point) const;
  /// Those, and with an aim the shift of each probe's hint: a point of a Task.
  std::vector<double> task_point(const Point& point) const;
};

struct RoutedBench {
  const Bench* bench;
  const Route* route;
};

class DeckMaker {
 public:
  /// Both must outlive the maker.
  DeckMaker(const VariedLibrary& library, const Scope& top);

  /// On the fastest path that suits the bench. Throws InputError for a bench that is random.
  Route fastest_route(const Bench& bench, bool allow_shortcuts);
  /// With the bins that another simulator would choose, and no others.
  Route route_with_other_bins(const Bench& bench, OtherBin::Cause cause);
  /// The devices of several benches in one circuit on the direct path, if they can take it together.
  std::optional<Route> joint_route(const std::vector<const Bench*>& benches);
  /// The line, cause and remedy for a bench that ngspice refuses, where they can be told.
  std::optional<InputError> explain(const Bench& bench, const Route& route, const Fault& fault) const;
  /// Makes the deck anew, as after a change to the bench's probes.
  void set_path(Route& route, const Bench& bench, Path path);

  /// Sorts benches into groups that can share a load of the library, by their places in `benches`.
  std::vector<std::vector<std::size_t>> share_decks(const std::vector<RoutedBench>& benches) const;
  /// The circuits and probes of one such group, without the library. The probes take no hints.
  Deck shared_deck(const std::vector<RoutedBench>& group) const;

  /// Lines that make BSIM4 treat each analysis as the first.
  std::string idle_transistors() const;

  const Scope& top() const { return top_; }
  Scaling scale() const { return scale_; }

 private:
  const std::string& whole_library();
  std::string bench_text(const std::vector<Statement>& circuit) const;

  const VariedLibrary& library_;
  const Scope& top_;
  Scaling scale_;
  std::string whole_library_;
};

}  // namespace cornerkit::spice
