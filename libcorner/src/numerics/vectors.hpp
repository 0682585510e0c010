// Arithmetic on plain vectors, for the files that need no decomposition.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "corner/problem.hpp"
#include "spice/vectors.hpp"

namespace cornerkit::corner {

using Vector = std::vector<double>;
using spice::dot;
using spice::norm;
using spice::scaled;
using spice::sum;

inline double largest_magnitude(const Vector& a) {
  double largest = 0;
  for (const double value : a) largest = std::max(largest, std::abs(value));
  return largest;
}

inline Vector difference(Vector a, const Vector& b) {
  return sum(std::move(a), b, -1);
}

inline Vector product(const Matrix& matrix, const Vector& x) {
  Vector result;
  result.reserve(matrix.size());
  for (const Vector& row : matrix) result.push_back(dot(row, x));
  return result;
}

}  // namespace cornerkit::corner
