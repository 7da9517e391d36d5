#include "core/scan/footprint.h"

namespace driftless {

void RemoveInside(std::span<const Eigen::Vector2d> corners, Sweep& sweep) {
  if (corners.empty()) return;
  const Points& points = sweep.points;
  // A point is inside if a ray from it along x crosses an odd number of edges.
  std::vector<bool> inside(points.size());
  Eigen::Vector2d from = corners.back();
  for (const Eigen::Vector2d& to : corners) {
    const Eigen::Vector2d edge = to - from;
    for (size_t i = 0; i < points.size(); ++i) {
      if ((from.y() > points.y[i]) != (to.y() > points.y[i]) &&
          points.x[i] < from.x() + edge.x() * (points.y[i] - from.y()) / edge.y())
        inside[i] = !inside[i];
    }
    from = to;
  }
  sweep.Remove(inside);
}

}  // namespace driftless
