// Turns a vehicle's own poses into motion. A step that no vehicle could make (a reset, a jump, a
// freeze at speed) is a break: the vehicle is taken to have carried on as it was, with the
// uncertainty of that guess.
#pragma once

#include <optional>

#include "absl/time/time.h"
#include "core/drift/motion.h"
#include "core/session/measurement.h"

namespace driftless {

class Odometer {
 public:
  explicit Odometer(const DriftModel& model) : model_(model) {}

  // The motion since the last call to either method; none for the first.
  Motion Step(absl::Time time, const Odometry& odometry);

  // The same when no pose has come: a guess. The next pose is then a fresh start.
  Motion Coast(absl::Time time);

  // The latest pose, with a stand-in yaw where the source gives none.
  const std::optional<Pose2>& odom_from_body() const { return odom_from_body_; }

  // The source gives no pose, but only its speed.
  bool gives_speed() const { return speed_.has_value(); }
  // Whether its yaw has ever changed.
  bool steers() const { return steers_; }

  void Fields(auto& archive) {
    archive(time_, odom_from_body_, covariance_, charged_, interrupted_, last_step_, velocity_,
            usual_surprise_, guessed_seconds_, still_seconds_, heading_base_, has_heading_,
            equal_stamps_, speed_, steers_);
  }

 private:
  static constexpr int kEqualStampsOfStoppedClock = 5;

  Pose2 AtSpeed(double speed, double seconds);
  Pose2 WithHeading(const Odometry& odometry);
  bool IsPlausible(const Pose2& step, double seconds) const;
  // Metres between a step and what the one before it leads one to expect.
  double Surprise(const Pose2& step, double seconds) const;
  Motion Measure(const Pose2& pose, const Pose2& step);
  void WidenByOwnCovariance(const Odometry& odometry, const Pose2& step, Motion& motion) const;
  Motion Guess(double seconds);

  DriftModel model_;
  std::optional<absl::Time> time_;
  std::optional<Pose2> odom_from_body_;
  std::optional<Eigen::Matrix3d> covariance_;
  // The last pose whose step was charged with noise.
  Pose2 charged_;
  bool interrupted_ = false;

  // The last step that moved, as it was and per second.
  std::optional<Pose2> last_step_;
  Eigen::Vector3d velocity_ = Eigen::Vector3d::Zero();
  // The running mean of Surprise. A source has to earn a small one.
  double usual_surprise_ = 0.2;
  // How long the motion has been guessed, and how long the pose has stood exactly still.
  double guessed_seconds_ = 0;
  double still_seconds_ = 0;

  std::optional<double> speed_;
  bool steers_ = false;

  // For a source without yaw: where the current heading was taken.
  std::optional<Eigen::Vector2d> heading_base_;
  bool has_heading_ = false;
  // Consecutive poses with one stamp. A clock counts as stopped until it has been seen to run.
  int equal_stamps_ = kEqualStampsOfStoppedClock;
};

}  // namespace driftless
