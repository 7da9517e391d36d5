// Makes a map's content from an occupancy grid, as if a vehicle had scanned all of its free space.
#pragma once

#include "absl/status/statusor.h"
#include "core/revision/revision_content.h"
#include "core/scan/occupancy.h"

namespace driftless {

// The content is in the grid's frame, and its submaps' ids count from `first_id`. A cell of 50 or
// more is occupied. InvalidArgument if the grid has no walls, no room for a vehicle, or more free
// space than 250,000 viewpoints cover (25 ha indoors).
absl::StatusOr<RevisionContent> ContentOfGrid(const OccupancyGrid& grid, int64_t first_id);

}  // namespace driftless
