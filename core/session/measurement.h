// One instant's input to a session. Whoever builds one has checked it: apart from scan data, every
// number is finite and of a sane size, and every covariance but odometry's is positive definite.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <optional>
#include <vector>

#include "absl/time/time.h"
#include "core/geometry/pose2.h"
#include "core/landmarks/landmark.h"
#include "core/scan/scan.h"
#include "core/seam/evidence.h"
#include "core/spatial/vertical_tracker.h"

namespace driftless {

struct Odometry {
  Pose2 odom_from_body;
  // If not, the direction of travel stands in for the yaw.
  bool has_yaw = true;
  // Positive semi-definite.
  std::optional<Eigen::Matrix3d> covariance;
  bool reset = false;
  std::optional<OdometryVertical> vertical;
  // In m/s forward. If this is set, there is no pose.
  std::optional<double> speed;
};

struct Measurement {
  int64_t sequence = 0;
  absl::Time time;
  std::optional<Odometry> odometry;
  std::optional<Scan> scan;
  std::optional<Fix> fix;
  // Raw detections, in the body frame.
  std::vector<Landmark> detections;
  // Finished estimates, in the vehicle's odometry frame.
  std::vector<Landmark> landmark_estimates;
  std::vector<Sighting> sightings;
  std::vector<BeaconRange> ranges;
  // The body in the map's frame, as someone says.
  std::optional<UncertainPose> hint;
  std::vector<ImuSample> imu;
  std::optional<int> level;

  // Only evidence ever waits, so the rest is not stored.
  void Fields(auto& archive) {
    archive(sequence, time, fix, detections, landmark_estimates, sightings, ranges);
  }
};

}  // namespace driftless
