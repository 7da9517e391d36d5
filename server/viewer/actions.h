// The changes that the page can make. Each is one call to the Maps service.
#pragma once

#include "server/viewer/maps_client.h"
#include "server/viewer/query.h"

namespace driftless::server {

// assets/api.js lists the actions and their parameters. NotFound for any other.
absl::Status Act(const MapsClient& client, absl::string_view action, const Query& query);

}  // namespace driftless::server
