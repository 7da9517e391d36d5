// Roll and pitch from an IMU: a complementary filter, after Mahony. The gyro carries the direction
// of gravity along, and the accelerometer draws it back. The change of velocity that other sensors
// have measured is taken out first, so that a long bend does not pass for a slope.
#pragma once

#include <Eigen/Core>

#include "core/geometry/vertical.h"

namespace driftless {

inline constexpr double kGravity = 9.81;

class AttitudeFilter {
 public:
  // `rate` is without its bias. Returns what to add to that bias.
  Eigen::Vector3d Add(double seconds, const Eigen::Vector3d& rate, const Eigen::Vector3d& force);
  // Along the body's axes.
  void set_velocity(const Eigen::Vector3d& velocity);

  bool started() const { return age_ > 0; }
  // What the accelerometer reads for gravity, along the body's axes.
  const Eigen::Vector3d& gravity() const { return gravity_; }
  // `gyro_bias_sigma` is what the rates were left with at the start, in rad/s.
  Tilt tilt(double gyro_bias_sigma = 0) const;

  void Fields(auto& archive) { archive(gravity_, velocity_, impulse_, seconds_, age_); }

 private:
  Eigen::Vector3d gravity_ = Eigen::Vector3d::Zero();
  Eigen::Vector3d velocity_ = Eigen::Vector3d::Zero();
  // The velocity at the last correction, plus the specific force over the seconds since.
  Eigen::Vector3d impulse_ = Eigen::Vector3d::Zero();
  double seconds_ = 0;
  double age_ = 0;
};

}  // namespace driftless
