// Resistors and capacitors whose value is known only during an analysis. ngspice makes a behavioural source
// of each, and keeps only part of its line.
#pragma once

#include <string>
#include <vector>

#include "netlist/scope.hpp"

namespace cornerkit::spice {

/// Whether the value reads a voltage, a current, `temper`, `time` or `hertz`, itself or through `.param`s and
/// functions.
bool is_behavioural_passive(const Statement& element, const Scope& scope);

/// Takes the list `tc=a b` out of the fields of such lines, with a warning. ngspice ignores it there, but
/// would apply the `tc1` and `tc2` that it becomes when the line is varied or exported.
void drop_ignored_coefficients(Library& library);

}  // namespace cornerkit::spice
