#include "cover.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "grid_findings.hpp"
#include "numerics/level.hpp"
#include "search_space.hpp"

namespace cornerkit::corner {
namespace {

// Three or four rounds are usual. A search that needs more than this is going round in circles.
constexpr int kMostCoverRounds = 12;
// Once some point falls short, the weakest of another quantity joins it if it is within this factor of the
// cover. It is likely to bind after the move, and each round that this saves is a pass over the whole grid.
constexpr double kNearlyShort = 1.1;
// A PCM whose error grows by less than this has paid nothing for the cover.
constexpr double kNotableCost = 0.002;
// The shares of the cover that a case of mixed speeds tries in turn, for a quantity that it cannot hold for
// free. Each rung costs a solve.
constexpr std::array kCoverRungs{1.0, 0.9, 0.75, 0.5, 0.0};

// MOSFETs share their oxide and offsets, which cannot go both ways. The speed of a resistor, say, does not
// make a case any less an ff.
bool mixes_speeds(const CornerCase& wanted, const spice::PcmJob& job) {
  std::set<Want> speeds;
  for (const spice::Device& device : job.devices) {
    if (spice::is_mosfet(device.type) && wanted.speeds.contains(device.name))
      speeds.insert(wanted.speeds.at(device.name));
  }
  return speeds.size() > 1;
}

class CoverSearch {
 public:
  CoverSearch(CornerSet& set, std::size_t corner, spice::PcmModel& model, GridModel& grid_model)
      : set_(set),
        check_(*set.grid),
        corner_(corner),
        each_(set.corners[corner]),
        plain_(*each_.solution),
        model_(model),
        grid_model_(grid_model) {}

  std::size_t corner() const { return corner_; }

  // Steps 2 and 3. Returns whether the corner has moved, and so needs new readings.
  bool advance(spice::Progress& progress) {
    if (!plain_.reached || !add_short_points()) return false;
    for (;;) {
      const Attempt attempt = solve_with_active_points(progress);
      const bool affordable = attempt.found && (!attempt.cost || cover().required);
      if (affordable) {
        each_.solution = attempt.found;
        if (cover().required) cover().cost = attempt.cost;
        return true;
      }

      // The corner stays as it was: on its limits, and as far out as it got. One that need not have its cover
      // asks less of the quantities that stand in the way, and tries again.
      if (rungs_.empty()) blame(attempt);
      if (cover().required || !ask_less(attempt)) return false;
    }
  }

  // Several quantities may have been left short, each for a cause of its own. The weakest point is the one
  // that is shown, so its cause is given.
  void explain_shortfall() {
    std::pair<double, std::size_t> weakest{kInfinity, 0};
    for (std::size_t i = 0; i < check_.scales.size(); ++i) {
      const double margin = check_.margin(corner_, i);
      if (check_.scales[i].held && margin < weakest.first) weakest = {margin, i};
    }
    const auto refusal = refusals_.find(quantity_at(weakest.second));
    if (refusal == refusals_.end()) return;
    blame(refusal->second);
    if (!cover().cost) return;
    std::vector<std::size_t>& points = cover().cost->points;
    std::stable_partition(points.begin(), points.end(),
                          [&](std::size_t point) { return quantity_at(point) == refusal->first; });
  }

 private:
  using Quantity = std::pair<std::size_t, std::string>;  // A family, and the name of a quantity.

  struct Attempt {
    std::optional<Corner> found;  // Empty if it misses a limit or a point.
    std::optional<Conflict> conflict;
    std::optional<CoverCost> cost;
  };

  Quantity quantity_at(std::size_t point) const {
    return {check_.grid.points[point].family, check_.grid.points[point].quantity};
  }

  void blame(const Attempt& attempt) {
    cover().conflict = attempt.conflict;
    cover().cost = attempt.cost;
  }

