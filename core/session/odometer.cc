#include "core/session/odometer.h"

#include <algorithm>

namespace driftless {
namespace {

// No ground vehicle goes beyond these.
constexpr double kMaxSpeed = 100;
constexpr double kMaxAcceleration = 15;
constexpr double kMaxYawRate = 4;
// Room for a source's own noise and for jitter in its stamps.
constexpr double kStepSlack = 0.3;
constexpr double kTurnSlack = 0.5;
constexpr double kStampSlack = 0.15;
// A source whose steps follow on smoothly gets less room: this many metres, this many times its
// usual surprise, and what hard braking explains.
constexpr double kSmoothStepSlack = 0.1;
constexpr double kUsualSurprises = 6;
constexpr double kHardAcceleration = 10;
constexpr double kSurpriseMemory = 30;
// A source that has stood exactly still for no longer than this may be catching up.
constexpr double kLongestFreeze = 5;

// Sigmas of what an ordinary vehicle does while nobody is looking.
constexpr double kUnseenAcceleration = 1.5;
constexpr double kUnseenYawRate = 0.3;
constexpr double kUnseenSpeed = 10;
// The last velocity says nothing about the motion after this many seconds.
constexpr double kLongestGuess = 10;

// Jitter within this of one pose is not travel, and adds no drift.
constexpr double kRestDistance = 0.005;
constexpr double kRestAngle = 0.002;

// The direction of travel is taken over at least this distance.
constexpr double kHeadingBaseline = 0.3;

}  // namespace

Motion Odometer::Step(absl::Time time, const Odometry& odometry) {
  const double seconds = time_ ? std::max(0.0, absl::ToDoubleSeconds(time - *time_)) : 0;
  if (!odometry.speed) speed_.reset();
  const Pose2 pose = odometry.speed ? AtSpeed(*odometry.speed, seconds) : WithHeading(odometry);
  if (time_) {
    equal_stamps_ = time == *time_ ? std::min(equal_stamps_ + 1, kEqualStampsOfStoppedClock) : 0;
  }
  Motion motion;
  if (odom_from_body_ || interrupted_) {
    const Pose2 step = odom_from_body_.value_or(pose).inverse() * pose;
    // The stand-in yaw of a source without one may turn at any rate.
    const Pose2 judged = odometry.has_yaw ? step : Pose2{step.position().norm(), 0, 0};
    if (odometry.reset || interrupted_ || !IsPlausible(judged, seconds)) {
      motion = Guess(seconds);
      charged_ = pose;
    } else {
      motion = Measure(pose, step);
      WidenByOwnCovariance(odometry, step, motion);
      steers_ |= step.yaw != 0;
      if (odometry.speed) motion.covariance(2, 2) += kUnseenYawRate * kUnseenYawRate * seconds;
      if (step.vector().isZero(0) && last_step_) {
        still_seconds_ += seconds;
      } else {
        if (last_step_)
          usual_surprise_ += (Surprise(judged, seconds) - usual_surprise_) / kSurpriseMemory;
        velocity_ = judged.vector() / std::max(seconds + still_seconds_, kStampSlack / 10);
        last_step_ = judged;
        still_seconds_ = 0;
      }
      guessed_seconds_ = 0;
    }
  } else {
    charged_ = pose;
  }
  interrupted_ = false;
  time_ = time;
  odom_from_body_ = pose;
  covariance_ = odometry.covariance;
  return motion;
}

Motion Odometer::Coast(absl::Time time) {
  const double seconds = time_ ? std::max(0.0, absl::ToDoubleSeconds(time - *time_)) : 0;
  time_ = time;
  interrupted_ = true;
  return Guess(seconds);
}

Pose2 Odometer::AtSpeed(double speed, double seconds) {
  const double mean = (std::exchange(speed_, speed).value_or(speed) + speed) / 2;
  return odom_from_body_.value_or(Pose2{}) * Pose2{mean * std::min(seconds, kLongestGuess), 0, 0};
}

Pose2 Odometer::WithHeading(const Odometry& odometry) {
  Pose2 pose = odometry.odom_from_body;
  if (odometry.has_yaw) return pose;
  pose.yaw = odom_from_body_.value_or(Pose2{}).yaw;
  if (!heading_base_ || odometry.reset) heading_base_ = pose.position();
  const Eigen::Vector2d travel = pose.position() - *heading_base_;
  if (travel.norm() < kHeadingBaseline) return pose;
  pose.yaw = std::atan2(travel.y(), travel.x());
  heading_base_ = pose.position();
  if (!std::exchange(has_heading_, true)) {
    // The first direction is where the vehicle has pointed all along, and not a turn.
    odom_from_body_->yaw = pose.yaw;
    charged_.yaw = pose.yaw;
  }
  return pose;
}

bool Odometer::IsPlausible(const Pose2& step, double seconds) const {
  // Without a clock there are no speeds to judge.
  if (equal_stamps_ == kEqualStampsOfStoppedClock) {
    return step.position().norm() <= kMaxSpeed * kStampSlack;
  }
  const double catching_up = still_seconds_ <= kLongestFreeze ? still_seconds_ : 0;
  if (std::abs(step.yaw) > kTurnSlack + kMaxYawRate * (seconds + catching_up)) return false;
  const double distance = step.position().norm();
  if (!last_step_) return distance <= kMaxSpeed * (seconds + kStampSlack);

  const double speed = velocity_.head<2>().norm();
  const double unseen = seconds + guessed_seconds_;
  if (distance == 0 && still_seconds_ == 0) {
    // A dead stop is a freeze unless braking explains it. Frozen, it stays so until it moves.
    return speed <= kMaxAcceleration * (seconds + kStampSlack) || guessed_seconds_ > kLongestGuess;
  }
  const double slack =
      kStepSlack + kMaxAcceleration * (unseen + kStampSlack) * (seconds + kStampSlack) / 2;

  if (still_seconds_ > 0) {
    const double missed = speed * (seconds + catching_up);
    return distance <= slack ||
           (step.position() - velocity_.head<2>() * (seconds + catching_up)).norm() <=
               slack + missed / 2;
  }
  return Surprise(step, seconds) <=
         std::min(slack, kSmoothStepSlack + kUsualSurprises * usual_surprise_ +
                             kHardAcceleration * unseen * seconds);
}

double Odometer::Surprise(const Pose2& step, double seconds) const {
  // Stamps can be far less regular than the poses that they belong to.
  return std::min((step.position() - velocity_.head<2>() * seconds).norm(),
                  (step.position() - last_step_->position()).norm());
}

Motion Odometer::Measure(const Pose2& pose, const Pose2& step) {
  const Pose2 net = charged_.inverse() * pose;
  if (net.position().norm() < kRestDistance && std::abs(net.yaw) < kRestAngle) return {step};
  // Go back over the uncharged steps, and make them again as one.
  Motion motion{step * net.inverse()};
  motion.Append(Motion::FromStep(net, model_));
  charged_ = pose;
  return motion;
}

void Odometer::WidenByOwnCovariance(const Odometry& odometry, const Pose2& step,
                                    Motion& motion) const {
  if (!odometry.covariance || !covariance_ || motion.distance + motion.turn == 0) return;
  const Eigen::Matrix3d carry = ComposeJacobianLeft(*odom_from_body_, step);
  const Eigen::Matrix3d turn = ComposeJacobianRight(*odom_from_body_);
  const Eigen::Matrix3d growth =
      turn.transpose() * (*odometry.covariance - carry * *covariance_ * carry.transpose()) * turn;
  motion.covariance.diagonal() = motion.covariance.diagonal().cwiseMax(growth.diagonal());
}

Motion Odometer::Guess(double seconds) {
  const double before = guessed_seconds_;
  guessed_seconds_ += seconds;
  const double moving = still_seconds_ > 0 ? 0 : std::clamp(kLongestGuess - before, 0.0, seconds);
  Motion motion = Motion::FromStep(Pose2::FromVector(velocity_ * moving), model_);

  // Each step adds what brings the total to that of one long guess. The slack gives a break some
  // room even where the stamps say that no time has passed.
  const auto growth = [&](const auto& sigma_after) {
    const double start = std::min(before, kLongestGuess);
    const double stretch = before > 0 ? seconds : seconds + kStampSlack;
    return std::pow(sigma_after(start + stretch), 2) - std::pow(sigma_after(start), 2);
  };
  const double speed_sigma = last_step_ ? 0.1 * velocity_.head<2>().norm() : kUnseenSpeed;
  motion.covariance.diagonal().head<2>().array() += growth([&](double t) {
    return (speed_sigma + kUnseenAcceleration * std::min(t, kLongestGuess) / 2) * t;
  });
  motion.covariance(2, 2) += std::min(growth([](double t) { return kUnseenYawRate * t; }), 1.0);
  return motion;
}

}  // namespace driftless
