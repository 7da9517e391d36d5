// Copies of a map's contents, handed out in chunks that stay well under gRPC's default 4 MiB.
// The functions run on the map's strand. What they return may run anywhere, and may block.
#pragma once

#include <functional>

#include "absl/status/statusor.h"
#include "driftless/v1/maps.pb.h"
#include "server/maps/hosted_map.h"

namespace driftless::server {

// Fills an empty response with the next chunk, or returns false after the last.
template <typename Response>
using Chunks = std::function<absl::StatusOr<bool>(Response*)>;

absl::StatusOr<Chunks<v1::ReadTrajectoryResponse>> Download(
    HostedMap& map, const v1::ReadTrajectoryRequest& request);
absl::StatusOr<Chunks<v1::ReadOccupancyResponse>> Download(HostedMap& map,
                                                           const v1::ReadOccupancyRequest& request);
absl::StatusOr<Chunks<v1::ReadLandmarksResponse>> Download(HostedMap& map,
                                                           const v1::ReadLandmarksRequest& request);
absl::StatusOr<Chunks<v1::ReadPointCloudResponse>> Download(
    HostedMap& map, const v1::ReadPointCloudRequest& request);
absl::StatusOr<Chunks<v1::ReadRoadsResponse>> Download(HostedMap& map,
                                                       const v1::ReadRoadsRequest& request);
absl::StatusOr<Chunks<v1::ReadGraphResponse>> Download(HostedMap& map,
                                                       const v1::ReadGraphRequest& request);
absl::StatusOr<Chunks<v1::ExportMapResponse>> Download(HostedMap& map,
                                                       const v1::ExportMapRequest& request);

}  // namespace driftless::server
