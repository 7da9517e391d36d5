// Where vehicles can go, in the map's absolute frame: centrelines, and areas of open ground.
// Immutable, so threads may share it.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <span>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "core/roads/road_options.h"

namespace driftless {

inline constexpr double kMaxRoadWidth = 50;

struct RoadLine {
  double length() const;

  std::vector<Eigen::Vector2d> points;
  // From kerb to kerb, in metres. Positive, and at most kMaxRoadWidth.
  double width = 0;
  // Traffic follows the order of the points.
  bool one_way = false;
  int level = 0;

  void Fields(auto& archive) { archive(points, width, one_way, level); }
};

// A piece of an area's outline, with the traversable ground on its left. Together the edges form
// closed rings, in any order.
struct GroundEdge {
  Eigen::Vector2d from;
  Eigen::Vector2d to;

  void Fields(auto& archive) { archive(from, to); }
};

struct RoadGeometry {
  std::vector<RoadLine> lines;
  std::vector<GroundEdge> ground;

  void Fields(auto& archive) { archive(lines, ground); }
};

// The piece of lines()[line] from points[index] to the next point.
struct RoadSegment {
  int32_t line = 0;
  int32_t index = 0;

  friend auto operator<=>(const RoadSegment&, const RoadSegment&) = default;
};

// The width of a way that states none.
double DefaultRoadWidth(RoadProfile profile);

class RoadNetwork {
 public:
  // Time and memory grow with the number of points and with the length of lines and outlines.
  RoadNetwork(RoadGeometry geometry, RoadProfile profile);

  RoadProfile profile() const { return profile_; }
  const RoadGeometry& geometry() const { return geometry_; }
  const std::vector<RoadLine>& lines() const { return geometry_.lines; }
  const std::vector<GroundEdge>& ground() const { return geometry_.ground; }
  // Of all centrelines, in metres.
  double length() const { return length_; }

  // Whether any line is on another level than 0.
  bool has_levels() const { return has_levels_; }

  // The most segments in one square of 64 m, which bounds the cost of a search.
  int densest() const { return densest_; }

  // FailedPrecondition, with the distance, if `position` is far outside the layer's bounds.
  absl::Status CheckCovers(const Eigen::Vector2d& position) const;

  // Every segment within `radius` of `centre` and some beyond, each once, in a fixed order. The
  // cost grows with the square of the radius.
  std::vector<RoadSegment> SegmentsNear(const Eigen::Vector2d& centre, double radius) const;

  // Indices into ground() of every edge that reaches between two northings, and of some others.
  std::vector<int32_t> GroundBetween(double south, double north) const;

 private:
  void IndexLines();
  void IndexGround();

  RoadGeometry geometry_;
  RoadProfile profile_;
  double length_ = 0;
  int densest_ = 0;
  bool has_levels_ = false;
  Eigen::Vector2d south_west_;
  Eigen::Vector2d north_east_;
  absl::flat_hash_map<std::pair<int, int>, std::vector<RoadSegment>> segments_by_cell_;
  absl::flat_hash_map<int, std::vector<int32_t>> ground_by_row_;
};

// The point of the segment from `from` to `to` that is nearest to `point`.
Eigen::Vector2d NearestOnSegment(const Eigen::Vector2d& from, const Eigen::Vector2d& to,
                                 const Eigen::Vector2d& point);

}  // namespace driftless
