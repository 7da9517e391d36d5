// How one fix, and the motion since the fix before, are to be taken.
#pragma once

#include <cmath>
#include <cstdint>

#include "core/drift/motion.h"
#include "core/seam/fix_model.h"

namespace driftless {

// The motion into one anchor.
struct TimedMotion {
  Motion motion;
  double seconds = 0;

  void Fields(auto& archive) { archive(motion, seconds); }
};

// What lasts from one fix to the next. Sigmas are the stated ones times a power of two or of three.
struct SensorMode {
  static constexpr int kFixLevels = 13;
  static constexpr int kDriftLevels = 4;
  static constexpr int kSlipLevels = 3;

  static SensorMode Nearest(const SensorModel& model);
  SensorModel Model(const Eigen::Vector3d& calibration = Eigen::Vector3d::Zero()) const;

  static double PowerOfThree(int level) { return level == 0 ? 1 : 3 * PowerOfThree(level - 1); }
  double offset_scale() const { return 1 << offset_level; }
  double white_scale() const { return 1 << white_level; }
  double drift_scale() const { return PowerOfThree(drift_level); }

  int offset_level = 0;
  int white_level = 0;
  int drift_level = 0;
  int slip_level = 0;
  SensorFault fault = SensorFault::kNone;
  // The lever arm and the latency are being estimated.
  bool calibrating = false;

  bool operator==(const SensorMode&) const = default;
  void Fields(auto& archive) {
    archive(offset_level, white_level, drift_level, slip_level, fault, calibrating);
  }
};

struct FixVerdict {
  // The covariance to add to one of the motions since the fix before.
  Eigen::Matrix3d Slack(const TimedMotion& timed, bool is_first, bool is_last) const;
  // The fix with the sigmas that it deserves. Its carrier is `age` seconds from it.
  Fix Restate(const Fix& fix, double age, const Eigen::Vector3d& calibration) const;

  SensorMode mode;
  bool uses_position = true;
  bool uses_yaw = true;
  // The odometry lost its way for a moment, in the first motion.
  bool skidded = false;
  // The vehicle is elsewhere than was thought, by `jump`.
  bool relocated = false;
  // Sigmas of motion that was not measured, in the last one: metres, radians, metres per second.
  double jump = 0;
  double turn = 0;
  double speed = 0;

  bool operator==(const FixVerdict&) const = default;
  void Fields(auto& archive) {
    archive(mode, uses_position, uses_yaw, skidded, relocated, jump, turn, speed);
  }
};

}  // namespace driftless
