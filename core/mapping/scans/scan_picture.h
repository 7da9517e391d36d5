// Draws the submaps of one frame as an occupancy grid.
#pragma once

#include <cstdint>

#include "core/mapping/scans/scan_atlas.h"
#include "core/scan/occupancy.h"

namespace driftless {

// Cells are as fine as the finest submap's, or as coarse as keeps each side within `max_side`.
OccupancyGrid DrawSubmaps(const ScanAtlas& atlas, int64_t frame, int max_side);

}  // namespace driftless
