// Copies of a map's contents, handed out in chunks that stay well under gRPC's default 4 MiB.
// The functions run on the map's strand. What they return needs the map no more.
#pragma once

#include <functional>

#include "absl/status/statusor.h"
#include "driftless/v1/maps.pb.h"
#include "server/fleet/hosted_map.h"

namespace driftless::server {

// Fills an empty response with the next chunk, or returns false after the last.
template <typename Response>
using Chunks = std::function<bool(Response*)>;

absl::StatusOr<Chunks<v1::ReadTrajectoryResponse>> Download(
    HostedMap& map, const v1::ReadTrajectoryRequest& request);
absl::StatusOr<Chunks<v1::ReadOccupancyResponse>> Download(HostedMap& map,
                                                           const v1::ReadOccupancyRequest& request);
absl::StatusOr<Chunks<v1::ReadLandmarksResponse>> Download(HostedMap& map,
                                                           const v1::ReadLandmarksRequest& request);
absl::StatusOr<Chunks<v1::ReadRoadsResponse>> Download(HostedMap& map,
                                                       const v1::ReadRoadsRequest& request);

}  // namespace driftless::server
