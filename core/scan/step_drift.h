// What one tracked step adds to the drift.
//
// A match's own error does not add up from scan to scan, because the next scan is matched against
// the same map. What adds up is the map's error, which is renewed as the vehicle moves on, and the
// guess's error in the directions that the scan leaves open. And a small part of each match's
// error is the same from scan to scan: that grows with the distance, and not with its root.
#pragma once

#include "core/drift/motion.h"
#include "core/scan/locator.h"

namespace driftless {

// Whether the scan, and not the guess, decided every direction of a pose.
bool IsMeasured(const Location& location);

class StepDrift {
 public:
  // The motion from `map_from_last` to `location`. `unaided` says that the session has no odometry,
  // so that the systematic errors stand for those of the lidar.
  Motion Account(const Pose2& map_from_last, const Location& location, double cell, bool unaided);

  // Whether the last step was.
  bool measured() const { return measured_; }

  void Fields(auto& archive) {
    archive(uncounted_, measured_, last_misfit_, persistence_, samples_);
  }

 private:
  // The motion that has not been counted as travel, because it may be the jitter of a standstill.
  Pose2 uncounted_;
  bool measured_ = false;
  // At the last counted motion, and the running mean of how much of it persists.
  Misfit last_misfit_ = Misfit::Zero();
  double persistence_ = 0;
  int samples_ = 0;
};

}  // namespace driftless