  Attempt solve_with_active_points(spice::Progress& progress) {
    const std::vector<bool> used = pcms_in_use({each_.wanted}, set_.pcms.size(), false);
    Problem problem = problem_for(set_, each_, used);
    std::vector<Goal> goals = plain_.goals;
    for (const std::size_t point : active_) {
      goals.push_back(goal_at(point, problem.pcms.size()));
      problem.pcms.push_back({.logarithmic = goals.back().logarithmic});
    }
    const BatchFunction simulate = with_active_points(solver_function(model_, used, set_, progress));
    const Summary solved = solve_for_goals(problem, {goals}, simulate, set_.job.options);
    if (solved.status != Status::Done) return {};

    const Corner& found = solved.corners.front();
    if (found.reached) return {.found = without_points(found), .cost = cost_of(problem, solved)};
    std::optional<Conflict> conflict =
        find_conflicts(problem, {Case{}}, solved, simulate, set_.job.options).front();
    if (conflict) renumber(conflict->pcms);
    return {.conflict = std::move(conflict)};
  }

  double sigmas_asked(std::size_t point) const {
    const auto rung = rungs_.find(quantity_at(point));
    return check_.corners[corner_].cover->sigmas * kCoverRungs[rung == rungs_.end() ? 0 : rung->second];
  }

  // Takes the quantities at fault down a rung. Returns whether there were any, and some points are left.
  bool ask_less(const Attempt& refused) {
    std::set<Quantity> at_fault;
    for (const std::size_t point : refused.cost.value_or(CoverCost()).points)
      at_fault.insert(quantity_at(point));
    for (const std::size_t place : refused.conflict.value_or(Conflict()).pcms) {
      if (place >= set_.pcms.size()) at_fault.insert(quantity_at(place - set_.pcms.size()));
    }
    for (const Quantity& quantity : at_fault) {
      ++rungs_[quantity];
      refusals_.try_emplace(quantity, refused);
    }
    std::erase_if(active_, [&](std::size_t point) { return sigmas_asked(point) == 0; });
    return !at_fault.empty() && !active_.empty();
  }

  CornerCover& cover() { return *check_.corners[corner_].cover; }

  bool add_short_points() {
    std::map<Quantity, std::pair<double, std::size_t>> weakest;
    double least = kInfinity;
    for (std::size_t i = 0; i < check_.scales.size(); ++i) {
      if (!check_.scales[i].held || sigmas_asked(i) == 0) continue;
      const double share = check_.margin(corner_, i) / sigmas_asked(i);
      if (!(share < kNearlyShort) || std::ranges::count(active_, i) > 0) continue;
      auto& entry = weakest.try_emplace(quantity_at(i), share, i).first->second;
      entry = std::min(entry, {share, i});
      least = std::min(least, share);
    }

    // Half the gate's tolerance leaves the other half for the difference to a fresh load.
    if (least >= 1 - set_.job.options.tolerance / 2) return false;
    for (const auto& entry : weakest) active_.push_back(entry.second.second);
    return true;
  }

  Goal goal_at(std::size_t point, std::size_t place) {
    const GridScale& scale = check_.scales[point];
    const bool logarithmic = check_.grid.points[point].logarithmic;
    const double distance =
        sigmas_asked(point) * (check_.side(corner_, point) > 0 ? scale.above : -scale.below);
    return {.pcm = place,
            .value = from_level(to_level(scale.nominal, logarithmic) + distance, logarithmic, scale.nominal),
            .scale = distance,
            .logarithmic = logarithmic,
            .fitted = false};
  }

  // The PCMs, and after them the active points.
  BatchFunction with_active_points(BatchFunction pcms) {
    return [this, pcms = std::move(pcms)](const std::vector<Point>& moves) {
      std::vector<Response> responses = pcms(moves);
      const std::vector<spice::GridReadings> readings = grid_model_.evaluate(moves, active_);
      for (std::size_t k = 0; k < moves.size(); ++k) {
        if (!responses[k]) continue;
        responses[k]->insert(responses[k]->end(), readings[k].values.begin(), readings[k].values.end());
        if (readings[k].failures.empty()) continue;

        const auto& [place, cause] = *readings[k].failures.begin();
        set_.last_failure = check_.grid.points[active_[place]].label() + ": " + cause;
        ++set_.effort.failures;
        responses[k].reset();
      }
      return responses;
    };
  }

