#include "server/revisions/soundness.h"

#include <algorithm>

#include "core/geo/layers.h"
#include "core/geometry/vertical.h"
#include "core/scan/surfel_grid.h"

namespace driftless::server {
namespace {

// In metres. All are far beyond what a session makes.
constexpr float kLeastCell = 0.01;
constexpr float kMostCell = 10;
constexpr float kScanReach = 1e4;

bool AreSoundPoints(const Points& points) {
  const auto within = [&](const std::vector<float>& values, float bound) {
    return values.size() == points.size() &&
           std::ranges::all_of(values, [&](float value) { return std::abs(value) <= bound; });
  };
  return points.size() <= SurfelGrid::kMaxSurfels && within(points.x, kScanReach) &&
         within(points.y, kScanReach) && within(points.nx, 2) && within(points.ny, 2);
}

bool IsSoundView(const View& view) {
  return view.origin.norm() <= kScanReach && std::ranges::all_of(view.depths, [](float depth) {
           return std::abs(depth) <= kScanReach;
         });
}

}  // namespace

bool IsSoundCell(float cell) { return cell >= kLeastCell && cell <= kMostCell; }

bool IsSoundLevel(int level) { return level >= -2 * kHighestLevel && level <= 2 * kHighestLevel; }

bool IsSound(const Cloud& cloud) {
  return cloud.size() <= kMaxSubmapCloudPoints &&
         std::ranges::all_of(
             cloud, [](const Eigen::Vector3f& point) { return point.norm() <= kScanReach; });
}

bool IsSound(const std::vector<Viewpoint>& viewpoints) {
  return !viewpoints.empty() && std::ranges::all_of(viewpoints, [](const Viewpoint& viewpoint) {
    return viewpoint.anchor >= 0 && viewpoint.submap_from_anchor.position().norm() <= kScanReach;
  });
}

bool IsSound(const Submap& submap) {
  return IsSoundCell(submap.cell) && IsSound(submap.cloud) &&
         AreSoundPoints(submap.surfels.points) &&
         submap.surfels.size() == submap.surfels.points.size() && IsSound(submap.viewpoints) &&
         std::ranges::all_of(submap.viewpoints, [](const Viewpoint& viewpoint) {
           return viewpoint.view && IsSoundView(*viewpoint.view);
         });
}

bool IsSound(const ScanKeyframe& scan) {
  return AreSoundPoints(scan.points) && (!scan.submap || IsSound(*scan.submap)) &&
         (!scan.view || (IsSoundView(*scan.view) && IsSoundCell(scan.cell)));
}

bool IsSound(const RoadGeometry& roads) {
  double length = 0;
  for (const RoadLine& line : roads.lines) {
    if (line.points.size() < 2 || !(line.width > 0) || line.width > kMaxRoadWidth ||
        !IsSoundLevel(line.level))
      return false;
    length += line.length();
  }
  for (const GroundEdge& edge : roads.ground) length += (edge.to - edge.from).norm();
  return length > 0 && length <= kMaxRoadLength;
}

}  // namespace driftless::server
