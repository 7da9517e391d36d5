// Trajectories and landmarks as GeoJSON. With a projection, positions are longitude and latitude,
// as RFC 7946 asks. With null they are the map's metres, and the file's `crs` says so.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/geo/projection.h"
#include "driftless/v1/layer.pb.h"
#include "driftless/v1/map.pb.h"

namespace driftless {

// A feature for each run of poses in the map's frame. FailedPrecondition if there is none.
absl::StatusOr<std::string> TrajectoryToGeoJson(const v1::Session& session,
                                                const std::vector<v1::TrajectoryPose>& poses,
                                                const Projection* projection);

absl::StatusOr<std::string> LandmarksToGeoJson(const std::vector<v1::MapLandmark>& landmarks,
                                               const Projection* projection);

}  // namespace driftless
