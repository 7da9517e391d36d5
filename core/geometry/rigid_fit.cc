#include "core/geometry/rigid_fit.h"

namespace driftless {
namespace {

Eigen::Vector2d Centroid(std::span<const Eigen::Vector2d> points) {
  // Summing offsets keeps the precision of coordinates in the millions.
  Eigen::Vector2d sum = Eigen::Vector2d::Zero();
  for (const Eigen::Vector2d& point : points) sum += point - points.front();
  return points.front() + sum / points.size();
}

}  // namespace

Pose2 FitRigid(std::span<const Eigen::Vector2d> from, std::span<const Eigen::Vector2d> to) {
  const Eigen::Vector2d from_centre = Centroid(from);
  const Eigen::Vector2d to_centre = Centroid(to);
  double dot = 0;
  double cross = 0;
  for (size_t i = 0; i < from.size(); ++i) {
    dot += (from[i] - from_centre).dot(to[i] - to_centre);
    cross += Perpendicular(from[i] - from_centre).dot(to[i] - to_centre);
  }
  const double yaw = std::atan2(cross, dot);
  const Eigen::Vector2d shift = to_centre - Rotation(yaw) * from_centre;
  return {shift.x(), shift.y(), yaw};
}

}  // namespace driftless
