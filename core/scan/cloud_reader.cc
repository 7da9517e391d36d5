#include "core/scan/cloud_reader.h"

#include <algorithm>

#include "core/scan/scan_kernels.h"

namespace driftless {
namespace {

// A larger cloud is sampled. Its columns can then be numbered in 16 bits.
constexpr size_t kMaxCloudPoints = 65000;
// Narrower columns would catch too few beams, and reach too short a way.
constexpr float kMinColumnWidth = 0.2;
// A slope must rise by a whole slice within one column to pass for a wall: 20 degrees at the least.
constexpr float kSliceHeight = 0.2;
// The point below is at least two slices down and at most this many, which is less than a ceiling.
constexpr int kMaxSupportSlices = 8;
// Only so many slices above and below the sensor are kept, because dropping z misplaces a point by
// its height times the vehicle's lean.
constexpr int kKeptSlices = 10;

// Whether every finite point has the same z.
bool IsFlat(const PointCloud& cloud, size_t skip) {
  float level = NAN;
  for (size_t i = 2; i < cloud.points.size(); i += skip * cloud.stride) {
    const float z = cloud.points[i];
    if (!std::isfinite(z)) continue;
    if (std::abs(z - level) > 1e-4F) return false;
    level = z;
  }
  return true;
}

float TimeOf(const PointCloud& cloud, size_t i) {
  return i < cloud.times.size() ? PlausiblePointTime(cloud.times[i]) : 0;
}

void ReadFlat(const PointCloud& cloud, size_t skip, const Mount& body_from_sensor, float cell,
              Sweep& sweep) {
  const Eigen::Matrix<float, 2, 3> axes = body_from_sensor.rotation.topRows<2>().cast<float>();
  for (size_t i = 0; i < cloud.points.size() / cloud.stride; i += skip) {
    const Eigen::Vector2f point = axes * Eigen::Vector3f::Map(&cloud.points[i * cloud.stride]);
    // Drivers put beams that met nothing at the origin.
    const float range = point.norm();
    if (!(range > 0 && range < kRangeCells * cell)) continue;
    sweep.points.Add(point.x() + sweep.origin.x(), point.y() + sweep.origin.y());
    sweep.times.push_back(TimeOf(cloud, i));
  }
}

uint64_t SupportedSlices(uint64_t slices) {
  uint64_t above = 0;
  for (int rise = 2; rise <= kMaxSupportSlices; ++rise) above |= slices << rise;
  const uint64_t near_level = ((uint64_t{1} << (2 * kKeptSlices)) - 1)
                              << (kSlices / 2 - kKeptSlices);
  return slices & above & near_level;
}

}  // namespace

void CloudReader::Read(const PointCloud& cloud, const Mount& body_from_sensor, float cell,
                       Sweep& sweep) {
  sweep.Clear(body_from_sensor.translation.head<2>());
  if (cloud.stride < 3) return;
  const size_t skip = 1 + cloud.points.size() / cloud.stride / kMaxCloudPoints;
  if (IsFlat(cloud, skip)) {
    ReadFlat(cloud, skip, body_from_sensor, cell, sweep);
  } else {
    ReadUpright(cloud, skip, body_from_sensor, cell, sweep);
  }
  sweep.Thin(thinner_, cell / 2);
}

void CloudReader::ReadUpright(const PointCloud& cloud, size_t skip, const Mount& body_from_sensor,
                              float cell, Sweep& sweep) {
  const size_t count = cloud.points.size() / cloud.stride / skip;
  ColumnLayout layout{.columns_per_metre = 1 / std::max(cell, kMinColumnWidth),
                      .slices_per_metre = 1 / kSliceHeight};
  Eigen::Matrix3f::Map(layout.rotation.data()) =
      body_from_sensor.rotation.transpose().cast<float>();
  x_.resize(count);
  y_.resize(count);
  keys_.resize(count);
  SortIntoColumns(layout, cloud.points.data(), skip * cloud.stride, count, x_.data(), y_.data(),
                  keys_.data());

  column_of_.resize(kColumnsPerSide * kColumnsPerSide);
  columns_.assign(1, {});
  for (const int32_t key : keys_) {
    if (key < 0) continue;
    uint16_t& place = column_of_[key / kSlices];
    if (place == 0) {
      place = columns_.size();
      columns_.push_back({.square = key / kSlices});
    }
    columns_[place].slices |= uint64_t{1} << (key % kSlices);
  }
  for (Column& column : columns_) column.slices = SupportedSlices(column.slices);

  for (size_t i = 0; i < count; ++i) {
    if (keys_[i] < 0) continue;
    Column& column = columns_[column_of_[keys_[i] / kSlices]];
    if (((column.slices >> (keys_[i] % kSlices)) & 1) == 0) continue;
    column.x += x_[i];
    column.y += y_[i];
    column.time += TimeOf(cloud, i * skip);
    ++column.count;
  }
  for (const Column& column : columns_) {
    column_of_[column.square] = 0;
    if (column.count == 0) continue;
    sweep.points.Add(column.x / column.count + sweep.origin.x(),
                     column.y / column.count + sweep.origin.y());
    sweep.times.push_back(column.time / column.count);
  }
}

}  // namespace driftless
