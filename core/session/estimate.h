// What a session answers. proto/driftless/v1/localization.proto describes it.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/geometry/uncertain.h"
#include "core/geometry/vertical.h"
#include "core/session/findings.h"

namespace driftless {

enum class TrackingState { kLocal, kTracking, kLost };

// The numbers are stored, and are those of driftless.v1.StateReason, which describes them.
enum class StateReason {
  kNone,
  kNoMotion,
  kNotPlaced,
  kAwaitingHeading,
  kMotionDisputed,
  kUncertain,
  kContradicted,
  kScansLost,
  kAmbiguous,
  kFixesDisputed,
  kOverloaded
};

struct Estimate {
  UncertainPose map_from_body;
  Pose2 map_from_odom;
  TrackingState state = TrackingState::kLocal;
  // Counts the session's changes of frame.
  int64_t frame_epoch = 0;
  // The pose is in the frame of fixes and surveys.
  bool absolute = false;
  // If this input had the filter use fixes or landmarks: their squared innovation over its
  // covariance, per degree of freedom. It averages at most 1 while the covariances are honest.
  std::optional<double> innovation;
  StateReason reason = StateReason::kNone;
  // See ScanHealth.
  std::optional<double> scan_fit;
  std::vector<Finding> findings;
  struct Since {
    double seconds = 0;
    double distance = 0;

    void Fields(auto& archive) { archive(seconds, distance); }
  };
  // Since evidence last tied the pose to the map, if any has.
  std::optional<Since> since_confirmed;
  // See PoseSmoother.
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
  Pose2 smooth_map_from_body;
  SensorModel sensors;
  Vertical vertical;

  void Fields(auto& archive) {
    archive(map_from_body, map_from_odom, state, frame_epoch, absolute, innovation, reason,
            scan_fit, findings, since_confirmed, velocity, smooth_map_from_body, sensors, vertical);
  }
};

}  // namespace driftless
