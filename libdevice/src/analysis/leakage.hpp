// The check on the sensitivities of currents that are generated in a depletion layer.
//
// Generation starts abruptly at the layer's edge. As a parameter moves that edge, the current on a mesh rises
// in a step at each line: its value is right, and its slope depends on where the edge lies between two lines.
// A second mesh, with its lines midway between those of the first, shows whether that matters.
#pragma once

#include <vector>

#include "analysis/first_mesh.hpp"
#include "device/analysis.hpp"

namespace cornerkit::device {

/// The contacts whose currents, at the solver's bias, are small enough to be mostly generation or
/// recombination.
std::vector<int> leaking_contacts(const Solver& solver);

/// Lines midway between those of `mesh`, and on its features.
Layout staggered_layout(const Mesh& mesh);

/// The sensitivities of those contacts' currents that differ between two solvers at one bias. Both have
/// `parameters` set, each on its own mesh.
std::vector<DoubtfulSlope> compare_slopes(Solver& own, Solver& staggered, const std::vector<int>& contacts,
                                          const std::vector<VariedValue>& parameters);

}  // namespace cornerkit::device
