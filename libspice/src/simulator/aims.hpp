// Predicts where each search will end at a point, so that it needs few biases and one analysis.
//
// The prediction is linear in the variables. Its slopes come from fixed moves about the nominal point, so it
// depends on the point alone. A bad one costs time, and moves the answer by microvolts at most.
#pragma once

#include <vector>

#include "simulator/runner.hpp"

namespace cornerkit::spice {

/// Whether it is a search that follows a hint. A junction's is not aimed, since its current overflows a
/// little beyond the answer.
bool can_aim(const Probe& probe);

/// Runner::run, after filling in Route::aim for the routes that lack it, can use it, and see one of `points`
/// as off the nominal. Routes may be null.
std::vector<BenchOutcomes> run_aimed(const std::vector<Route*>& routes, const std::vector<Point>& points,
                                     const Point& nominal, Runner& runner);

/// A point at which each variable of a direct route has changed some number in its circuit by up to a per
/// cent.
Point move_every_variable(const Route& route, const Point& nominal);

}  // namespace cornerkit::spice
