// What the readers of each road format share.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/geo/placement.h"
#include "core/geo/road_tags.h"
#include "core/roads/road_network.h"

class OGRSpatialReference;

namespace driftless {

// ResourceExhausted if `points` is past kMaxRoadPoints.
absl::Status CheckRoadPoints(int64_t points);

// Collects shapes in a file's own coordinates, and then moves them into the map's frame.
// Adding fails past kMaxRoadPoints.
class RoadShapes {
 public:
  explicit RoadShapes(Placement placement) : placement_(std::move(placement)) {}

  absl::Status AddLine(std::vector<Eigen::Vector2d> points, const WayTags& tags);
  // An outline or a hole in one, running either way.
  absl::Status AddRing(std::span<const Eigen::Vector2d> ring, bool hole);
  absl::Status AddEdge(const GroundEdge& edge);

  // Says that all shapes since the last call were in `source`, as for Placement::Place.
  absl::Status Place(const OGRSpatialReference* source);

  RoadGeometry& geometry() { return geometry_; }
  const Placement& placement() const { return placement_; }

 private:
  Placement placement_;
  RoadGeometry geometry_;
  int64_t points_ = 0;
  size_t placed_lines_ = 0;
  size_t placed_edges_ = 0;
};

}  // namespace driftless
