// The feeds about a map's revisions, and where the latest is out of date.
#pragma once

#include "server/viewer/feed_values.h"

namespace driftless::server {

Feed RevisionsFeed(const MapsClient& client, const Query& query);
Feed ChangesFeed(const MapsClient& client, const Query& query);

}  // namespace driftless::server
