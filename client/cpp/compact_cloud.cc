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

using Floats = float __attribute__((vector_size(16)));
using Integers = int32_t __attribute__((vector_size(16)));
using Shorts = int16_t __attribute__((vector_size(8)));

// The same for x, y and z at once.
bool Quantize(Floats values, Shorts& units) {
  const Integers fits = (values >= -INT16_MAX) & (values <= INT16_MAX);
  if ((fits[0] & fits[1] & fits[2]) == 0) return false;
  const Floats half = values < 0 ? Floats{} - 0.5F : Floats{} + 0.5F;
  units = __builtin_convertvector(__builtin_convertvector(values + half, Integers), Shorts);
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
  constexpr size_t kPacked = 3 * sizeof(int16_t);
  size_t kept = 0;
  const size_t skip = 1 + count / kUsefulPoints;
  const float per_metre = 1 / point_unit;
  char* const bytes = points.data();
  for (size_t i = 0; i < count; i += skip) {
    std::memcpy(point.data(), bytes + i * stride, sizeof(point));
    Shorts packed;
    if (!Quantize(Floats{point[0], point[1], point[2]} * per_metre, packed)) continue;
    std::memcpy(bytes + kept * kPacked, &packed, sizeof(packed));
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
  points.resize(kept * kPacked);
  times.resize(std::min(times.size(), kept * sizeof(int16_t)));
  cloud.clear_point_stride();
  cloud.set_point_unit(point_unit);
  if (!times.empty()) cloud.set_time_unit(kTimeUnit);
  return absl::OkStatus();
}

}  // namespace driftless::client
