// Checks a fix, and puts it into the map's frame.
#pragma once

#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "core/geo/projection.h"
#include "core/seam/evidence.h"
#include "driftless/v1/measurement.pb.h"
#include "server/rpc/read_session.h"

namespace driftless::server {

// Fails with BadField. Gives nothing for a fix that measures nothing.
//
// `projection` is the map's. If it is null and the fix is geographic, it is set to the fix's own
// UTM zone, for the caller to give to the map.
absl::StatusOr<std::optional<Fix>> ReadFix(const v1::Fix& fix, const Mounts& mounts,
                                           std::shared_ptr<const Projection>& projection);

}  // namespace driftless::server
