// Turns the odometry between two stamps into that between the moments at which the scans were
// taken, less the errors that the scans have shown it to have.
#pragma once

#include <optional>

#include "core/drift/motion.h"
#include "core/scan/odometry_history.h"
#include "core/scan/wheel_calibration.h"

namespace driftless {

class OdometryAligner {
 public:
  // Moves on to a scan that is stamped `seconds` after the last, and was taken `clock_offset`
  // seconds after its stamp. Absent if `reported` is, or is too long to relate two scans.
  std::optional<Motion> Advance(double seconds, double clock_offset,
                                const std::optional<Motion>& reported);

  // For when the last scan's offset has been found to be another.
  void Revise(double clock_offset) { clock_offset_ = clock_offset; }

  // The motion from when the last scan was taken until its stamp.
  Pose2 Lag() const;

  // The mean velocity over `seconds` around `delay` after the last scan was taken, or over the
  // latest such stretch that is known.
  Eigen::Vector3d Velocity(double delay, double seconds) const;

  const OdometryHistory& history() const { return history_; }
  WheelCalibration& wheels() { return wheels_; }

  void Fields(auto& archive) { archive(history_, wheels_, clock_offset_); }

 private:
  OdometryHistory history_;
  WheelCalibration wheels_;
  double clock_offset_ = 0;
};

}  // namespace driftless
