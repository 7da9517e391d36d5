// A map's pose graph, reduced to the lines that the viewer draws. All is in the map's frame.
#pragma once

#include <Eigen/Core>
#include <array>
#include <cstdint>
#include <vector>

#include "core/geometry/pose2.h"
#include "driftless/v1/maps.pb.h"

namespace driftless::server {

inline Pose2 PoseOf(const v1::Pose2& pose) { return {pose.x(), pose.y(), pose.yaw()}; }

struct GraphSketch {
  using Link = std::array<Eigen::Vector2d, 2>;

  // An unbroken stretch of one session.
  struct Path {
    int64_t session_id = 0;
    std::vector<Eigen::Vector2d> corrected;
    // The same anchors before the map corrected them, laid so that the first poses agree.
    std::vector<Eigen::Vector2d> raw;
    // Takes the last corrected pose to the last raw one.
    Pose2 raw_from_map;
  };

  std::vector<Path> paths;
  // From an anchor to a place or landmark that another session, or an earlier pass, had mapped.
  std::vector<Link> closures;
  std::vector<Link> sightings;
};

// Paths are thinned evenly to about `max_points` in all, and each kind of link to as many.
GraphSketch SketchGraph(const v1::ReadGraphResponse& graph, size_t max_points);

}  // namespace driftless::server
