// Learns whether a detector understates its sigmas, in range and in bearing.
//
// A detection's own noise enters one difference between successive detections and leaves with the
// next, so it is minus their covariance. An error of the odometry enters one difference only, and
// is not taken for the detector's.
#pragma once

#include <Eigen/Core>

#include "core/geometry/uncertain.h"

namespace driftless {

class DetectorNoise {
 public:
  // Two successive differences of one landmark, in range and bearing, over the stated sigmas.
  void Learn(const Eigen::Vector2d& difference, const Eigen::Vector2d& last_difference);

  // Factors on the stated sigmas. Each stays at one until it is clearly more.
  const Eigen::Vector2d& scale() const { return scale_; }
  // A detection in the body's frame, with the covariance that it should have stated.
  UncertainPoint Restate(const UncertainPoint& detection) const;

  void Fields(auto& archive) { archive(variance_, samples_, scale_); }

 private:
  Eigen::Vector2d variance_ = {1, 1};
  int samples_ = 0;
  Eigen::Vector2d scale_ = {1, 1};
};

}  // namespace driftless
