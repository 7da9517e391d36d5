// The height of a world's ground.
#pragma once

#include <vector>

#include "client/sim/world.h"

namespace driftless::sim {

// A pose in space.
struct Placement {
  Eigen::Matrix3d rotation = Eigen::Matrix3d::Identity();
  Eigen::Vector3d position = Eigen::Vector3d::Zero();

  Placement operator*(const Placement& other) const {
    return {rotation * other.rotation, position + rotation * other.position};
  }
};

class Terrain {
 public:
  explicit Terrain(const World& world);

  double Height(const Eigen::Vector2d& at) const;

  // world_from_body for a vehicle that stands on the ground and tilts with it.
  Placement Stand(const Pose2& pose) const;

  // The distance along a unit `direction` to the ground, or `limit` if it is no nearer.
  double Cast(const Eigen::Vector3d& origin, const Eigen::Vector3d& direction, double limit) const;

 private:
  Eigen::Vector2d slope_;
  // The hills, sampled, because a ray asks for the height many times.
  Eigen::Vector2d origin_ = Eigen::Vector2d::Zero();
  Eigen::MatrixXd relief_;
  double steepest_ = 0;
};

}  // namespace driftless::sim
