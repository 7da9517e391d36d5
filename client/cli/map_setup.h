// Makes a map what the flags ask for.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/map_flags.h"
#include "client/cpp/client.h"

namespace driftless {

v1::MapOptions ToMapOptions(const MapFlags& flags);

// Creates the map if it does not exist. FailedPrecondition if it does, with other options than
// those that were given.
absl::Status EnsureMap(const client::Client& client, const std::string& map, const MapFlags& flags);

// Uploads the layers that were given, and prints their warnings. `columns` are the --column flags.
absl::Status UploadLayers(const client::Client& client, const std::string& map,
                          const LayerFlags& flags, const std::vector<std::string>& columns);

}  // namespace driftless
