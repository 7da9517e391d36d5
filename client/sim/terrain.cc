#include "client/sim/terrain.h"

#include <algorithm>

namespace driftless::sim {
namespace {

// Metres. Also the shortest step along a ray, and about the size of a vehicle.
constexpr double kReliefCell = 2;

}  // namespace

Terrain::Terrain(const World& world) : slope_(world.slope) {
  if (world.hills.empty()) return;
  origin_ = world.hills[0].centre;
  Eigen::Vector2d far = origin_;
  for (const Hill& hill : world.hills) {
    origin_ = origin_.cwiseMin(hill.centre - Eigen::Vector2d::Constant(hill.radius));
    far = far.cwiseMax(hill.centre + Eigen::Vector2d::Constant(hill.radius));
  }
  const Eigen::Vector2i size = ((far - origin_) / kReliefCell).cast<int>().array() + 2;
  relief_.setZero(size.x(), size.y());
  for (int j = 0; j < size.y(); ++j) {
    for (int i = 0; i < size.x(); ++i) {
      for (const Hill& hill : world.hills) {
        const double out =
            (origin_ + kReliefCell * Eigen::Vector2d(i, j) - hill.centre).norm() / hill.radius;
        if (out < 1) relief_(i, j) += hill.height * (1 + std::cos(kPi * out)) / 2;
      }
      if (i == 0 || j == 0) continue;
      const double rise =
          std::hypot(relief_(i, j) - relief_(i - 1, j), relief_(i, j) - relief_(i, j - 1));
      steepest_ = std::max(steepest_, rise / kReliefCell);
    }
  }
}

double Terrain::Height(const Eigen::Vector2d& at) const {
  const Eigen::Vector2d cell = (at - origin_) / kReliefCell;
  if (cell.x() < 0 || cell.y() < 0 || cell.x() >= relief_.rows() - 1 ||
      cell.y() >= relief_.cols() - 1) {
    return slope_.dot(at);
  }
  const int i = static_cast<int>(cell.x());
  const int j = static_cast<int>(cell.y());
  const double u = cell.x() - i;
  const double v = cell.y() - j;
  return slope_.dot(at) + (1 - v) * ((1 - u) * relief_(i, j) + u * relief_(i + 1, j)) +
         v * ((1 - u) * relief_(i, j + 1) + u * relief_(i + 1, j + 1));
}

Placement Terrain::Stand(const Pose2& pose) const {
  const auto along_ground = [&](const Eigen::Vector2d& direction) {
    const Eigen::Vector2d half = direction * kReliefCell / 2;
    const double rise = Height(pose.position() + half) - Height(pose.position() - half);
    return Eigen::Vector3d(direction.x(), direction.y(), rise / kReliefCell);
  };
  const Eigen::Matrix2d axes = pose.rotation();
  const Eigen::Vector3d x = along_ground(axes.col(0)).normalized();
  const Eigen::Vector3d left = along_ground(axes.col(1));
  const Eigen::Vector3d y = (left - left.dot(x) * x).normalized();
  Placement placement{.position = {pose.x, pose.y, Height(pose.position())}};
  placement.rotation << x, y,
      Eigen::Vector3d(x.y() * y.z() - x.z() * y.y(), x.z() * y.x() - x.x() * y.z(),
                      x.x() * y.y() - x.y() * y.x());
  return placement;
}

double Terrain::Cast(const Eigen::Vector3d& origin, const Eigen::Vector3d& direction,
                     double limit) const {
  const auto clearance = [&](double distance) {
    const Eigen::Vector3d point = origin + distance * direction;
    return point.z() - Height(point.head<2>());
  };
  // The fastest that the ray can near the ground.
  const double closing = steepest_ + slope_.dot(direction.head<2>()) - direction.z();
  double near = 0;
  double above = clearance(0);
  if (closing <= 0 || above <= 0) return limit;
  while (near < limit) {
    const double far = near + std::max(kReliefCell, above / closing);
    const double next = clearance(far);
    if (next <= 0) return std::min(limit, near + (far - near) * above / (above - next));
    near = far;
    above = next;
  }
  return limit;
}

}  // namespace driftless::sim
