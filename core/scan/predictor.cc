#include "core/scan/predictor.h"

#include <algorithm>
#include <utility>

#include "core/scan/sweep.h"
#include "core/scan/window_search.h"

namespace driftless {
namespace {

// Until the stamps say otherwise.
constexpr double kTypicalScanSeconds = 0.1;
// Scans closer in time than this are from different lidars, or share a stamp by mistake.
constexpr double kSameInstant = 0.005;
// A vehicle is not taken to have kept its velocity for longer.
constexpr double kMaxCoastSeconds = 2;
// The random walks of a vehicle's speed, at the least, and of its turn rate, per root second.
constexpr double kLeastSpeedWalk = 0.05;
constexpr double kTurnRateWalk = 0.5;
// The share of a running mean that each scan replaces.
constexpr double kLearningRate = 0.05;

}  // namespace

Motion Predictor::Steer(double seconds, double turn, double bias_sigma) {
  // What a gyro's scale and its clock may be off by, as a share of the turn.
  constexpr double kTurnShare = 0.05;
  const Eigen::Vector2d way = seconds * velocity_.head<2>();
  steering_.step = steering_.step * Travel({way.x(), way.y(), turn}, 1);
  steering_.seconds += seconds;
  steering_.yaw_sigma += std::abs(bias_sigma * seconds) + kTurnShare * std::abs(turn);
  return Coast(std::max(steering_.seconds, 0.0), steering_);
}

void Predictor::Tick(absl::Time time) {
  stamped_seconds_ = absl::ToDoubleSeconds(time - last_time_.value_or(time));
  last_time_ = time;
  if (usual_seconds_ > 0) {
    const double bounded = std::clamp(stamped_seconds_, -10 * usual_seconds_, 10 * usual_seconds_);
    usual_seconds_ =
        std::max(kSameInstant, usual_seconds_ + kLearningRate * (bounded - usual_seconds_));
  } else if (stamped_seconds_ > kSameInstant) {
    usual_seconds_ = std::min(stamped_seconds_, kMaxCoastSeconds);
  }
  const bool by_stamps = stamped_seconds_ >= 0 && error_by_stamps_ <= 1.5 * error_by_count_;
  const double usual = usual_seconds_ > 0 ? usual_seconds_ : kTypicalScanSeconds;
  const double before =
      std::exchange(seconds_, by_stamps ? std::min(stamped_seconds_, 1e3) : usual);
  steered_ = std::exchange(steering_, {});
  if (steered_->seconds <= 0 || std::abs(steered_->seconds - seconds_) > kSameInstant)
    steered_.reset();
  stretch_ = (seconds_ + 2 * kSameInstant) / (before + 2 * kSameInstant);
}

Predictor::Guesses Predictor::Predict(const std::optional<Motion>& odometry) {
  odometry_.reset();
  if (!odometry) return {Coast()};
  odometry_ = odometry->start_from_end;
  if (!knows_speed_) return {*odometry};
  if (odometry_at_fault_) return {Coast(), *odometry};
  return {*odometry, Coast()};
}

Motion Predictor::Coast(double seconds, const std::optional<Steering>& steered) const {
  Motion motion{.start_from_end = Travel(velocity_, std::min(seconds, kMaxCoastSeconds))};
  // An error in the velocity persists, so the variance of the position grows with the cube of time.
  const double until = blind_seconds_ + seconds;
  const double growth = (until * until * until - std::pow(blind_seconds_, 3)) / 3;
  motion.covariance.diagonal() << speed_walk_ * growth, speed_walk_ * growth,
      std::min(kTurnRateWalk * kTurnRateWalk * growth, 1.0);
  if (steered) {
    motion.start_from_end = steered->step;
    motion.covariance(2, 2) = steered->yaw_sigma * steered->yaw_sigma;
  }
  return motion;
}

Eigen::Vector3d Predictor::Velocity(const Pose2& step) const {
  return seconds_ > kSameInstant ? VelocityOf(step, seconds_) : velocity_;
}

void Predictor::Learn(const Pose2& step, bool measured, double lever, bool odometry_at_fault) {
  if (knows_speed_) {
    const Pose2 stamped = Travel(velocity_, std::clamp(stamped_seconds_, 0.0, kMaxCoastSeconds));
    error_by_stamps_ += kLearningRate * (Separation(step, stamped, lever) - error_by_stamps_);
    error_by_count_ += kLearningRate * (Separation(step, last_step_, lever) - error_by_count_);
  }
  if (knows_speed_ && measured && blind_seconds_ == 0 && seconds_ > kSameInstant) {
    const double surprise = (step.position() - Coast().start_from_end.position()).squaredNorm();
    const double walk = std::min(3 * surprise / std::pow(seconds_, 3), 1.0);
    speed_walk_ = std::max(kLeastSpeedWalk * kLeastSpeedWalk,
                           speed_walk_ + kLearningRate / 5 * (walk - speed_walk_));
  }
  odometry_at_fault_ = odometry_at_fault;
  const bool guided = odometry_ && !odometry_at_fault_;
  blind_seconds_ = measured || guided ? 0 : blind_seconds_ + seconds_;
  last_step_ = step;
  // A short interval magnifies the noise of its step, so it counts for less.
  const double trust = usual_seconds_ > 0 ? std::min(1.0, 2 * seconds_ / usual_seconds_) : 1;
  velocity_ += trust * (Velocity(step) - velocity_);
  knows_speed_ = knows_speed_ || seconds_ > kSameInstant;
}

}  // namespace driftless
