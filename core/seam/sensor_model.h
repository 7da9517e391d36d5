// What a map has found out about a vehicle's odometry and receiver.
#pragma once

#include <Eigen/Core>

#include "core/drift/motion.h"

namespace driftless {

// How a receiver's fixes differ from what they state.
struct ReceiverModel {
  // Factors on the sigma of a fix's offset, and on that of its own noise. See fix_model.h.
  double offset_scale = 1;
  double white_scale = 1;
  // Metres to add to the antenna's mount, forward and left, and seconds by which stamps are late.
  Eigen::Vector3d calibration = Eigen::Vector3d::Zero();

  void Fields(auto& archive) { archive(offset_scale, white_scale, calibration); }
};

// The part that outlasts a mapper, and with which the vehicle's next session starts.
struct SensorModel {
  // The correlation time of slip.
  static constexpr double kSlipSeconds = 15;

  // What to add to the covariance of a motion that took so long.
  Eigen::Matrix3d ExtraDrift(const Motion& motion, double seconds) const;

  ReceiverModel receiver;
  // The factor on the sigma of the drift's random walk.
  double drift_scale = 1;
  // The sigma of a share of the distance that the odometry gets wrong for some seconds at a time.
  double slip = 0;

  void Fields(auto& archive) { archive(receiver, drift_scale, slip); }
};

// The numbers are stored.
enum class SensorFault {
  kNone,
  // The fixes have jumped, and the vehicle has not.
  kFixesDisplaced,
  // The wheels turn, and the vehicle stands.
  kWheelspin,
  // The odometry stands, and the vehicle moves.
  kStalledOdometry
};

// How fixes and odometry get on just now.
struct FixAgreement {
  SensorFault fault = SensorFault::kNone;
  // Metres per second of motion that the odometry gets wrong.
  double unmeasured_speed = 0;
  bool course_as_heading = false;
  // What to add to the pose and its covariance, so that they span the rival explanations.
  Eigen::Vector3d shift = Eigen::Vector3d::Zero();
  Eigen::Matrix3d spread = Eigen::Matrix3d::Zero();

  void Fields(auto& archive) { archive(fault, unmeasured_speed, course_as_heading, shift, spread); }
};

}  // namespace driftless
