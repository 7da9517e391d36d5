// Carries odometry on to the time of a scan. The two seldom share their stamps, and a lidar may
// send several scans between two poses.
#pragma once

#include <optional>

#include "absl/time/time.h"
#include "core/drift/motion.h"

namespace driftless {

class OdometryExtrapolator {
 public:
  // Takes note of each pose, with the step that led to it.
  void Note(absl::Time time, const Pose2& step);

  // The motion from the last scan's time to this one's, given the steps that have been `reported`
  // between the two calls. Absent if the odometry was silent at either scan.
  std::optional<Motion> Until(absl::Time time, const std::optional<Motion>& reported);

  void Fields(auto& archive) { archive(time_, usual_step_, usual_seconds_, last_beyond_); }

 private:
  std::optional<Pose2> Beyond(absl::Time time) const;

  // Of the latest pose.
  std::optional<absl::Time> time_;
  // Running means from pose to pose.
  Eigen::Vector3d usual_step_ = Eigen::Vector3d::Zero();
  double usual_seconds_ = 0;
  // From the latest pose at the last scan to that scan, unless the odometry was silent.
  std::optional<Pose2> last_beyond_ = Pose2{};
};

}  // namespace driftless
