// A world made ready for rays: its walls and poles are filed in a grid that each ray walks.
#pragma once

#include <span>
#include <vector>

#include "client/sim/terrain.h"
#include "client/sim/world.h"

namespace driftless::sim {

class Scene {
 public:
  // A mover at one moment.
  struct Box {
    Eigen::Vector2d centre;
    Eigen::Matrix2d box_from_world;
    Eigen::Vector2d half_size;
    double top;
  };

  explicit Scene(World world);

  const World& world() const { return world_; }
  const Terrain& terrain() const { return terrain_; }

  std::vector<Box> MoversAt(double time) const;

  // The distance along a unit `direction` to the first thing hit, or `limit` if none is nearer.
  double Cast(const Eigen::Vector3d& origin, const Eigen::Vector3d& direction, double limit,
              std::span<const Box> movers) const;

  // Whether no wall stands between two points at eye height.
  bool InSight(const Eigen::Vector2d& from, const Eigen::Vector2d& to) const;

 private:
  // A wall from `start` to `start + span`, or a pole at `start` if it has a radius.
  struct Upright {
    Eigen::Vector2d start;
    Eigen::Vector2d span;
    double radius;
    double top;
  };

  void File(const Upright& upright);
  double CastAtUprights(const Eigen::Vector3d& origin, const Eigen::Vector3d& direction,
                        double limit, bool poles) const;

  World world_;
  Terrain terrain_;
  Eigen::Vector2d origin_ = Eigen::Vector2d::Zero();
  Eigen::Vector2i size_ = Eigen::Vector2i::Zero();
  double cell_size_ = 1;
  std::vector<std::vector<Upright>> cells_;
};

}  // namespace driftless::sim
