// The low level of LPG-SLAM: turns one vehicle's scans into smooth, drifting motion and submaps.
#pragma once

#include <memory>
#include <optional>

#include "absl/time/time.h"
#include "core/drift/motion.h"
#include "core/geometry/polygon.h"
#include "core/scan/scan.h"
#include "core/scan/scan_health.h"

namespace driftless {

class Archive;

// What the scans since the last anchor add to the map. Immutable.
struct ScanKeyframe;

struct ScanStep {
  // From the previous scan to this one; none for the first. Its covariance is what this step adds
  // to the drift, so that appending steps gives an honest covariance over any span.
  Motion motion;
  // The map should have an anchor at this scan.
  bool wants_anchor = false;
  // This scan has no known relation to the ones before, as when the vehicle was carried elsewhere.
  // `motion` is then only a guess, and `wants_anchor` is set.
  bool lost_track = false;
  // From the end of `motion` to the best pose for the scan. While scans and odometry are in dispute
  // it leads to the likelier, and its covariance allows for the other. It is no part of the path:
  // the next step replaces it.
  Motion ahead;
  // The vehicle's motion from when the scan was taken until its stamp, by the odometry's clock.
  Pose2 lag;
  ScanHealth health;
};

class ScanTracker {
 public:
  // A `stationary` tracker belongs to a roadside sensor: its motion is always zero.
  // Returns inside the `footprint` are ignored.
  explicit ScanTracker(bool stationary, Polygon footprint = {});
  ~ScanTracker();

  // `odometry` is the vehicle's own account of its motion since the previous scan, if it gave one.
  // It may be wrong in any way. A scan that holds nothing usable yields the predicted motion.
  ScanStep Track(absl::Time time, const Scan& scan, const std::optional<Motion>& odometry);

  // Takes the yaw that a gyro has measured over the seconds since the last call or scan, and the
  // sigma of its bias. Returns the motion since that scan, if the speed has not changed.
  Motion Steer(double seconds, double turn, double bias_sigma);

  // The next scan is of another floor. It starts a new local map, and the path goes on.
  void ForgetSurroundings();

  // The next scan that can be mapped will want an anchor, however little the vehicle has moved.
  void RequestAnchor();

  // Call this after each step that wants an anchor, with the index that the session gives it.
  std::shared_ptr<const ScanKeyframe> TakeKeyframe(int anchor_index);

  // Call this when the session ends, for the submap in progress. Null if there is none.
  std::shared_ptr<const ScanKeyframe> Finish();

  void Fields(Archive& archive);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace driftless
