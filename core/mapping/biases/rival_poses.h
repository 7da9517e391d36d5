// Where a vehicle would be under each explanation of its fixes and odometry. The map holds only the
// leading one. A reply is the mean and covariance of their mixture.
#pragma once

#include <vector>

#include "core/seam/correction.h"

namespace driftless {

struct RivalPoses {
  struct Rival {
    double probability = 0;
    UncertainPose pose;
  };

  // Sets the correction's shift and spread. Where it is surer than `held`, other evidence has a
  // say, and the rivals count for as little as that leaves them.
  void BlendInto(Correction& correction) const;

  // What the map would have, if it had nothing but the fixes and the odometry.
  UncertainPose held;
  std::vector<Rival> rivals;
};

}  // namespace driftless
