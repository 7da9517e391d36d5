#include "client/cpp/compact_cloud.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <string>

namespace driftless::client {
namespace {

constexpr float kTimeUnit = 1e-4;

// False if it does not fit.
bool Quantize(float value, int16_t& units) {
  if (!(std::abs(value) <= INT16_MAX)) return false;
  units = static_cast<int16_t>(value + std::copysign(0.5F, value));
  return true;
}

}  // namespace

absl::Status Compact(v1::PointCloud& cloud, float point_unit) {
  std::array<float, 3> point{};
  const size_t stride = cloud.point_stride() == 0 ? sizeof(point) : cloud.point_stride();
  std::string& points = *cloud.mutable_points();
  std::string& times = *cloud.mutable_times();
  const size_t count = points.size() / stride;
  if (!(point_unit > 0 && point_unit <= 1))
    return absl::InvalidArgumentError("point_unit must be above 0 and at most 1 m");
  if (cloud.point_unit() != 0 || cloud.time_unit() != 0 || stride < sizeof(point) ||
      points.size() % stride != 0 || (!times.empty() && times.size() != count * sizeof(float))) {
    return absl::InvalidArgumentError(
        "the cloud is not whole float32 records, with a time for each or none");
  }
  // In place: what is written never catches up with what is still to be read.
  std::array<int16_t, 3> packed{};
  size_t kept = 0;
  const size_t skip = 1 + count / kUsefulPoints;
  const float per_metre = 1 / point_unit;
  for (size_t i = 0; i < count; i += skip) {
    std::memcpy(point.data(), &points[i * stride], sizeof(point));
    if (!Quantize(point[0] * per_metre, packed[0]) || !Quantize(point[1] * per_metre, packed[1]) ||
        !Quantize(point[2] * per_metre, packed[2]))
      continue;
    std::memcpy(&points[kept * sizeof(packed)], packed.data(), sizeof(packed));
    if (!times.empty()) {
      float seconds = 0;
      std::memcpy(&seconds, &times[i * sizeof(seconds)], sizeof(seconds));
      // The server too takes a time that no lidar could mean for zero.
      int16_t ticks = 0;
      Quantize(seconds / kTimeUnit, ticks);
      std::memcpy(&times[kept * sizeof(ticks)], &ticks, sizeof(ticks));
    }
    ++kept;
  }
  points.resize(kept * sizeof(packed));
  times.resize(std::min(times.size(), kept * sizeof(int16_t)));
  cloud.clear_point_stride();
  cloud.set_point_unit(point_unit);
  if (!times.empty()) cloud.set_time_unit(kTimeUnit);
  return absl::OkStatus();
}

}  // namespace driftless::client
