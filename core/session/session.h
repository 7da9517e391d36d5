// The low level: one run of one vehicle. It answers every input at once, from the latest
// correction and the inputs since. Not thread-safe.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/geometry/uncertain.h"
#include "core/seam/correction.h"
#include "core/seam/keyframe.h"
#include "core/seam/replay_log.h"
#include "core/seam/session_info.h"
#include "core/session/findings.h"
#include "core/session/measurement.h"

namespace driftless {

class Archive;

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
  kFixesDisputed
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

  void Fields(auto& archive) {
    archive(map_from_body, map_from_odom, state, frame_epoch, absolute, innovation, reason,
            scan_fit, findings, since_confirmed, velocity, smooth_map_from_body, sensors);
  }
};

class Session {
 public:
  Session(const SessionInfo& info, StartingFrame frame);
  ~Session();

  // Fails with BadField if the sequence number or the time cannot be right, or if a part makes no
  // sense for this session. The estimate is then as it was. Fails with DataLoss, for good, if
  // the inputs are not those of the replay log that it is repeating.
  absl::StatusOr<Estimate> Process(const Measurement& measurement);

  // The estimate after the last input, with the corrections since.
  Estimate Latest();

  // Corrections must come in the order in which the map made them. Any may be skipped.
  void Apply(const Correction& correction);

  // Puts all inputs so far into a keyframe, so that a map can catch up with them.
  void Flush();

  // Flushes for the last time.
  void Finish();

  // Turns to another mapper, whose chain starts with a keyframe that holds the present belief.
  // Flush first, for the last one. Keyframes for a localizer are no part of any replay log.
  void Restart(bool localizing);
  bool localizing() const;

  // The keyframes made since the last call, oldest first. The map needs every one.
  std::vector<Keyframe> TakeKeyframes();

  // The side inputs since the last call.
  std::vector<SideInput> TakeSideInputs();

  // For a session that has just been read from a checkpoint. Until it has caught up with
  // `replay_log` it gives no keyframes, and heeds no flush and no correction but the newest.
  void Repeat(const ReplayLog& replay_log);
  bool repeating() const;
  // The keyframes made for the map, repeated ones too.
  int64_t keyframe_count() const;

  // All but the keyframes and side inputs that have not been taken.
  void Fields(Archive& archive);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace driftless
