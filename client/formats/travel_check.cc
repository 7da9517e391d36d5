#include "client/formats/travel_check.h"

#include <algorithm>
#include <cmath>

#include "core/geometry/pose2.h"

namespace driftless {
namespace {

// Metres. Over a shorter step, jitter hides the direction of travel.
constexpr double kTravelStep = 0.3;
constexpr int kTellingSteps = 10;
// Of the squared sine between heading and travel, on average. A heading that has nothing to do with
// the travel gives 0.5, and one that is 13° off gives 0.05.
constexpr double kStrayMisfit = 0.25;
constexpr double kSuspectMisfit = 0.05;

// Turns the axis nearest to `up` onto z. If that is y, then what a camera looks along becomes x.
Eigen::Matrix3d LevelFromWorld(const Eigen::Vector3d& up) {
  Eigen::Index axis = 0;
  up.cwiseAbs().maxCoeff(&axis);
  const double sign = std::copysign(1, up[axis]);
  Eigen::Matrix3d level_from_world = Eigen::Matrix3d::Zero();
  const double flip = axis == 1 ? -sign : 1;
  level_from_world(0, (axis + 1) % 3) = flip;
  level_from_world(1, (axis + 2) % 3) = flip * sign;
  level_from_world(2, axis) = sign;
  return level_from_world;
}

}  // namespace

void AxesCheck::Add(const MatrixPose& pose) {
  if (!pose.rotation.allFinite() || !pose.translation.allFinite()) return;
  if (!last_) last_ = pose;
  const Eigen::Vector3d step =
      last_->rotation.transpose() * (pose.translation - last_->translation);
  if (!(step.norm() >= kTravelStep) || !std::isfinite(step.norm())) return;
  const Eigen::Matrix3d turn = last_->rotation.transpose() * pose.rotation;
  const Eigen::Matrix3d sines = (turn - turn.transpose()).cwiseAbs() / 2;
  ++steps_;
  // A jump counts for no more than a step.
  net_travel_ += step.normalized();
  travel_ += step.normalized().cwiseAbs();
  turning_ += Eigen::Vector3d(sines(2, 1), sines(0, 2), sines(1, 0));
  y_axis_ += pose.rotation.col(1);
  last_ = pose;
}

std::optional<CameraAxes> AxesCheck::camera_axes(int least_steps) const {
  // A vehicle in a lift also travels along z, but what turning it does is about z too. On a
  // straight drive both sums are noise, for which these radians allow.
  constexpr double kTurningNoise = 0.5;
  if (steps_ < least_steps || travel_.z() <= travel_.head<2>().maxCoeff() ||
      turning_.z() > 2 * turning_.y() + kTurningNoise) {
    return std::nullopt;
  }
  // OpenCV's and ROS's cameras look along z. OpenGL's, and so those of phones, look against it.
  const double ahead = std::copysign(1, net_travel_.z());
  return CameraAxes{ahead > 0 ? "z forward and y down" : "z backward and y up",
                    LevelFromWorld(-ahead * Eigen::Vector3d::UnitY()),
                    LevelFromWorld(-ahead * y_axis_)};
}

bool AxesCheck::strays() const {
  // Travel in every direction alike gives 0.64, in a plane.
  constexpr double kLeastForwardShare = 0.75;
  const double forward = camera_axes(kTellingSteps) ? travel_.z() : travel_.x();
  return steps_ >= kTellingSteps && forward < kLeastForwardShare * steps_;
}

YawCheck::YawCheck() {
  for (size_t i = 0; i < kUnits.size(); ++i) units_[i] = FindUnit(Dimension::kAngle, kUnits[i]);
}

void YawCheck::Add(const Eigen::Vector2d& position, double yaw) {
  if (!position.allFinite() || !std::isfinite(yaw)) return;
  if (!last_) last_ = position;
  const Eigen::Vector2d step = position - *last_;
  if (step.norm() < kTravelStep) return;
  const double direction = std::atan2(step.y(), step.x());
  for (size_t i = 0; i < units_.size(); ++i)
    misfits_[i] += std::pow(std::sin(units_[i]->offset + units_[i]->scale * yaw - direction), 2);
  ++steps_;
  least_yaw_ = std::min(least_yaw_, yaw);
  most_yaw_ = std::max(most_yaw_, yaw);
  last_ = position;
}

bool YawCheck::telling() const { return steps_ >= kTellingSteps; }

bool YawCheck::strays() const { return telling() && misfits_[0] > kStrayMisfit * steps_; }

absl::string_view YawCheck::better_unit() const {
  constexpr double kPlainlyBetter = 4;
  // Radians. A constant yaw on a straight line fits some unit by chance.
  constexpr double kTellingTurn = 0.5;
  if (!telling() || misfits_[0] < kSuspectMisfit * steps_) return "";
  const size_t best = std::ranges::min_element(misfits_) - misfits_.begin();
  // In degrees, a few radians hardly turn at all, and so fit any straight line that is near x.
  const bool in_degrees = std::abs(units_[best]->scale) < 1;
  const bool plain = in_degrees ? std::max(-least_yaw_, most_yaw_) > 2 * kPi
                                : most_yaw_ - least_yaw_ > kTellingTurn;
  return plain && kPlainlyBetter * misfits_[best] < misfits_[0] ? kUnits[best] : "";
}

}  // namespace driftless
