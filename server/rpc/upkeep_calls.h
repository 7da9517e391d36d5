// The operators' calls that keep a published map up to date.
#pragma once

#include "driftless/v1/maps.pb.h"
#include "server/maps/hosted_map.h"

namespace driftless::server {

// For any thread.
absl::Status Serve(const HostedMap& map, const v1::ListChangedPlacesRequest& request,
                   v1::ListChangedPlacesResponse* out);

// For the map's strand. The map is described once the change is durable.
absl::Status Serve(HostedMap& map, const v1::FreezeMapRequest& request, v1::Map* out);
absl::Status Serve(HostedMap& map, const v1::UnfreezeMapRequest& request, v1::Map* out);
absl::Status Serve(HostedMap& map, const v1::EraseAreaRequest& request, v1::Revision* out);

}  // namespace driftless::server
