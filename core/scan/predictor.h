// Guesses the motion from one scan to the next, from odometry, a gyro and constant velocity.
#pragma once

#include <optional>

#include "absl/container/inlined_vector.h"
#include "absl/time/time.h"
#include "core/drift/motion.h"

namespace driftless {

class Predictor {
 public:
  using Guesses = absl::InlinedVector<Motion, 2>;

  // See ScanTracker.
  Motion Steer(double seconds, double turn, double bias_sigma);

  // Moves on to the next scan. Stamps may repeat or step back.
  void Tick(absl::Time time);

  // The motions worth trying, the likeliest first.
  Guesses Predict(const std::optional<Motion>& odometry);

  // The body's velocity along its own axes, if it has made `step` since the last scan.
  Eigen::Vector3d Velocity(const Pose2& step) const;

  // Takes the step that followed the last prediction. It is `measured` unless the guess decided
  // some direction of it. A turn counts as the shift of a point `lever` metres away. While the
  // odometry is at fault, it comes second among the guesses.
  void Learn(const Pose2& step, bool measured, double lever, bool odometry_at_fault);

  // False until a step has been learned or odometry has come.
  bool knows_speed() const { return knows_speed_ || odometry_.has_value(); }
  // Since the last scan, as far as the stamps can be believed.
  double seconds() const { return seconds_; }
  // That time over the one before it.
  double stretch() const { return stretch_; }

  void Fields(auto& archive) {
    archive(last_time_, stamped_seconds_, usual_seconds_, seconds_, error_by_stamps_,
            error_by_count_, knows_speed_, velocity_, last_step_, speed_walk_, blind_seconds_,
            odometry_, odometry_at_fault_, steering_);
  }

 private:
  // The path at a constant speed, with a gyro's turns.
  struct Steering {
    Pose2 step;
    double seconds = 0;
    double yaw_sigma = 0;

    void Fields(auto& archive) { archive(step, seconds, yaw_sigma); }
  };

  Motion Coast() const { return Coast(seconds_, steered_); }
  Motion Coast(double seconds, const std::optional<Steering>& steered) const;

  std::optional<absl::Time> last_time_;
  double stamped_seconds_ = 0;
  double usual_seconds_ = 0;
  double seconds_ = 0;
  double stretch_ = 1;
  // How badly steps have lately been predicted by the stamps, and by taking scans as evenly spaced.
  double error_by_stamps_ = 0;
  double error_by_count_ = 0;

  bool knows_speed_ = false;
  Eigen::Vector3d velocity_ = Eigen::Vector3d::Zero();
  Pose2 last_step_;
  // The squared random walk of the speed per second, as seen of late. It starts at a car's.
  double speed_walk_ = 1;
  // For how long the velocity has gone unmeasured.
  double blind_seconds_ = 0;

  // Since the last scan, and from the one before to that.
  Steering steering_;
  std::optional<Steering> steered_;

  std::optional<Pose2> odometry_;
  bool odometry_at_fault_ = false;
};

}  // namespace driftless
