#include "server/sessions/scan_sample.h"

#include <cmath>
#include <vector>

namespace driftless::server {
namespace {

// Metres above and below the sensor, and the furthest from it.
constexpr double kSampledHeight = 0.3;
constexpr double kSampledRange = 200;

std::vector<Eigen::Vector3d> ReturnsOf(const RangeScan& scan, const Eigen::Matrix3d& rotation) {
  std::vector<Eigen::Vector3d> returns;
  for (size_t i = 0; i < scan.ranges.size(); ++i) {
    const float range = scan.ranges[i];
    const bool too_far = scan.range_max > 0 && range >= scan.range_max;
    if (!(range > scan.range_min && range < kSampledRange) || too_far) continue;
    const double angle = scan.angle_min + i * scan.angle_increment;
    returns.emplace_back(rotation * Eigen::Vector3d(std::cos(angle), std::sin(angle), 0) * range);
  }
  return returns;
}

std::vector<Eigen::Vector3d> ReturnsOf(const PointCloud& cloud, const Eigen::Matrix3d& rotation) {
  std::vector<Eigen::Vector3d> returns;
  for (size_t i = 0; i + cloud.stride <= cloud.points.size(); i += cloud.stride) {
    const Eigen::Vector3d point = rotation * Eigen::Vector3f(&cloud.points[i]).cast<double>();
    if (std::abs(point.z()) < kSampledHeight && point.norm() < kSampledRange && !point.isZero(0))
      returns.push_back(point);
  }
  return returns;
}

}  // namespace

Points SampleReturns(const Scan& scan) {
  const Mount& mount = scan.body_from_sensor;
  const std::vector<Eigen::Vector3d> returns =
      std::visit([&](const auto& data) { return ReturnsOf(data, mount.rotation); }, scan.data);
  const size_t count = std::min(returns.size(), kMaxSampledReturns);
  Points sample;
  for (size_t i = 0; i < count; ++i) {
    const Eigen::Vector3d point = returns[i * returns.size() / count] + mount.translation;
    sample.Add(point.x(), point.y());
  }
  return sample;
}

}  // namespace driftless::server
