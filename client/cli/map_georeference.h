// Whether, and where, a server's map lies on the Earth.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "client/cpp/client.h"
#include "core/geo/projection.h"

namespace driftless {

// The map's coordinate system. Null if it has none, or if nothing has tied the map to it yet.
absl::StatusOr<std::shared_ptr<const Projection>> FindGeoreference(const client::Client& client,
                                                                   const std::string& map);

}  // namespace driftless
