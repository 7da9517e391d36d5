// Carries the server's latest estimate forward by the odometry that it has not answered yet.
#pragma once

#include <optional>

#include "absl/time/time.h"
#include "client/cpp/live_estimate.h"

namespace driftless::client {

// Not thread-safe.
class DeadReckoning {
 public:
  // The client does without Eigen, and so without core's poses.
  struct Pose {
    double x = 0;
    double y = 0;
    double yaw = 0;
  };

  // The odometry as of one measurement. The path frame is an odometry frame that never resets.
  struct Mark {
    // False until the vehicle has given any.
    bool has_odometry = false;
    bool has_heading = false;
    absl::Time time;
    Pose path_from_odom;
    Pose odom_from_body;
    double distance = 0;
  };

  // Returns what Correct needs along with this measurement's estimate.
  Mark Advance(const v1::Measurement& measurement);
  void Correct(const v1::Estimate& estimate, const Mark& mark);
  std::optional<LiveEstimate> Latest() const;

 private:
  Mark now_;
  std::optional<v1::Estimate> estimate_;
  Mark estimated_at_;
};

}  // namespace driftless::client
