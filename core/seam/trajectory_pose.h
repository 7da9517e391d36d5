// A pose of a session after smoothing.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "absl/time/time.h"
#include "core/geometry/uncertain.h"
#include "core/geometry/vertical.h"
#include "core/seam/datum.h"

namespace driftless {

struct TrajectoryPose {
  int64_t sequence = 0;
  absl::Time time;
  // The covariance is zero unless it was asked for.
  UncertainPose map_from_body;
  bool in_map_frame = false;
  Vertical vertical;
};

// Successive poses of one session.
struct TrajectoryPiece {
  // Of those that are in the map's frame.
  Datum datum;
  std::vector<TrajectoryPose> poses;

  // Poses that cannot be converted are no longer in the map's frame.
  void ConvertTo(const Datum& wanted) {
    if (datum == wanted) return;
    const std::optional<Pose2> move = wanted.From(std::exchange(datum, wanted));
    for (TrajectoryPose& pose : poses) {
      pose.in_map_frame &= move.has_value();
      if (pose.in_map_frame) pose.map_from_body = UncertainPose{*move} * pose.map_from_body;
    }
  }
};

}  // namespace driftless
