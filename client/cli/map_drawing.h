// Fills a picture with what a server knows.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "client/cpp/client.h"
#include "client/report/map_picture.h"

namespace driftless {

// The title, occupancy, roads and landmarks, of one level if that is given.
absl::Status DrawMapContents(const client::Client& client, const std::string& map,
                             MapPicture& picture, std::optional<int> level = {});

}  // namespace driftless
