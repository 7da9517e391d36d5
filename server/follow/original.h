// What the fleet's server tells its followers of a map. follow.proto describes the messages.
#pragma once

#include <functional>

#include "absl/status/statusor.h"
#include "server/follow/upstream.h"

namespace driftless::server {

// All are for the map's strand.

// Whether the copy's revision is, or was, one of this map's.
bool IsCopyOf(HostedMap& map, const wire::Copy& copy);

wire::MapDescription DescribeTo(HostedMap& map, const wire::Copy& copy);

// What it returns reads the store, on any thread. Until that is destroyed, no revision expires.
absl::StatusOr<std::function<absl::Status(wire::ReadTilesResponse&)>> TileReaderFor(
    HostedMap& map, const wire::ReadTilesRequest& request);

}  // namespace driftless::server
