#include "block_problem.hpp"

#include <Eigen/Cholesky>
#include <cmath>
#include <limits>
#include <utility>

namespace cornerkit::extract {
namespace {

/// The first damping is this share of a block's mean cost. It falls after a good step and rises after a bad.
constexpr double kFirstDampingShare = 0.1;
constexpr double kDampingFall = 4;
constexpr double kDampingRise = 5;
constexpr int kMostDampings = 8;
/// A step is solved again, this often at most, with the unknowns that crossed a bound held on it.
constexpr int kMostBoundRounds = 3;

struct BlockTrial {
  Eigen::VectorXd z;
  double objective = std::numeric_limits<double>::infinity();
  std::vector<Eigen::VectorXd> residuals;
};

BlockTrial try_blocks(const BlockProblem& problem, const Eigen::VectorXd& z) {
  BlockTrial trial{z.cwiseMax(problem.lower).cwiseMin(problem.upper)};
  double sum = trial.z.dot(problem.precision * trial.z);
  for (const ResidualBlock& block : problem.blocks) {
    std::optional<Eigen::VectorXd> residuals = block.residuals(trial.z(block.unknowns));
    if (!residuals) return trial;
    sum += residuals->squaredNorm();
    trial.residuals.push_back(std::move(*residuals));
  }
  if (std::isfinite(sum)) trial.objective = sum;
  return trial;
}

/// Half the objective's gradient, and Gauss and Newton's estimate of half its Hessian.
struct NormalEquations {
  Eigen::VectorXd gradient;
  Eigen::MatrixXd hessian;
};

std::optional<NormalEquations> normal_equations(const BlockProblem& problem, const BlockTrial& at) {
  NormalEquations normal{problem.precision * at.z, problem.precision};
  for (std::size_t b = 0; b < problem.blocks.size(); ++b) {
    const ResidualBlock& block = problem.blocks[b];
    const std::optional<Eigen::MatrixXd> jacobian = block.jacobian(at.z(block.unknowns));
    if (!jacobian || !jacobian->allFinite()) return std::nullopt;
    const Eigen::VectorXd slope = jacobian->transpose() * at.residuals[b];
    const Eigen::MatrixXd curvature = jacobian->transpose() * *jacobian;
    normal.gradient(block.unknowns) += slope;
    normal.hessian(block.unknowns, block.unknowns) += curvature;
  }
  return normal;
}

Eigen::VectorXd bounded_step(const BlockProblem& problem, const NormalEquations& normal,
                             const Eigen::VectorXd& z, double damping) {
  const Eigen::VectorXd least = problem.lower - z;
  const Eigen::VectorXd most = problem.upper - z;
  std::vector<Eigen::Index> free;
  for (Eigen::Index j = 0; j < z.size(); ++j) {
    if (normal.gradient[j] > 0 ? least[j] < 0 : most[j] > 0) free.push_back(j);
  }

  Eigen::VectorXd step = Eigen::VectorXd::Zero(z.size());
  for (int round = 0; round < kMostBoundRounds; ++round) {
    step(free).setZero();
    const Eigen::VectorXd slope = (normal.gradient + normal.hessian * step)(free);
    Eigen::MatrixXd damped = normal.hessian(free, free);
    damped.diagonal().array() += damping;
    const Eigen::VectorXd solved = Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>>(damped).solve(-slope);
    step(free) = solved;

    const auto crossed =
        std::erase_if(free, [&](Eigen::Index j) { return step[j] < least[j] || step[j] > most[j]; });
    step = step.cwiseMax(least).cwiseMin(most);
    if (crossed == 0) break;
  }
  return step;
}

}  // namespace

std::optional<Eigen::VectorXd> minimise_blocks(const BlockProblem& problem, int max_iterations,
                                               double tolerance) {
  BlockTrial best = try_blocks(problem, problem.start);
  if (std::isinf(best.objective)) return std::nullopt;

  double damping = kFirstDampingShare * best.objective / static_cast<double>(problem.blocks.size());
  bool settled_before = false;
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    const std::optional<NormalEquations> normal = normal_equations(problem, best);
    if (!normal) break;

    BlockTrial next;
    for (int attempt = 0; attempt < kMostDampings && !(next.objective < best.objective); ++attempt) {
      if (attempt > 0) damping *= kDampingRise;
      next = try_blocks(problem, best.z + bounded_step(problem, *normal, best.z, damping));
    }
    if (!(next.objective < best.objective)) break;

    const bool settled = best.objective - next.objective < tolerance * best.objective;
    best = std::move(next);
    damping /= kDampingFall;
    if (settled && settled_before) break;
    settled_before = settled;
  }
  return best.z;
}

}  // namespace cornerkit::extract
