// An area of a map as an operator draws it, or a vehicle's outline.
#pragma once

#include <Eigen/Core>
#include <vector>

namespace driftless {

struct Polygon {
  // In order, either way round. Empty for no area.
  std::vector<Eigen::Vector2d> corners;

  // By the even-odd rule, should its edges cross.
  bool Contains(const Eigen::Vector2d& point) const;
  // How far a ray runs before it is inside: zero if it starts there, and infinity if it misses.
  // `direction` is a unit vector.
  double DistanceAlong(const Eigen::Vector2d& start, const Eigen::Vector2d& direction) const;

  bool operator==(const Polygon&) const = default;
  void Fields(auto& archive) { archive(corners); }
};

}  // namespace driftless
