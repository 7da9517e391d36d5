// A pose of a session after smoothing.
#pragma once

#include <cstdint>

#include "absl/time/time.h"
#include "core/geometry/uncertain.h"

namespace driftless {

struct TrajectoryPose {
  int64_t sequence = 0;
  absl::Time time;
  // The covariance is zero unless it was asked for.
  UncertainPose map_from_body;
  bool in_map_frame = false;
};

}  // namespace driftless
