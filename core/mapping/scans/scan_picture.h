// Draws the submaps of one frame as an occupancy grid.
#pragma once

#include <cstdint>

#include "core/mapping/scans/scan_atlas.h"
#include "core/scan/occupancy.h"

namespace driftless {

// Cells are as fine as the finest submap's, or as coarse as keeps each side within `max_side`.
// With a `cell_size`, they have that size instead of the submaps', and the grid is for a planner:
// each cell is free, occupied or unknown, and walls have no gaps.
// Without a `level` it draws level 0, or the lowest if that has no submaps.
OccupancyGrid DrawSubmaps(const ScanAtlas& atlas, int64_t frame, int max_side, double cell_size,
                          std::optional<int> level);

}  // namespace driftless
