// Makes a cloud smaller before it is sent.
#pragma once

#include "absl/status/status.h"
#include "driftless/v1/measurement.pb.h"

namespace driftless::client {

// Of a larger cloud, the server reads only every second point, or every third, and so on.
inline constexpr size_t kUsefulPoints = 65'000;

// Rewrites a cloud in the compact encoding: 6 bytes a point, and 2 for its time if it has one.
// Coordinates are rounded to `point_unit` metres, and times to 0.1 ms. Points that are not finite,
// or that lie beyond 32,767 units, are left out, as are those that the server would not read.
// InvalidArgument for a cloud that is compact already or malformed.
absl::Status Compact(v1::PointCloud& cloud, float point_unit = 0.01F);

}  // namespace driftless::client
