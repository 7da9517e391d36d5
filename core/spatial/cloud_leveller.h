// Roll, pitch and rise from the clouds of a 3D lidar.
//
// The ground is aligned to that of earlier scans, which is precise but drifts. Walls are upright
// even on a hill, so they draw the result back to the vertical. Each scan is aligned twice: before
// it is flattened, and again once the planar matcher has placed it.
#pragma once

#include <optional>

#include "core/spatial/ground_map.h"

namespace driftless {

class CloudLeveller {
 public:
  struct Settled {
    Stance stance;
    // Whether the ground has given the rise.
    bool has_rise = false;
    // By how much the walls have tipped the level frame. See Stance::Tip.
    Eigen::Vector2d tip = Eigen::Vector2d::Zero();
    // The normal of the ground around the vehicle, along the body's axes.
    std::optional<Eigen::Vector3d> ground_normal;
  };

  // Takes a new scan. `gravity` is the tilt by another sensor.
  const Stance& Level(std::vector<Patch> patches, const Stance& guess,
                      const std::optional<Tilt>& gravity);
  // Takes the planar step that has been found for that scan.
  Settled Settle(const Pose2& step);

  void Fields(auto& archive) { archive(ground_, started_, variance_); }

 private:
  // Corrects the stance by the walls and by gravity, and returns the tip. `worth` is the share of
  // an independent measurement that they make.
  Eigen::Vector2d Plumb(double worth, Stance& stance) const;

  GroundMap ground_;
  bool started_ = false;
  // Of the tilt of the ground map's frame.
  double variance_ = 0;

  // Of the scan in hand.
  std::vector<Patch> patches_;
  std::optional<Tilt> gravity_;
  Stance guess_;
  Stance aligned_;
  Stance levelled_;
};

}  // namespace driftless
