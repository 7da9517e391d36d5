// Turns true motion into the poses that drifting, faulty odometry reports. The drift model says
// what the truth is given a report; this solves it the other way round, and shares no code with
// the estimator that it is there to test.
#pragma once

#include <array>

#include "client/sim/random.h"
#include "client/sim/vehicle.h"

namespace driftless::sim {

class DriftingOdometer {
 public:
  DriftingOdometer(Odometer spec, const Random& random);

  // Moves on to `time`, by a true step in the body's frame.
  void Advance(double time, const Pose2& true_step);

  const Pose2& odom_from_body() const { return reported_; }
  // Whether the last step was a reset that the source admits to.
  bool announces_reset() const { return announces_reset_; }

 private:
  Pose2 ReportedStep(const Pose2& true_step);
  void Wander(double distance);

  Odometer spec_;
  Random random_;
  // Scale, yaw per metre, turn scale and mounting yaw.
  std::array<double, 4> errors_{};
  double time_ = 0;
  Pose2 integrated_;
  Pose2 reported_;
  bool announces_reset_ = false;
};

}  // namespace driftless::sim
