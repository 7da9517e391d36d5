// The JSON that the page polls for. assets/api.js gives the shape of each feed.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/viewer/maps_client.h"
#include "server/viewer/query.h"

namespace driftless::server {

// NotFound if there is no feed of that name. Otherwise it fails as the Maps service does.
absl::StatusOr<std::string> ReadFeed(const MapsClient& client, absl::string_view feed,
                                     const Query& query);

}  // namespace driftless::server
