// Measures how long a lidar's sweep takes. Two scans of one place that were taken at different
// velocities are bent differently, and only the true duration straightens both into one shape.
// A map would not do: it was drawn with the duration that is in question.
#pragma once

#include <optional>

#include "core/scan/sweep.h"

namespace driftless {

struct MovingSweep {
  // With its phases.
  const Sweep& sweep;
  // Along the body's axes, as (x, y, yaw) per second.
  Eigen::Vector3d velocity;
};

struct SweepDuration {
  // Negative if the last beam was measured first.
  double seconds = 0;
  // Given the velocities.
  double sigma = 0;
};

// `first_from_second` relates the sweeps' middles. It and `seconds` are where the search starts.
// Absent if the sweeps have too little in common.
std::optional<SweepDuration> FitSweepDuration(const MovingSweep& first, const MovingSweep& second,
                                              Pose2 first_from_second, double seconds, float cell);

}  // namespace driftless
