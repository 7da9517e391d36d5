// The odometry's poses at the last few scans, so that it can be read at a time between them.
#pragma once

#include <deque>
#include <optional>

#include "core/geometry/pose2.h"

namespace driftless {

class OdometryHistory {
 public:
  // The clocks of a lidar and the odometry are taken to differ by no more than this many seconds.
  static constexpr double kMaxOffset = 0.5;

  // Moves on to a scan `seconds` after the last. Without a `step`, all earlier poses are forgotten.
  void Advance(double seconds, const std::optional<Pose2>& step);

  // The newest scan's time, in seconds since the first.
  double now() const { return poses_.empty() ? 0 : poses_.back().time; }
  // The time since which the odometry is unbroken.
  double since() const { return since_; }

  // odom_from_body. Beyond the poses that are kept, the vehicle keeps its velocity.
  Pose2 At(double time) const;

  void Fields(auto& archive) { archive(poses_, since_); }

 private:
  struct Stamped {
    double time = 0;
    Pose2 odom_from_body;

    void Fields(auto& archive) { archive(time, odom_from_body); }
  };

  std::deque<Stamped> poses_;
  double since_ = 0;
};

}  // namespace driftless
