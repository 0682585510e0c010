#include "analysis/leakage.hpp"

#include <algorithm>
#include <cmath>

#include "mesh_axis.hpp"

namespace cornerkit::device {
namespace {

/// A current this many times what the whole device could generate owes little to generation.
constexpr double kMostGenerationMultiple = 3;
/// A. Smaller currents are rounding errors.
constexpr double kLeastLeakage = 1e-18;
/// Two relative sensitivities, d ln I / d ln p, agree if they differ by less than the first of these, or by
/// less than the second as a share of the larger.
constexpr double kLeastSlopeDifference = 0.05;
constexpr double kLeastSlopeShare = 0.15;

std::vector<double> staggered_lines(const std::vector<double>& logical) {
  std::vector<double> lines{logical.front()};
  for (std::size_t i = 1; i < logical.size(); ++i) {
    lines.push_back((logical[i - 1] + logical[i]) / 2);
    if (is_feature(logical[i])) lines.push_back(logical[i]);
  }
  return lines;
}

}  // namespace

std::vector<int> leaking_contacts(const Solver& solver) {
  const Material& material = solver.structure().material;
  if (!material.recombination) return {};
  double volume = 0;
  for (const double each : solver.fields().volume) volume += std::isnan(each) ? 0 : each;
  const double most_generated = kCharge * material.intrinsic_density() * volume /
                                (material.electrons.lifetime + material.holes.lifetime);

  std::vector<int> contacts;
  for (int k = 0; k < std::ssize(solver.currents()); ++k) {
    const double current = std::abs(solver.currents()[k]);
    if (current > kLeastLeakage && current < kMostGenerationMultiple * most_generated) contacts.push_back(k);
  }
  return contacts;
}

Layout staggered_layout(const Mesh& mesh) {
  return {staggered_lines(mesh.x.logical), staggered_lines(mesh.y.logical)};
}

std::vector<DoubtfulSlope> compare_slopes(Solver& own, Solver& staggered, const std::vector<int>& contacts,
                                          const std::vector<VariedValue>& parameters) {
  const std::vector<Output> first = own.respond({}).currents, second = staggered.respond({}).currents;
  std::vector<DoubtfulSlope> doubts;
  for (const int contact : contacts) {
    for (std::size_t p = 0; p < parameters.size(); ++p) {
      const double per_slope = parameters[p].nominal.value / first[contact].value;
      const DoubtfulSlope slopes{contact, p, per_slope * first[contact].by_parameter[p],
                                 per_slope * second[contact].by_parameter[p]};
      const double larger = std::max(std::abs(slopes.reported), std::abs(slopes.staggered));
      if (slopes.difference() > std::max(kLeastSlopeDifference, kLeastSlopeShare * larger))
        doubts.push_back(slopes);
    }
  }
  return doubts;
}

}  // namespace cornerkit::device
