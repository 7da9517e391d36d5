// Turns points in any layout, as PCD, PLY and PointCloud2 describe them, into a v1::PointCloud.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "driftless/v1/measurement.pb.h"

namespace driftless {

struct PointField {
  std::string name;
  // As PCD has them: F for floating point, I for signed and U for unsigned, and a size in bytes.
  char type = 'F';
  uint32_t size = 4;
  // Of the first point's value, and from each to the next.
  uint64_t offset = 0;
  uint64_t stride = 0;
};

struct PointBlock {
  absl::string_view bytes;
  uint64_t count = 0;
  bool big_endian = false;
};

// Keeps x, y and z of the points that are returns: finite, and not at the origin. Keeps their times
// if a field has them and they all lie within one sweep. `stamp` is the cloud's own time in
// seconds. Errors give the reason alone.
absl::Status PackPoints(std::span<const PointField> fields, const PointBlock& block, double stamp,
                        v1::PointCloud* cloud);

// The same for `count` lines of text, where a field's `offset` is the index of its word and its
// `stride` the number of words on a line. `first_line` is the number of the first, for errors.
absl::Status PackTextPoints(std::span<const PointField> fields, absl::string_view text,
                            uint64_t count, int64_t first_line, double stamp,
                            v1::PointCloud* cloud);

}  // namespace driftless
