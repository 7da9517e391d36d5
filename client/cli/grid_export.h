// An occupancy grid as the files of other tools. The grid must have cells.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "core/geo/projection.h"
#include "driftless/v1/layer.pb.h"

namespace driftless {

// A PGM image, and beside it the YAML file that ROS's map_server reads.
absl::Status WriteRosMap(const std::string& path, const v1::OccupancyGrid& grid);

// One band of percentages, with 255 for no data. Without a projection it has no coordinate system,
// and is still placed in the map's metres.
absl::Status WriteGeoTiff(const std::string& path, const v1::OccupancyGrid& grid,
                          const Projection* projection);

}  // namespace driftless
