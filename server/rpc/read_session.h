// Checks the request that opens a session, and turns it into the core's types.
#pragma once

#include <string>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "core/scan/scan.h"
#include "core/seam/session_info.h"
#include "driftless/v1/localization.pb.h"

namespace driftless::server {

// Each sensor's body_from_sensor by its name. The empty name is the body's origin.
using Mounts = absl::flat_hash_map<std::string, Mount>;

struct SessionSetup {
  // Without its id.
  SessionInfo info;
  Mounts mounts;
};

// Fails with BadField.
absl::StatusOr<SessionSetup> ReadSession(const v1::OpenSession& open);

// Fails with BadField("sensor") for a name that the session did not declare.
absl::StatusOr<Mount> FindMount(const Mounts& mounts, const std::string& sensor);

}  // namespace driftless::server
