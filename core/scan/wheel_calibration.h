// Learns from the scans how long the odometry's metre is and how it pulls to one side, so that it
// guides them better where they cannot hold the vehicle alone.
#pragma once

#include "core/geometry/pose2.h"
#include "core/scan/robust_mean.h"

namespace driftless {

class WheelCalibration {
 public:
  // A step as the odometry reported it, less the errors that are known.
  Pose2 Correct(const Pose2& step) const;

  // A step that a scan has measured in every direction, and the corrected odometry's account of it.
  void Add(const Pose2& by_scans, const Pose2& by_wheels, double cell);
  // For any other step.
  void Interrupt() { by_scans_ = by_wheels_ = {}; }

  void Fields(auto& archive) { archive(by_scans_, by_wheels_, scales_, pulls_, scale_, pull_); }

 private:
  // The span that is being measured.
  Pose2 by_scans_;
  Pose2 by_wheels_;

  RobustMean scales_;
  // The pull changes with the floor, and on a carpet with the direction, so few spans are kept.
  RobustMean pulls_{8};
  // As the drift model's `scale` and `yaw_per_metre`. Zero until they surely are not.
  double scale_ = 0;
  double pull_ = 0;
};

}  // namespace driftless
