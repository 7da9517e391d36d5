#include "core/roads/road_level.h"

namespace driftless {

std::optional<int> RoadLevelAt(const RoadNetwork& network, const Pose2& pose, double slack,
                               int last_level) {
  // The cosine of the largest angle between a vehicle and its road.
  constexpr double kAlong = 0.85;
  const Eigen::Vector2d heading = pose.rotation().col(0);
  std::optional<int> level;
  for (const RoadSegment segment :
       network.SegmentsNear(pose.position(), kMaxRoadWidth / 2 + slack)) {
    const RoadLine& line = network.lines()[segment.line];
    const Eigen::Vector2d& from = line.points[segment.index];
    const Eigen::Vector2d& to = line.points[segment.index + 1];
    const double along = (to - from).normalized().dot(heading);
    if ((line.one_way ? along : std::abs(along)) < kAlong ||
        (NearestOnSegment(from, to, pose.position()) - pose.position()).norm() >
            line.width / 2 + slack)
      continue;
    if (!level || std::abs(line.level - last_level) < std::abs(*level - last_level))
      level = line.level;
  }
  return level;
}

}  // namespace driftless
