// Reduces a cloud to the flat pieces of its surfaces: floors, ceilings and walls.
#pragma once

#include <vector>

#include "core/scan/scan.h"

namespace driftless {

// In the body's frame.
struct Patch {
  Eigen::Vector3d centre;
  // Of unit length, and towards the sensor.
  Eigen::Vector3d normal;
  // The mean of its points' seconds after the scan's time.
  double time = 0;
};

// The cost is the same for a cloud of any size. One that is flat already has none.
std::vector<Patch> FindPatches(const PointCloud& cloud, const Mount& body_from_sensor);

}  // namespace driftless
