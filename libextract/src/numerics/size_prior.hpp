// What is expected of one BSIM4 parameter over sizes, before any current is seen.
//
// Its value at a size is start + scale * (trend + mismatch). The trend is a Gaussian process over W and L,
// and each device draws its own mismatch, whose variance falls with its area (Pelgrom's law). Values here are
// departures from the start, in scales.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "extract/size_bins.hpp"

namespace cornerkit::extract {

class SizePrior {
 public:
  /// `fitted` is the parameter's value on the card. Unless the request bins it, its trend is a constant.
  SizePrior(const Parameter& parameter, double fitted, std::vector<Geometry> sizes,
            const BinRequest& request);

  /// The inverse of the covariance of its values at the sizes.
  const Eigen::MatrixXd& precision() const { return precision_; }

  /// The most likely trend at `size`, given the `values` at the sizes.
  double trend_at(const Geometry& size, const Eigen::VectorXd& values) const;

  /// How far the trend moves with length, with width, and with both together, against a usual parameter's.
  struct Reach {
    double length = 0;
    double width = 0;
    double both = 0;
  };

 private:
  /// The covariance of the trend at `size` with that at each of the sizes.
  Eigen::RowVectorXd covariance_with(const Geometry& size) const;

  std::vector<Geometry> sizes_;
  Geometry smallest_;
  Reach reach_;
  Eigen::MatrixXd precision_;
};

}  // namespace cornerkit::extract
