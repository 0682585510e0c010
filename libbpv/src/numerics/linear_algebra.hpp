// The linear algebra that this library needs beyond bpv/matrix.hpp.
#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "bpv/matrix.hpp"
#include "spice/vectors.hpp"

namespace cornerkit::bpv {

using spice::dot;
using spice::norm;
using spice::scaled;
using spice::sum;

/// A A'.
Matrix row_products(const Matrix& a);

/// The sum of weight_k a_k a_k' over the rows a_k of A, which is A' diag(weights) A.
Matrix outer_product_sum(const Matrix& a, const Vector& weights);

/// The eigendecomposition of a symmetric matrix, with the values in descending order.
struct Spectrum {
  Vector values;
  Matrix vectors;  ///< One per row.

  /// The matrix with the same vectors and the values f(value).
  Matrix rebuilt(const std::function<double(double)>& f) const;
};
Spectrum spectrum_of(const Matrix& symmetric);

/// The nearest positive semidefinite matrix.
Matrix positive_part(const Matrix& symmetric);

/// The pseudo-inverse of a positive semidefinite matrix.
Matrix inverse_of(const Matrix& symmetric);

/// A^-1 B for a positive definite A, whose diagonal may span many decades.
Matrix solve_definite(const Matrix& a, const Matrix& b);
Vector solve_definite(const Matrix& a, const Vector& b);

/// The symmetric root of a positive semidefinite matrix. Unlike Cholesky's factor, it moves smoothly with it.
Matrix symmetric_root(const Matrix& symmetric);

/// The groups of variables that are tied together by the eigenvectors whose values lie in [from, below).
std::vector<std::vector<std::size_t>> tied_groups(const Spectrum& spectrum, double from, double below);

}  // namespace cornerkit::bpv
