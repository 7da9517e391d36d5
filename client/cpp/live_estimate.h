// Where a vehicle is at its latest odometry, which may be ahead of what the server has answered.
#pragma once

#include "absl/time/time.h"
#include "driftless/v1/localization.pb.h"

namespace driftless::client {

struct LiveEstimate {
  // Of that odometry, or of the estimate if the vehicle has none.
  absl::Time time;
  v1::Pose2 map_from_body;
  v1::Pose2 map_from_odom;
  // Metres driven since `estimate`, whose covariance does not include the drift over them.
  double distance = 0;
  // Since `estimate`, on the measurements' clock.
  absl::Duration age;
  // The server's latest, as it came.
  v1::Estimate estimate;

  v1::TrackingState state() const { return estimate.state(); }
};

}  // namespace driftless::client
