// Holds fixes, landmarks and sightings until the motion has caught up with their time, and then
// carries them into the body frame of the newest step.
#pragma once

#include <array>
#include <deque>
#include <optional>
#include <vector>

#include "core/landmarks/tracker.h"
#include "core/session/fix_screen.h"
#include "core/session/landmark_screen.h"
#include "core/session/measurement.h"
#include "core/session/step_log.h"

namespace driftless {

class EvidenceQueue {
 public:
  // Beyond this many waiting measurements, the session goes on without its motion source.
  static constexpr size_t kMaxWaiting = 256;

  explicit EvidenceQueue(bool stationary) : stationary_(stationary) {}

  // Takes the measurement's evidence, if it has any. Finished landmark estimates need the pose of
  // the newest step in the odometry frame, and so wait for it too.
  void Push(const Measurement& measurement);

  bool empty() const { return waiting_.empty(); }
  bool full() const { return waiting_.size() >= kMaxWaiting; }
  bool AnyDueBy(absl::Time time) const;

  bool receiver_is_frozen() const { return fix_screen_.frozen(); }
  double shared_detection_variance() const { return tracker_.shared_variance(); }

  // Fills `step`, the newest of `log`, with all that is due. Must see every step.
  void Deliver(const StepLog& log, const SystematicVector& errors,
               const std::optional<Pose2>& odom_from_body, Step& step);

  void Fields(auto& archive) {
    std::array<int, 2> unused{};
    archive(waiting_, tracker_, rest_from_body_, unused, fix_screen_, landmark_screen_);
  }

 private:
  void Deliver(const Measurement& evidence, const StepLog& log, const SystematicVector& errors,
               const std::optional<Pose2>& odom_from_body, Step& step);

  bool stationary_;
  std::deque<Measurement> waiting_;
  LandmarkTracker tracker_;

  // Since the vehicle last moved.
  Pose2 rest_from_body_;
  FixScreen fix_screen_;
  LandmarkScreen landmark_screen_;
};

}  // namespace driftless
