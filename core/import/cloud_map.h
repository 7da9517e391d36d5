// A point cloud of a whole site as a map. Its z points up.
#pragma once

#include "core/import/occupancy_layer.h"

namespace driftless {

// Points within the options' heights above the ground near them are walls, and the ground is free.
// A cloud that is flat, or shows no ground, is read as a floor plan.
absl::StatusOr<OccupancyLayer> MapOfCloud(std::vector<Eigen::Vector3f> points,
                                          const OccupancyOptions& options);

}  // namespace driftless
