// Places one frame in another from a run of corresponding points, some of which may be wrong.
#pragma once

#include <span>
#include <vector>

#include "core/geometry/pose2.h"

namespace driftless {

// One place, in two frames. The yaws mean nothing unless `has_yaw` is set.
struct Correspondence {
  Pose2 from;
  Pose2 to;
  bool has_yaw = false;
  // Of the two positions together, in metres.
  double sigma = 0;
};

struct Placement {
  Pose2 to_from_from;
  // If not, the points lie too close together to give a rotation.
  bool has_heading = false;
  // Indices of the correspondences that it explains, in order. Always includes the last.
  std::vector<int> inliers;
};

// The placement that explains the last correspondence and the most others. The cost grows with the
// square of their number, which must be at least one.
Placement FindPlacement(std::span<const Correspondence> run);

// Drops every other element of a run but the last, which halves it and keeps its span.
template <typename Run>
void ThinOut(Run& run) {
  size_t from_end = run.size();
  std::erase_if(run, [&](const auto& /*element*/) { return --from_end % 2 == 1; });
}

}  // namespace driftless
