// Fits a card's parameters, for model-compile and process-fit alike.
//
// A plain BSIM4 card is searched on our own equations, which have exact derivatives and need no simulator.
// They are compared with ngspice before and after. Where they differ the search runs on ngspice, and the
// currents that are returned are always ngspice's.
#pragma once

#include <vector>

#include "extract/card_target.hpp"

namespace cornerkit::extract {

class CardFitter {
 public:
  /// The card is kept valid over the range of the sizes of `points`, which may be empty.
  CardFitter(const CardTarget& target, const std::vector<IvPoint>& points);

  /// Throws SimulationError if the fit ends without a result.
  IvFitSummary fit(const std::vector<Parameter>& parameters, const std::vector<IvPoint>& points,
                   const IvFitOptions& options, spice::Observer& observer);

  /// The parameters alone, for a fit like one that fit() has checked.
  Point refit(const std::vector<Parameter>& parameters, const std::vector<IvPoint>& points,
              const IvFitOptions& options) const;

  /// What the searches run on.
  IvModel searched() const { return equations_ ? equations_ : model_.iv_model(); }
  /// See IvFitOptions. It may be empty.
  const BatchFunction& penalty() const { return penalty_; }
  const CardModel& model() const { return model_; }
  /// Whether the searches so far ran on our own equations.
  bool uses_own_equations() const { return static_cast<bool>(equations_); }

 private:
  IvFitSummary search(const std::vector<Parameter>& parameters, const std::vector<IvPoint>& points,
                      IvFitOptions options) const;
  /// Gives our equations up unless they match `simulated`.
  void compare(const std::vector<IvPoint>& points, const Point& x, const std::vector<double>& simulated,
               spice::Observer& observer);

  CardModel model_;
  IvModel equations_;
  BatchFunction penalty_;
  std::vector<std::string> trace_parameters_;
};

}  // namespace cornerkit::extract
