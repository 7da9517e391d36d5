#include "core/drift/motion.h"

namespace driftless {

Motion Motion::FromStep(const Pose2& step, const DriftModel& model) {
  const auto& errors = model.systematic;
  Motion motion;
  motion.distance = step.position().norm();
  motion.turn = std::abs(step.yaw);
  // A pull to one side turns the vehicle the other way when it reverses.
  const double forward = std::copysign(motion.distance, step.x);

  const double extra_yaw = errors[kYawPerMetre].mean * forward + errors[kTurnScale].mean * step.yaw;
  // A heading error that builds up over the step bends its chord by half as much.
  const Eigen::Vector2d chord = Rotation(errors[kMountYaw].mean + extra_yaw / 2) * step.position();
  const Eigen::Vector2d shift = (1 + errors[kScale].mean) * chord;
  motion.start_from_end = {shift.x(), shift.y(), WrapAngle(step.yaw + extra_yaw)};

  const Eigen::Vector2d sideways = Perpendicular(shift);
  const Eigen::Vector3d bend(sideways.x() / 2, sideways.y() / 2, 1);
  motion.sensitivity.col(kScale).head<2>() = errors[kScale].sigma * chord;
  motion.sensitivity.col(kYawPerMetre) = errors[kYawPerMetre].sigma * forward * bend;
  motion.sensitivity.col(kTurnScale) = errors[kTurnScale].sigma * step.yaw * bend;
  motion.sensitivity.col(kMountYaw).head<2>() = errors[kMountYaw].sigma * sideways;

  const auto variance = [&](double per_sqrt_metre, double per_sqrt_radian) {
    return per_sqrt_metre * per_sqrt_metre * motion.distance +
           per_sqrt_radian * per_sqrt_radian * motion.turn;
  };
  const Eigen::Matrix2d axes = Rotation(std::atan2(shift.y(), shift.x()));
  const Eigen::Vector2d along_across(
      variance(model.along_per_sqrt_metre, model.position_per_sqrt_radian),
      variance(model.across_per_sqrt_metre, model.position_per_sqrt_radian));
  motion.covariance =
      variance(model.yaw_per_sqrt_metre, model.yaw_per_sqrt_radian) * bend * bend.transpose();
  motion.covariance.topLeftCorner<2, 2>() += axes * along_across.asDiagonal() * axes.transpose();
  return motion;
}

void Motion::Append(const Motion& next) {
  const Eigen::Matrix3d left = ComposeJacobianLeft(start_from_end, next.start_from_end);
  const Eigen::Matrix3d right = ComposeJacobianRight(start_from_end);
  covariance = left * covariance * left.transpose() + right * next.covariance * right.transpose();
  sensitivity = left * sensitivity + right * next.sensitivity;
  start_from_end = start_from_end * next.start_from_end;
  distance += next.distance;
  turn += next.turn;
}

Pose2 Motion::Corrected(const SystematicVector& errors) const {
  return Pose2::FromVector(start_from_end.vector() + sensitivity * errors);
}

UncertainPose Motion::Marginal() const {
  return {start_from_end, covariance + sensitivity * sensitivity.transpose()};
}

SystematicVector Persistence(const DriftModel& model, double distance) {
  SystematicVector persistence;
  for (int i = 0; i < kSystematicCount; ++i) {
    persistence[i] = std::exp(-distance / model.systematic[i].correlation_distance);
  }
  return persistence;
}

}  // namespace driftless
