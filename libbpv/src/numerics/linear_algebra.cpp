#include "linear_algebra.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <utility>

#include "eigen_views.hpp"

namespace cornerkit::bpv {
namespace {

// An eigenvalue below this share of the largest is rounding, which an inverse would magnify.
constexpr double kLeastInvertedEigenvalue = 1e-14;
// An entry of a projector below this ties nothing together. Lower, groups take in variables that play almost
// no part; higher, they lose members.
constexpr double kLeastTie = 1e-3;

}  // namespace

Matrix row_products(const Matrix& a) {
  Matrix products(a.rows(), a.rows());
  if (a.empty()) return products;

  // Only one triangle is computed, so the result is exactly symmetric.
  auto by_columns = as_eigen(products).transpose();
  by_columns.selfadjointView<Eigen::Lower>().rankUpdate(as_eigen(a));
  by_columns.triangularView<Eigen::StrictlyUpper>() = by_columns.transpose();
  return products;
}

Matrix outer_product_sum(const Matrix& a, const Vector& weights) {
  Matrix weighted(a.rows(), a.columns());
  as_eigen(weighted) = as_eigen(weights).asDiagonal() * as_eigen(a);
  return a.transposed() * weighted;
}

Spectrum spectrum_of(const Matrix& symmetric) {
  const std::size_t size = symmetric.rows();
  Spectrum spectrum{Vector(size), Matrix(size, size)};
  if (size == 0) return spectrum;

  // Eigen gives the values in ascending order, and the vectors as columns.
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(as_eigen(symmetric).transpose());
  as_eigen(spectrum.values) = solver.eigenvalues().reverse();
  as_eigen(spectrum.vectors) = solver.eigenvectors().rowwise().reverse().transpose();
  return spectrum;
}

Matrix Spectrum::rebuilt(const std::function<double(double)>& f) const {
  Vector mapped(values.size());
  std::transform(values.begin(), values.end(), mapped.begin(), f);
  return outer_product_sum(vectors, mapped);
}

Matrix positive_part(const Matrix& symmetric) {
  return spectrum_of(symmetric).rebuilt([](double value) { return std::max(value, 0.0); });
}

Matrix inverse_of(const Matrix& symmetric) {
  if (symmetric.empty()) return {};

  const Spectrum spectrum = spectrum_of(symmetric);
  const double least = kLeastInvertedEigenvalue * spectrum.values.front();
  return spectrum.rebuilt([&](double value) { return value > least ? 1 / value : 0; });
}

Matrix solve_definite(const Matrix& a, const Matrix& b) {
  // A little is added to the diagonal only if rounding has left A indefinite, and more until that is mended.
  Eigen::MatrixXd damped = as_eigen(a);
  Eigen::LLT<Eigen::MatrixXd> factor(damped);
  for (double share = kLeastInvertedEigenvalue; factor.info() != Eigen::Success && share < 1; share *= 100) {
    damped.diagonal() *= 1 + share;
    factor.compute(damped);
  }

  const Eigen::MatrixXd solved = factor.solve(Eigen::MatrixXd(as_eigen(b)));
  Matrix solution(b.rows(), b.columns());
  as_eigen(solution) = solved;
  return solution;
}

Vector solve_definite(const Matrix& a, const Vector& b) {
  const Matrix solution = solve_definite(a, Matrix::from_rows({b}).transposed());
  return {solution.data(), solution.data() + b.size()};
}

Matrix symmetric_root(const Matrix& symmetric) {
  return spectrum_of(symmetric).rebuilt([](double value) { return std::sqrt(std::max(value, 0.0)); });
}

std::vector<std::vector<std::size_t>> tied_groups(const Spectrum& spectrum, double from, double below) {
  // The projector on the eigenvectors does not depend on which basis the solver chose for them.
  const Matrix projector = spectrum.rebuilt([&](double value) { return value >= from && value < below; });
  const std::size_t size = projector.rows();
  std::vector<bool> taken(size);
  for (std::size_t i = 0; i < size; ++i) taken[i] = projector(i, i) < kLeastTie;

  // The groups are the connected components of its graph, each found breadth first.
  std::vector<std::vector<std::size_t>> groups;
  for (std::size_t first = 0; first < size; ++first) {
    if (taken[first]) continue;
    taken[first] = true;
    std::vector<std::size_t> group{first};
    for (std::size_t next = 0; next < group.size(); ++next) {
      for (std::size_t j = 0; j < size; ++j) {
        if (taken[j] || std::abs(projector(group[next], j)) < kLeastTie) continue;
        taken[j] = true;
        group.push_back(j);
      }
    }
    std::sort(group.begin(), group.end());
    if (group.size() > 1) groups.push_back(std::move(group));
  }
  return groups;
}

}  // namespace cornerkit::bpv
