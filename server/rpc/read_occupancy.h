// The options of an uploaded occupancy map, checked.
#pragma once

#include "core/import/occupancy_layer.h"
#include "driftless/v1/layer.pb.h"

namespace driftless::server {

// Fails with BadField.
absl::StatusOr<OccupancyOptions> ReadOccupancyOptions(const v1::OccupancyLayerOptions& options);

}  // namespace driftless::server
