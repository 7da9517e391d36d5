// The vertices of a PLY file, in text or in either byte order.
#pragma once

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "driftless/v1/measurement.pb.h"

namespace driftless {

// By the first line.
bool IsPly(absl::string_view start);

// As PackPoints, for a whole file. Lists, such as faces, may only come after the vertices.
absl::Status ParsePly(absl::string_view bytes, double stamp, v1::PointCloud* cloud);

}  // namespace driftless
