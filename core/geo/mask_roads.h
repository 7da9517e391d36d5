// Traversable ground from a raster mask.
#pragma once

#include "absl/status/status.h"
#include "core/geo/road_shapes.h"

class GDALDataset;

namespace driftless {

// Adds the outline of the first band's pixels that hold data and are not zero. The raster is read
// a row at a time, and must say where it lies.
absl::Status ReadMaskRoads(GDALDataset& raster, RoadShapes& shapes);

}  // namespace driftless
