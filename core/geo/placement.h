// Carries a layer's points from its own coordinate system into the map's frame.
#pragma once

#include <Eigen/Core>
#include <memory>
#include <span>

#include "absl/status/status.h"
#include "core/geo/projection.h"

class OGRSpatialReference;

namespace driftless {

// Each of these moves `points` in place. A null `projection` becomes the UTM zone of their middle.

// The points are longitude and latitude, in that order.
absl::Status PlaceLonLat(std::span<Eigen::Vector2d* const> points,
                         std::shared_ptr<const Projection>& projection);

// The points are in `source`, or in the map's frame already if that is null or not on the Earth.
absl::Status PlacePoints(const OGRSpatialReference* source,
                         std::span<Eigen::Vector2d* const> points,
                         std::shared_ptr<const Projection>& projection);

}  // namespace driftless
