// Checks every field of a measurement, and turns it into the core's type, which the core trusts.
#pragma once

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "core/geo/projection.h"
#include "core/session/measurement.h"
#include "driftless/v1/measurement.pb.h"
#include "server/rpc/read_session.h"

namespace driftless::server {

// Fails with BadField. The result's scan is a view into `measurement`, or into `unpacked` for a
// compact cloud. `projection` is as for ReadFix.
absl::StatusOr<Measurement> ReadMeasurement(const v1::Measurement& measurement,
                                            const Mounts& mounts,
                                            std::shared_ptr<const Projection>& projection,
                                            std::vector<float>& unpacked);

}  // namespace driftless::server
