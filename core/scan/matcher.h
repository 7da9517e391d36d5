// Matches points against a map at three resolutions, by robust nonlinear least squares.
//
// Noise in the map's normals makes even a bare corridor seem to hold a scan along its length. The
// matcher believes only the information that a second, independent estimate of the normals
// confirms. In the other directions it reports none, and the prior decides.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <optional>

#include "core/geometry/uncertain.h"
#include "core/scan/scan_kernels.h"
#include "core/scan/surfel_grid.h"

namespace driftless {

// By direction from the body, the mean residual in standard errors. Under white noise each is a
// unit Gaussian, new with every scan. What persists shows errors that averaging will not remove.
using Misfit = Eigen::Matrix<double, 16, 1>;

struct Match {
  Pose2 map_from_body;
  // What the points alone say, along the map's axes. It may be singular.
  Eigen::Matrix3d information = Eigen::Matrix3d::Zero();
  // The share of the points that lie on the map's surfaces, from 0 to 1.
  double fit = 0;
  Misfit misfit = Misfit::Zero();
  // Of the information along the body's x axis, the share that is owed to posts, corners and other
  // things whose outline changes with the viewpoint.
  double round_share = 0;
};

// The mean of a[i] * b[i] over the directions in which both saw something.
inline double SharedMisfit(const Misfit& a, const Misfit& b) {
  return a.dot(b) / std::max<double>(1, (a.cwiseProduct(b).array() != 0).count());
}

class Matcher {
 public:
  // Starts at the mean of `guess`, which may be about four cells out, and uses it as a prior. Its
  // covariance is positive definite.
  Match Refine(const SurfelGrid& map, const Points& points, const UncertainPose& guess);

  // For the points of one scan: where its sensor is, so that the nearest count for less.
  void set_sensor(const Eigen::Vector2d& sensor) { sensor_ = sensor.cast<float>(); }

 private:
  // A point at `half_weight_range` from the sensor counts half.
  void Associate(const SurfelGrid& map, int level, const Points& points, const Pose2& pose,
                 float half_weight_range);

  std::optional<Eigen::Vector2f> sensor_;
  Pairs pairs_;
  Points placed_;
};

}  // namespace driftless
