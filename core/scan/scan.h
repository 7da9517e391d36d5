// Lidar data as a session receives it. These are views: the caller keeps the numbers alive for
// the length of the call, so that a cloud is never copied on its way in.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <span>
#include <variant>

namespace driftless {

// proto/driftless/v1/measurement.proto defines the fields. `ranges` may hold any float.
struct RangeScan {
  double angle_min = 0;
  double angle_increment = 0;
  std::span<const float> ranges;
  float range_min = 0;
  float range_max = 0;
  double time_increment = 0;
};

struct PointCloud {
  // Records of `stride` floats that begin with x, y, z. They may hold any float.
  std::span<const float> points;
  int stride = 3;
  // Empty, or seconds after the scan's time for each point.
  std::span<const float> times;
};

struct Mount {
  Eigen::Matrix3d rotation = Eigen::Matrix3d::Identity();
  Eigen::Vector3d translation = Eigen::Vector3d::Zero();

  void Fields(auto& archive) { archive(rotation, translation); }
};

struct Scan {
  Mount body_from_sensor;
  std::variant<RangeScan, PointCloud> data;
  // The same without the body's roll and pitch, where those are known.
  std::optional<Mount> level_from_sensor;
};

}  // namespace driftless
