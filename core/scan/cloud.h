// Points in space, for a map that keeps a point cloud. Nothing is matched against them.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "core/geometry/pose2.h"

namespace driftless {

using Cloud = std::vector<Eigen::Vector3f>;

// Of one scan, and of one submap.
inline constexpr size_t kMaxScanCloudPoints = 8'192;
inline constexpr size_t kMaxSubmapCloudPoints = 32'768;

// Adds `points` to `cloud`, moved by a planar pose and raised.
void AppendCloud(const Cloud& points, const Pose2& cloud_from_points, double rise, Cloud& cloud);

// Keeps the first point of each cube of side `spacing`, and of those at most `count`, evenly
// chosen.
void ThinCloud(Cloud& cloud, float spacing, size_t count);

}  // namespace driftless
