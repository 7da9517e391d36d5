// The Point Cloud Library's files, in ascii, binary and binary_compressed form.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "driftless/v1/measurement.pb.h"

namespace driftless {

// Whether `line` is one that only a PCD file's header has.
bool IsPcdLine(absl::string_view line);

// As PackPoints, for a whole file. The points are taken as they stand, whatever the VIEWPOINT.
absl::Status ParsePcd(absl::string_view bytes, double stamp, v1::PointCloud* cloud);

// Of a binary file of `count` points. Each letter of `fields` names a float of `size` bytes.
std::string BinaryPcdHeader(absl::string_view fields, size_t size, size_t count);

}  // namespace driftless
