// What comes down from a map to one of its sessions.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

#include "absl/time/time.h"
#include "core/drift/motion.h"
#include "core/seam/datum.h"
#include "core/seam/elevation.h"
#include "core/seam/ids.h"
#include "core/seam/sensor_model.h"

namespace driftless {

// The last time that evidence tied a session's pose to its map.
struct Confirmation {
  absl::Time time;
  // The metres travelled since.
  double distance = 0;

  void Fields(auto& archive) { archive(time, distance); }
};

// The map's belief about a session, given its keyframes up to `last_sequence` and all else that
// the map knows. The session adds only later inputs, so nothing is counted twice.
struct Correction {
  // Where each part of the state begins.
  static constexpr int kPose = 0;
  static constexpr int kSystematic = 3;
  static constexpr int kFixOffset = kSystematic + kSystematicCount;
  static constexpr int kLandmarks = kFixOffset + 3;

  AnchorId anchor;
  int64_t last_sequence = 0;

  // A joint Gaussian over the anchor's pose, the systematic drift, the offset of the fixes, and
  // the position of the landmark behind each of `tracks`.
  Eigen::VectorXd mean;
  Eigen::MatrixXd covariance;
  std::vector<int> tracks;

  // Differs between any two frames of one map.
  int64_t frame = 0;
  bool in_map_frame = false;
  // Evidence speaks against the pose.
  bool lost = false;
  // The map's limit on a position's sigma, which the session applies to each reply.
  double lost_sigma = INFINITY;
  // Others are reporting sightings of this vehicle, which need anchors close to them.
  bool observed = false;
  // The map cannot keep up, and wants evidence in fewer keyframes.
  bool map_is_behind = false;
  // Of the map's frame.
  std::optional<Datum> datum;
  // The vehicle is not placed because more than one place fits, or might.
  bool ambiguous = false;
  // As of the anchor. Empty if this mapper knows of none.
  std::optional<Confirmation> confirmed;
  SensorModel sensors;
  FixAgreement fixes;
  Elevation elevation;

  // Carries one number of the state forward as a Gauss-Markov process of unit variance.
  void Fade(int index, double persistence) {
    mean[index] *= persistence;
    covariance.row(index) *= persistence;
    covariance.col(index) *= persistence;
    covariance(index, index) += 1 - persistence * persistence;
  }

  void Fields(auto& archive) {
    archive(anchor, last_sequence, mean, covariance, tracks, frame, in_map_frame, lost, observed,
            lost_sigma, map_is_behind, datum, ambiguous, confirmed, sensors, fixes, elevation);
  }
};

// The pose of the anchor that founds a frame, which is exact by definition. The covariance is only
// kept invertible.
inline UncertainPose FrameOrigin(const Pose2& pose) {
  return {pose, Eigen::Vector3d(1e-6, 1e-6, 1e-8).asDiagonal()};
}

}  // namespace driftless
