#include "core/scan/cloud.h"

#include <tuple>

#include "absl/container/flat_hash_set.h"
#include "core/scan/points.h"

namespace driftless {

void AppendCloud(const Cloud& points, const Pose2& cloud_from_points, double rise, Cloud& cloud) {
  const Eigen::Matrix2f rotation = cloud_from_points.rotation().cast<float>();
  const Eigen::Vector3f shift =
      Eigen::Vector3d(cloud_from_points.x, cloud_from_points.y, rise).cast<float>();
  for (Eigen::Vector3f point : points) {
    point.head<2>() = rotation * point.head<2>();
    cloud.emplace_back(point + shift);
  }
}

void ThinCloud(Cloud& cloud, float spacing, size_t count) {
  absl::flat_hash_set<std::tuple<int, int, int>> taken;
  taken.reserve(cloud.size());
  std::erase_if(cloud, [&](const Eigen::Vector3f& point) {
    const Eigen::Vector3f cube = point / spacing;
    return !taken.emplace(FloorToInt(cube.x()), FloorToInt(cube.y()), FloorToInt(cube.z())).second;
  });
  if (cloud.size() <= count) return;
  for (size_t i = 0; i < count; ++i) cloud[i] = cloud[i * cloud.size() / count];
  cloud.resize(count);
}

}  // namespace driftless
