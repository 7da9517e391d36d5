// The floors and ceilings that a vehicle has lately seen, and how a scan's lie on them.
//
// That gives the three degrees of freedom which the planar matcher lacks. It needs only a rough
// planar pose, since the height of the ground changes slowly from place to place.
#pragma once

#include <span>
#include <vector>

#include "core/geometry/pose2.h"
#include "core/geometry/vertical.h"
#include "core/spatial/patches.h"

namespace driftless {

// A body at one scan, from the level frame of the scan before.
struct Stance {
  // The patch in the level frame at the scan's time.
  Patch Place(const Patch& patch, const Eigen::Matrix3d& level_from_body) const;
  // Turns it about the level frame's x and y axes.
  void Tip(const Eigen::Vector2d& turn);

  Pose2 step;
  double rise = 0;
  Tilt tilt;
  // During the sweep, in the level frame: m/s, and rad/s about its x and y axes.
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
  Eigen::Vector2d rate = Eigen::Vector2d::Zero();
  double rise_variance = 0;
  double rate_variance = 0;
};

// Its frame is the level frame of the last scan.
class GroundMap {
 public:
  // `guess` is the prior, and the search begins at `start`. The variances are those of the result.
  Stance Align(std::span<const Patch> patches, const Stance& guess, const Stance& start,
               bool is_rough) const;

  // Moves to the level frame at `stance`, and adds the patches that are new.
  void Advance(std::span<const Patch> patches, const Stance& stance);
  // As Stance::Tip.
  void Tip(const Eigen::Vector2d& turn);

  bool empty() const { return centres_.rows() == 0; }

  void Fields(auto& archive) { archive(centres_, normals_); }

 private:
  using Rows = Eigen::Matrix<float, Eigen::Dynamic, 3>;

  // The row that lies nearest and faces the same way, or -1. A metre upwards counts as `rise_cost`.
  int Nearest(const Patch& patch, float rise_cost, float reach) const;

  // Oldest first.
  Rows centres_;
  Rows normals_;
};

// A rotation about the x and y axes.
Eigen::Matrix3d Tipping(const Eigen::Vector2d& turn);

}  // namespace driftless
