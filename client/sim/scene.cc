#include "client/sim/scene.h"

#include <algorithm>
#include <limits>

namespace driftless::sim {
namespace {

constexpr double kMiss = std::numeric_limits<double>::infinity();
// Cells are this many metres wide, or wider where the world would need too many.
constexpr double kLeastCell = 3;
constexpr double kMostCells = 250'000;
// Above a parked car.
constexpr double kEyeHeight = 1.8;

double Cross(const Eigen::Vector2d& a, const Eigen::Vector2d& b) {
  return a.x() * b.y() - a.y() * b.x();
}

// The values of t between which from + t * step is inside a box. The first is greater if it never
// is.
std::pair<double, double> WithinBox(const Eigen::Vector2d& from, const Eigen::Vector2d& step,
                                    const Eigen::Vector2d& low, const Eigen::Vector2d& high) {
  double enter = -kMiss;
  double leave = kMiss;
  for (int axis = 0; axis < 2; ++axis) {
    if (step[axis] == 0) {
      if (from[axis] < low[axis] || from[axis] > high[axis]) return {kMiss, -kMiss};
      continue;
    }
    const double a = (low[axis] - from[axis]) / step[axis];
    const double b = (high[axis] - from[axis]) / step[axis];
    enter = std::max(enter, std::min(a, b));
    leave = std::min(leave, std::max(a, b));
  }
  return {enter, leave};
}

// These two take the obstacle's position from the ray's origin.
double HitWall(const Eigen::Vector2d& start, const Eigen::Vector2d& span,
               const Eigen::Vector2d& step) {
  const double skew = Cross(step, span);
  const double along = Cross(start, step) / skew;
  return along >= 0 && along <= 1 ? Cross(start, span) / skew : kMiss;
}

double HitPole(const Eigen::Vector2d& centre, double radius, const Eigen::Vector2d& step) {
  const double aside = Cross(centre, step);
  const double inside = radius * radius * step.squaredNorm() - aside * aside;
  return inside > 0 ? (centre.dot(step) - std::sqrt(inside)) / step.squaredNorm() : kMiss;
}

}  // namespace

Scene::Scene(World world) : world_(std::move(world)), terrain_(world_) {
  std::vector<Upright> uprights;
  for (const Wall& wall : world_.walls) {
    const double ground = std::max(terrain_.Height(wall.from), terrain_.Height(wall.to));
    uprights.push_back({wall.from, wall.to - wall.from, 0, ground + wall.height});
  }
  for (const Pole& pole : world_.poles) {
    uprights.push_back({pole.position, Eigen::Vector2d::Zero(), pole.radius,
                        terrain_.Height(pole.position) + pole.height});
  }
  if (uprights.empty()) return;

  origin_ = uprights[0].start;
  Eigen::Vector2d far = origin_;
  for (const Upright& upright : uprights) {
    const Eigen::Vector2d margin = Eigen::Vector2d::Constant(upright.radius + 1);
    origin_ = origin_.cwiseMin(upright.start + upright.span.cwiseMin(0.0) - margin);
    far = far.cwiseMax(upright.start + upright.span.cwiseMax(0.0) + margin);
  }
  cell_size_ = std::max(kLeastCell, std::sqrt((far - origin_).prod() / kMostCells));
  size_ = ((far - origin_) / cell_size_).cast<int>().array() + 1;
  cells_.resize(size_.prod());
  for (const Upright& upright : uprights) File(upright);
}

void Scene::File(const Upright& upright) {
  // The margin keeps a wall that lies on a cell's edge in the cells on both sides.
  const Eigen::Vector2d margin = Eigen::Vector2d::Constant(upright.radius + 1e-6);
  const Eigen::Vector2d start = upright.start - origin_;
  const Eigen::Vector2i first =
      ((start + upright.span.cwiseMin(0.0) - margin) / cell_size_).cast<int>();
  const Eigen::Vector2i last =
      ((start + upright.span.cwiseMax(0.0) + margin) / cell_size_).cast<int>();
  for (int y = first.y(); y <= last.y(); ++y) {
    for (int x = first.x(); x <= last.x(); ++x) {
      const auto [enter, leave] =
          WithinBox(start, upright.span, cell_size_ * Eigen::Vector2d(x, y) - margin,
                    cell_size_ * Eigen::Vector2d(x + 1, y + 1) + margin);
      if (std::max(enter, 0.0) <= std::min(leave, 1.0))
        cells_[y * size_.x() + x].push_back(upright);
    }
  }
}

std::vector<Scene::Box> Scene::MoversAt(double time) const {
  std::vector<Box> boxes;
  boxes.reserve(world_.movers.size());
  for (const Mover& mover : world_.movers) {
    const Pose2 pose = mover.route.At(time) * mover.offset;
    boxes.push_back({pose.position(),
                     pose.rotation().transpose(),
                     {mover.length / 2, mover.width / 2},
                     terrain_.Height(pose.position()) + mover.height});
  }
  return boxes;
}

double Scene::CastAtUprights(const Eigen::Vector3d& origin, const Eigen::Vector3d& direction,
                             double limit, bool poles) const {
  const Eigen::Vector2d from = origin.head<2>() - origin_;
  const Eigen::Vector2d step = direction.head<2>();
  auto [distance, leave] =
      WithinBox(from, step, Eigen::Vector2d::Zero(), size_.cast<double>() * cell_size_);
  distance = std::max(distance, 0.0);
  if (cells_.empty() || distance >= std::min(leave, limit)) return limit;

  // Amanatides and Woo: step to whichever cell edge the ray reaches first.
  Eigen::Vector2i cell = ((from + distance * step) / cell_size_)
                             .cast<int>()
                             .cwiseMax(0)
                             .cwiseMin(size_ - Eigen::Vector2i::Ones());
  Eigen::Vector2d next_edge;
  for (int axis = 0; axis < 2; ++axis) {
    next_edge[axis] =
        step[axis] == 0 ? kMiss
                        : ((cell[axis] + (step[axis] > 0)) * cell_size_ - from[axis]) / step[axis];
  }
  const Eigen::Vector2d per_cell = cell_size_ * step.cwiseAbs().cwiseInverse();
  while (true) {
    for (const Upright& upright : cells_[cell.y() * size_.x() + cell.x()]) {
      if (upright.radius > 0 && !poles) continue;
      const Eigen::Vector2d start = upright.start - origin.head<2>();
      const double hit = upright.radius > 0 ? HitPole(start, upright.radius, step)
                                            : HitWall(start, upright.span, step);
      if (hit > 0 && hit < limit && origin.z() + hit * direction.z() <= upright.top) limit = hit;
    }
    const int axis = next_edge.x() < next_edge.y() ? 0 : 1;
    cell[axis] += step[axis] > 0 ? 1 : -1;
    if (next_edge[axis] >= limit || cell[axis] < 0 || cell[axis] >= size_[axis]) return limit;
    next_edge[axis] += per_cell[axis];
  }
}

double Scene::Cast(const Eigen::Vector3d& origin, const Eigen::Vector3d& direction, double limit,
                   std::span<const Box> movers) const {
  limit = CastAtUprights(origin, direction, limit, /*poles=*/true);
  for (const Box& box : movers) {
    const auto [enter, leave] =
        WithinBox(box.box_from_world * (origin.head<2>() - box.centre),
                  box.box_from_world * direction.head<2>(), -box.half_size, box.half_size);
    if (enter > 0 && enter <= leave && enter < limit &&
        origin.z() + enter * direction.z() <= box.top)
      limit = enter;
  }
  for (const Slab& slab : world_.slabs) {
    const double above = origin.z() - slab.z - slab.slope.dot(origin.head<2>() - slab.least);
    const double hit = above / (slab.slope.dot(direction.head<2>()) - direction.z());
    const Eigen::Array2d at = origin.head<2>() + hit * direction.head<2>();
    if (hit > 0 && hit < limit && (at >= slab.least.array() && at <= slab.most.array()).all())
      limit = hit;
  }
  return terrain_.Cast(origin, direction, limit);
}

bool Scene::InSight(const Eigen::Vector2d& from, const Eigen::Vector2d& to) const {
  const Eigen::Vector3d eye(from.x(), from.y(), terrain_.Height(from) + kEyeHeight);
  const Eigen::Vector3d line =
      Eigen::Vector3d(to.x(), to.y(), terrain_.Height(to) + kEyeHeight) - eye;
  return CastAtUprights(eye, line.normalized(), line.norm(), /*poles=*/false) >= line.norm();
}

}  // namespace driftless::sim
