// Bins for what one BSIM card cannot follow over sizes.
//
// The card is fitted again to all sizes at once, and now a few of its parameters have a value at each size.
// That value is a smooth trend over W and L plus the device's own mismatch. The bins hold the trend alone,
// since the next device of that size will have another mismatch. Each bin interpolates the trend at its
// corners with BSIM's own terms in 1/L, 1/W and 1/LW, so no current jumps at an edge. Beyond the fitted sizes
// those parameters keep the values that they have at the last one.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "extract/size_classes.hpp"

namespace cornerkit::extract {

/// The cost of the fit grows as the cube of the number of sizes, so of more it takes about this many.
inline constexpr std::size_t kMostBinnedSizes = 64;

struct BinRequest {
  /// Those that follow the size. Their terms, such as lvth0, must be parameters too, and count in metres.
  std::vector<std::string> binned;
  std::vector<std::string> held;  ///< These keep the card's values. The rest move alike in all bins.
  Point card;                     ///< The fitted card.
  Geometry offset;                ///< What its effective width and length lack of the drawn ones.
  double oxide = 0;               ///< Its thickness in m, which sets the threshold's mismatch.
  bool has_mismatch = true;       ///< False for currents that come from a model or are means of many devices.
};

struct SizeBin {
  SizeClass sizes;
  Point x;
};

/// How far the device of one size departs from the trend. The bins leave that out.
struct DeviceMismatch {
  Geometry size;
  double rms = 0;   ///< Of the trend's currents against the device's, in the fit's error measure.
  double vth0 = 0;  ///< The device's less the trend's, in V.
};

struct BinnedFit {
  std::vector<SizeBin> bins;
  std::vector<DeviceMismatch> mismatch;  ///< By falling `rms`. Empty if the request has no mismatch.
};

/// The fit is restrained towards the starts of `parameters`. The bins cover every size. There are none if the
/// sizes are too few, or if the card is good as it is or would gain little.
BinnedFit fit_bins(const IvModel& model, const std::vector<Parameter>& parameters,
                   const std::vector<IvPoint>& points, const IvFitOptions& options,
                   const BinRequest& request);

}  // namespace cornerkit::extract
