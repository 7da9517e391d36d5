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

struct CheckedMeasurement {
  Measurement good;
  bool has_good_part = false;
  // Why each of the other parts was left out. A landmark, a sighting or a range is a part.
  std::vector<absl::Status> bad_parts;
};

// Fails with BadField if the time is bad, which spoils every part. The result's scan is a view into
// `measurement`, or into `unpacked` for a compact cloud. `projection` is as for ReadFix.
absl::StatusOr<CheckedMeasurement> ReadMeasurement(const v1::Measurement& measurement,
                                                   const Mounts& mounts,
                                                   std::shared_ptr<const Projection>& projection,
                                                   std::vector<float>& unpacked);

}  // namespace driftless::server
