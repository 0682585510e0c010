// Plain vectors and matrices, which public headers use in place of Eigen's.
#pragma once

#include <cmath>
#include <cstddef>
#include <numeric>
#include <span>
#include <vector>

namespace cornerkit::spice {

using Matrix = std::vector<std::vector<double>>;  ///< By rows.

/// Summed from the first entry to the last, so the result does not depend on the CPU's vector width.
inline double dot(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

inline double norm(std::span<const double> a) {
  return std::sqrt(dot(a, a));
}

inline std::vector<double> scaled(std::vector<double> a, double factor) {
  for (double& value : a) value *= factor;
  return a;
}

/// a + factor * b
inline std::vector<double> sum(std::vector<double> a, const std::vector<double>& b, double factor = 1) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] += factor * b[i];
  return a;
}

}  // namespace cornerkit::spice
