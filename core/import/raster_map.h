// Images as maps.
#pragma once

#include "core/geo/placement.h"
#include "core/import/map_yaml.h"
#include "core/import/occupancy_layer.h"
#include "core/import/picture.h"

namespace driftless {

// As map_server reads it, but that the savers' grey for unknown is unknown under any threshold.
absl::StatusOr<OccupancyLayer> MapOfYaml(const MapYaml& yaml, const Picture& picture,
                                         Placement& placement);

// For one with a geotransform, which gives coordinates in `system`. That may be null.
absl::StatusOr<OccupancyLayer> MapOfPlacedPicture(const Picture& picture,
                                                  const OGRSpatialReference* system,
                                                  Placement& placement);

// Dark lines on a light ground, placed by the options.
absl::StatusOr<OccupancyLayer> MapOfPlan(const Picture& picture, const OccupancyOptions& options);

}  // namespace driftless
