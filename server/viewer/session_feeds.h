// The feeds about a map's sessions.
#pragma once

#include "server/viewer/feed_values.h"

namespace driftless::server {

Feed SessionsFeed(const MapsClient& client, const Query& query);
Feed PosesFeed(const MapsClient& client, const Query& query);
Feed ScanFeed(const MapsClient& client, const Query& query);

}  // namespace driftless::server
