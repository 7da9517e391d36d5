#include "core/geo/road_shapes.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "core/geo/layers.h"
#include "core/geometry/status.h"

namespace driftless {

absl::Status CheckRoadPoints(int64_t points) {
  if (points <= kMaxRoadPoints) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrFormat(
      "a road layer may have at most %d points; cut it to the area in use", kMaxRoadPoints));
}

absl::Status RoadShapes::AddLine(std::vector<Eigen::Vector2d> points, const WayTags& tags) {
  DRIFTLESS_RETURN_IF_ERROR(CheckRoadPoints(points_ += std::ssize(points)));
  points.erase(std::unique(points.begin(), points.end()), points.end());
  if (points.size() < 2) return absl::OkStatus();
  if (tags.reversed) std::ranges::reverse(points);
  geometry_.lines.push_back({std::move(points), tags.width, tags.one_way, tags.level});
  return absl::OkStatus();
}

absl::Status RoadShapes::AddRing(std::span<const Eigen::Vector2d> ring, bool hole) {
  double area = 0;
  for (size_t i = 2; i < ring.size(); ++i) {
    area += Perpendicular(ring[i - 1] - ring[0]).dot(ring[i] - ring[0]);
  }
  for (size_t i = 0; i < ring.size(); ++i) {
    GroundEdge edge{ring[i], ring[(i + 1) % ring.size()]};
    if ((area < 0) != hole) std::swap(edge.from, edge.to);
    if (edge.from != edge.to) DRIFTLESS_RETURN_IF_ERROR(AddEdge(edge));
  }
  return absl::OkStatus();
}

absl::Status RoadShapes::AddEdge(const GroundEdge& edge) {
  geometry_.ground.push_back(edge);
  return CheckRoadPoints(++points_);
}

absl::Status RoadShapes::Place(const OGRSpatialReference* source) {
  std::vector<Eigen::Vector2d*> points;
  for (; placed_lines_ < geometry_.lines.size(); ++placed_lines_) {
    for (Eigen::Vector2d& point : geometry_.lines[placed_lines_].points) points.push_back(&point);
  }
  for (; placed_edges_ < geometry_.ground.size(); ++placed_edges_) {
    GroundEdge& edge = geometry_.ground[placed_edges_];
    points.insert(points.end(), {&edge.from, &edge.to});
  }
  return placement_.Place(source, points);
}

}  // namespace driftless
