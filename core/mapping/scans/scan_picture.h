// Draws the submaps of one frame as an occupancy grid.
#pragma once

#include <cstdint>

#include "core/mapping/scans/scan_atlas.h"
#include "core/scan/occupancy.h"

namespace driftless {

// Cells are as fine as the finest submap's, or as coarse as keeps each side within `max_side`.
// With a `cell_size`, they have that size instead of the submaps', and the grid is for a planner:
// each cell is free, occupied or unknown, and walls have no gaps.
OccupancyGrid DrawSubmaps(const ScanAtlas& atlas, int64_t frame, int max_side, double cell_size);

}  // namespace driftless
