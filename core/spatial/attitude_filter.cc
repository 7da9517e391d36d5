#include "core/spatial/attitude_filter.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <utility>

namespace driftless {
namespace {

// In seconds: between corrections, and over which the accelerometer is averaged.
constexpr double kCorrectionInterval = 0.1;
constexpr double kAttitudeTime = 5;
// In radians: what a consumer accelerometer's bias leaves, and what one second of it is worth.
constexpr double kTiltBiasSigma = 0.012;
constexpr double kFirstSecondSigma = 0.03;

}  // namespace

void AttitudeFilter::set_velocity(const Eigen::Vector3d& velocity) {
  // A session may begin on the move, and its first velocity is then no acceleration.
  if (velocity_.isZero(0) && age_ < kAttitudeTime) impulse_ += velocity;
  velocity_ = velocity;
}

Eigen::Vector3d AttitudeFilter::Add(double seconds, const Eigen::Vector3d& rate,
                                    const Eigen::Vector3d& force) {
  if (!started() && seconds_ == 0) impulse_ = velocity_;
  const Eigen::Matrix3d turn =
      Eigen::AngleAxisd(-seconds * rate.norm(), rate.normalized()).toRotationMatrix();
  gravity_ = turn * gravity_;
  impulse_ = turn * impulse_ + seconds * force;
  seconds_ += seconds;
  if (seconds_ < kCorrectionInterval) return Eigen::Vector3d::Zero();

  const double span = std::exchange(seconds_, 0);
  const Eigen::Vector3d surprise =
      (std::exchange(impulse_, velocity_) - velocity_) / span - gravity_;
  age_ += span;
  gravity_ += surprise * span / std::min(age_, kAttitudeTime);
  if (age_ < kAttitudeTime) return Eigen::Vector3d::Zero();
  // This gain damps the loop critically.
  return gravity_.normalized().cross(surprise / kGravity) * span /
         (4 * kAttitudeTime * kAttitudeTime);
}

Tilt AttitudeFilter::tilt(double gyro_bias_sigma) const {
  // What that bias tips it by, until the loop has learnt it.
  const double tipped = gyro_bias_sigma * age_ * std::exp(-age_ / (2 * kAttitudeTime));
  return Tilt::OfUp(gravity_, kTiltBiasSigma * kTiltBiasSigma + tipped * tipped +
                                  kFirstSecondSigma * kFirstSecondSigma / (age_ * age_ + 0.1));
}

}  // namespace driftless
