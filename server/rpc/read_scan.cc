#include "server/rpc/read_scan.h"

#include <algorithm>
#include <bit>
#include <limits>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "server/ops/limits.h"
#include "server/rpc/fields.h"

namespace driftless::server {
namespace {

// Past this a sweep's times are not in seconds.
constexpr double kMaxSweepSeconds = 10;
constexpr uint32_t kPointBytes = 3 * sizeof(float);

// A string's characters are aligned at least as well as a pointer, wherever it keeps them.
std::span<const float> AsFloats(const std::string& bytes) {
  static_assert(std::endian::native == std::endian::little);
  return {reinterpret_cast<const float*>(bytes.data()), bytes.size() / sizeof(float)};
}

// `bytes` are floats, or if there is a unit then int16 multiples of it, which go into `room`.
std::span<const float> Unpack(const std::string& bytes, float unit, float* room) {
  if (unit == 0) return AsFloats(bytes);
  const std::span packed(reinterpret_cast<const int16_t*>(bytes.data()),
                         bytes.size() / sizeof(int16_t));
  // The compiler turns a loop of fixed length into vector instructions.
  constexpr size_t kBlock = 16;
  size_t at = 0;
  for (; at + kBlock <= packed.size(); at += kBlock) {
    for (size_t i = 0; i < kBlock; ++i) room[at + i] = unit * packed[at + i];
  }
  for (; at < packed.size(); ++at) room[at] = unit * packed[at];
  return {room, packed.size()};
}

}  // namespace

absl::StatusOr<Scan> ReadRangeScan(const v1::RangeScan& scan, const Mounts& mounts) {
  DRIFTLESS_ASSIGN_OR_RETURN(const Mount mount, FindMount(mounts, scan.sensor()));
  DRIFTLESS_RETURN_IF_ERROR(CheckCount("ranges", scan.ranges_size(), kMaxBeams));
  const int steps = std::max(scan.ranges_size() - 1, 1);
  DRIFTLESS_RETURN_IF_ERROR(CheckMagnitude("angle_min", scan.angle_min(), kMaxSweepAngle));
  DRIFTLESS_RETURN_IF_ERROR(
      CheckMagnitude("angle_increment", scan.angle_increment(), kMaxSweepAngle / steps));
  if (scan.angle_increment() == 0 && scan.ranges_size() > 1) {
    return BadField("angle_increment", "is zero, so every beam would point the same way");
  }
  DRIFTLESS_RETURN_IF_ERROR(
      CheckMagnitude("time_increment", scan.time_increment(), kMaxSweepSeconds / steps));
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("range_min", scan.range_min(), 0, kMaxRange));
  const float range_max =
      scan.range_max() == std::numeric_limits<float>::infinity() ? 0 : scan.range_max();
  if (range_max != 0 && !(range_max > scan.range_min())) {
    return BadField("range_max", "must be more than range_min, or zero for no limit");
  }
  return Scan{mount, RangeScan{scan.angle_min(),
                               scan.angle_increment(),
                               {scan.ranges().data(), static_cast<size_t>(scan.ranges_size())},
                               scan.range_min(),
                               range_max,
                               scan.time_increment()}};
}

absl::StatusOr<Scan> ReadPointCloud(const v1::PointCloud& cloud, const Mounts& mounts,
                                    std::vector<float>& unpacked) {
  DRIFTLESS_ASSIGN_OR_RETURN(const Mount mount, FindMount(mounts, cloud.sensor()));
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("point_unit", cloud.point_unit(), 0, 1));
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("time_unit", cloud.time_unit(), 0, 1));
  const bool compact = cloud.point_unit() != 0;
  if (compact && cloud.point_stride() != 0)
    return BadField("point_stride", "must be zero with a point_unit");
  const uint32_t stride = cloud.point_stride() == 0 ? kPointBytes : cloud.point_stride();
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("point_stride", stride, kPointBytes, kMaxPointStride));
  if (stride % sizeof(float) != 0) return BadField("point_stride", "must be a multiple of 4");
  const size_t record_bytes = compact ? 3 * sizeof(int16_t) : stride;
  if (cloud.points().size() % record_bytes != 0) {
    return BadField("points", absl::StrCat("has ", cloud.points().size(),
                                           " bytes, which is not a whole number of ", record_bytes,
                                           "-byte records"));
  }
  const size_t count = cloud.points().size() / record_bytes;
  DRIFTLESS_RETURN_IF_ERROR(CheckCount("points", count, kMaxAcceptedPoints));
  const bool compact_times = cloud.time_unit() != 0;
  if (!cloud.times().empty() &&
      cloud.times().size() != count * (compact_times ? sizeof(int16_t) : sizeof(float))) {
    return BadField(
        "times",
        absl::StrCat("must be empty or hold one ", compact_times ? "int16" : "float32",
                     " for each of ", count, " points, but has ", cloud.times().size(), " bytes"));
  }
  const size_t point_room = compact ? 3 * count : 0;
  unpacked.resize(point_room + (compact_times ? count : 0));
  return Scan{mount,
              PointCloud{Unpack(cloud.points(), cloud.point_unit(), unpacked.data()),
                         static_cast<int>(stride / sizeof(float)),
                         Unpack(cloud.times(), cloud.time_unit(), unpacked.data() + point_room)}};
}

}  // namespace driftless::server
