#include "core/geometry/polygon.h"

#include <algorithm>
#include <cmath>

namespace driftless {
namespace {

// Calls `visit` with the distance to each edge that the ray crosses.
template <typename Visit>
void ForEachCrossing(const Polygon& polygon, const Eigen::Vector2d& start,
                     const Eigen::Vector2d& direction, Visit visit) {
  const Eigen::Vector2d left(-direction.y(), direction.x());
  for (size_t i = 0; i < polygon.corners.size(); ++i) {
    const Eigen::Vector2d from = polygon.corners[i] - start;
    const Eigen::Vector2d to = polygon.corners[(i + 1) % polygon.corners.size()] - start;
    if ((from.dot(left) > 0) == (to.dot(left) > 0)) continue;
    const double distance =
        direction.dot(from + (to - from) * from.dot(left) / (from - to).dot(left));
    if (distance > 0) visit(distance);
  }
}

}  // namespace

bool Polygon::Contains(const Eigen::Vector2d& point) const {
  bool inside = false;
  ForEachCrossing(*this, point, Eigen::Vector2d::UnitX(), [&](double) { inside = !inside; });
  return inside;
}

double Polygon::DistanceAlong(const Eigen::Vector2d& start,
                              const Eigen::Vector2d& direction) const {
  bool inside = false;
  double nearest = INFINITY;
  ForEachCrossing(*this, start, direction, [&](double distance) {
    inside = !inside;
    nearest = std::min(nearest, distance);
  });
  return inside ? 0 : nearest;
}

}  // namespace driftless