  // From places among the active points to places in the grid, both counted on from the PCMs.
  void renumber(std::vector<std::size_t>& places) const {
    const std::size_t pcms = set_.pcms.size();
    for (std::size_t& place : places) {
      if (place >= pcms) place = pcms + active_[place - pcms];
    }
  }

  std::optional<CoverCost> cost_of(const Problem& problem, const Summary& solved) const {
    const Corner& found = solved.corners.front();
    std::vector<std::pair<double, std::size_t>> rises;
    for (std::size_t k = 0; k < plain_.goals.size(); ++k) {
      const double rise = std::abs(found.errors[k]) - std::abs(plain_.errors[k]);
      if (rise > kNotableCost && plain_.goals[k].fitted) rises.emplace_back(rise, k);
    }
    if (rises.empty()) return std::nullopt;
    std::sort(rises.rbegin(), rises.rend());

    CoverCost cost;
    for (const auto& rise : rises) {
      cost.pcms.push_back(found.goals[rise.second].pcm);
      cost.errors.push_back(found.errors[rise.second]);
    }
    for (const std::size_t goal : costly_goals(problem, found, solved.nominal)) {
      if (goal >= plain_.goals.size()) cost.points.push_back(active_[goal - plain_.goals.size()]);
    }
    return cost;
  }

  Corner without_points(Corner found) const {
    found.values.resize(set_.pcms.size());
    found.slopes.resize(set_.pcms.size());
    found.goals.resize(plain_.goals.size());
    found.errors.resize(plain_.goals.size());
    found.steps += each_.solution->steps;
    return found;
  }

  CornerSet& set_;
  GridCheck& check_;
  std::size_t corner_;
  MeasuredCorner& each_;
  Corner plain_;  // The solution for the PCMs alone.
  spice::PcmModel& model_;
  GridModel& grid_model_;
  std::vector<std::size_t> active_;        // The points that are among the corner's goals.
  std::map<Quantity, std::size_t> rungs_;  // Of those that are not on the first.
  std::map<Quantity, Attempt> refusals_;   // The attempt that took each of those off it.
};

bool holds_some_point(const GridCheck& check, std::size_t corner) {
  for (std::size_t i = 0; i < check.scales.size(); ++i) {
    if (check.scales[i].held && check.side(corner, i) != 0) return true;
  }
  return false;
}

}  // namespace

void cover_corners(CornerSet& set, const std::vector<std::size_t>& corners, spice::PcmModel& model,
                   GridModel& grid_model) {
  GridCheck& check = *set.grid;
  std::vector<CoverSearch> searches;
  for (const std::size_t k : corners) {
    if (!holds_some_point(check, k)) continue;
    const CornerCase& wanted = set.corners[k].wanted;
    check.corners[k].cover = CornerCover{.sigmas = *set.job.cover * std::min(wanted.limits.reach, 1.0),
                                         .required = !mixes_speeds(wanted, model.job())};
    searches.emplace_back(set, k, model, grid_model);
  }

  // The corners share each pass over the grid.
  spice::Progress progress(model.observer(), "Cover, simulations");
  std::vector<CoverSearch*> moving;
  moving.reserve(searches.size());
  for (CoverSearch& search : searches) moving.push_back(&search);
  for (int round = 0; round < kMostCoverRounds && !moving.empty(); ++round) {
    std::vector<Point> moves;
    for (CoverSearch* search : std::exchange(moving, {})) {
      if (!search->advance(progress)) continue;
      moving.push_back(search);
      moves.push_back(set.corners[search->corner()].solution->parameters);
    }

    std::vector<spice::GridReadings> readings = grid_model.evaluate(moves);
    for (std::size_t n = 0; n < moving.size(); ++n)
      take_readings(check, moving[n]->corner(), std::move(readings[n]));
  }
  for (CoverSearch& search : searches) search.explain_shortfall();
}

}  // namespace cornerkit::corner
