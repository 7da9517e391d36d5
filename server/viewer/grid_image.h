// An occupancy grid as a picture, in the viewer's colours.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "driftless/v1/layer.pb.h"

namespace driftless::server {

// A PNG with a pixel for each cell and y upwards. What is unknown is transparent.
absl::StatusOr<std::string> GridToPng(const v1::OccupancyGrid& grid);

}  // namespace driftless::server
