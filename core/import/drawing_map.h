// A floor plan of lines as a map.
#pragma once

#include "core/geo/placement.h"
#include "core/geo/upload.h"
#include "core/import/occupancy_layer.h"

namespace driftless {

// Every line, and the outline of every polygon, is a wall. Text and dimensions are left out.
// `drawing` is the upload's.
absl::StatusOr<OccupancyLayer> MapOfDrawing(const Upload& upload, GDALDataset& drawing,
                                            const OccupancyOptions& options, Placement& placement);

}  // namespace driftless
