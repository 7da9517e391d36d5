// Finds a beacon from a path, or a path among beacons, by ranges of which some are reflected.
//
// Ranges often fit two places, such as either side of a straight path. Both searches start from
// many, and give nothing unless one is far better than all the others.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/geometry/uncertain.h"

namespace driftless {

// The distance from a point of the frame that is to be placed, to one of a frame that stays.
struct RangeSample {
  Eigen::Vector2d moving = Eigen::Vector2d::Zero();
  Eigen::Vector2d fixed = Eigen::Vector2d::Zero();
  double range = 0;
  double sigma = 0;
};

struct RangeFit {
  UncertainPose fixed_from_moving;
  // How many times larger the errors are than the samples' sigmas. At least one.
  double noise_ratio = 1;
  // For each sample, whether it fits.
  std::vector<bool> inliers;
};

// The cost of each grows with the number of samples.
//
// The position of the moving frame's origin, whose yaw is left at zero.
std::optional<RangeFit> FitPointToRanges(std::span<const RangeSample> samples);
// Its pose. The origin should lie near the moving points.
std::optional<RangeFit> FitPoseToRanges(std::span<const RangeSample> samples);

}  // namespace driftless
