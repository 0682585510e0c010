// The fit behind the bins: all sizes at once, with a value of each binned parameter at every size.
//
// It minimises the sum over sizes of their mean square errors, plus the cost of those values under their
// SizePrior. The card's other parameters move too, so that BSIM's physical size effects and the trends share
// the work, and neither bends to follow one device's mismatch.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "size_prior.hpp"

namespace cornerkit::extract {

/// The places of a parameter and of its terms in 1/L, 1/W and 1/LW. A term that is missing is not needed.
struct BinnedParameter {
  std::size_t own = 0;
  std::array<std::optional<std::size_t>, 3> terms;
};

struct SizeTrend {
  std::size_t own = 0;
  SizePrior prior;
  Eigen::VectorXd values;  ///< At each size, with its device's mismatch.
};

struct SizeTrends {
  Point shared;  ///< The card without its binned parameters' terms.
  std::vector<SizeTrend> trends;
  double rms = 0;  ///< Of the devices, each with its own mismatch.
  std::vector<DeviceMismatch> mismatch;

  /// The card of a typical device of this size, which must lie within the range of the fitted ones.
  Point at(const Geometry& size, const std::vector<Parameter>& parameters) const;
};

std::optional<std::size_t> place_of(const std::vector<Parameter>& parameters, const std::string& name);

/// Nothing if the model fails at the card.
std::optional<SizeTrends> fit_size_trends(const IvModel& model, const std::vector<Parameter>& parameters,
                                          const std::vector<BinnedParameter>& binned,
                                          const std::vector<IvPoint>& points, const IvFitOptions& options,
                                          const BinRequest& request);

}  // namespace cornerkit::extract
