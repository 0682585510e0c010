// Interpolation, which keeps a measurement smooth between the points of its sweep.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace cornerkit::spice {

/// The polynomial through the points (x, y), in Newton's form.
class Polynomial {
 public:
  struct Jet {
    double value = 0;
    double slope = 0;
    double curvature = 0;
  };

  Polynomial(std::span<const double> x, std::span<const double> y)
      : x_(x.begin(), x.end()), differences_(y.begin(), y.end()) {
    for (std::size_t order = 1; order < x_.size(); ++order) {
      for (std::size_t i = x_.size() - 1; i >= order; --i) {
        differences_[i] = (differences_[i] - differences_[i - 1]) / (x_[i] - x_[i - order]);
      }
    }
  }

  Jet at(double x) const {
    Jet jet;
    for (std::size_t i = x_.size(); i-- > 0;) {
      jet.curvature = jet.curvature * (x - x_[i]) + 2 * jet.slope;
      jet.slope = jet.slope * (x - x_[i]) + jet.value;
      jet.value = jet.value * (x - x_[i]) + differences_[i];
    }
    return jet;
  }

 private:
  std::vector<double> x_;
  std::vector<double> differences_;
};

/// Where `is_past` turns true between `low` and `high`, by default to a part in 1e12 of their distance.
template <class Predicate>
double bisect(double low, double high, Predicate is_past, int halvings = 40) {
  for (int i = 0; i < halvings; ++i) {
    const double middle = (low + high) / 2;
    (is_past(middle) ? high : low) = middle;
  }
  return (low + high) / 2;
}

}  // namespace cornerkit::spice
