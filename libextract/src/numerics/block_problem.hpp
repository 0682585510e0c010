// A bounded least-squares problem with many unknowns, of which each block of residuals sees only a few.
//
// It minimises the sum of all squared residuals plus z' P z. Marquardt's steps come from the normal
// equations, which P keeps well conditioned. A QR of the whole Jacobian, mostly zeros, would take many times
// as long.
#pragma once

#include <Eigen/Core>
#include <functional>
#include <optional>
#include <vector>

namespace cornerkit::extract {

struct ResidualBlock {
  std::vector<Eigen::Index> unknowns;
  /// Both take the values of `unknowns`, and give nothing where the model fails.
  std::function<std::optional<Eigen::VectorXd>(const Eigen::VectorXd&)> residuals;
  std::function<std::optional<Eigen::MatrixXd>(const Eigen::VectorXd&)> jacobian;
};

struct BlockProblem {
  std::vector<ResidualBlock> blocks;
  Eigen::MatrixXd precision;  ///< P, which must be positive definite.
  Eigen::VectorXd start, lower, upper;
};

/// Stops when two steps in a row gain less than `tolerance` of the objective. Nothing if the start fails.
std::optional<Eigen::VectorXd> minimise_blocks(const BlockProblem& problem, int max_iterations,
                                               double tolerance);

}  // namespace cornerkit::extract
