// A bias map in the form that other tools know: poses and points, and edges between pairs of them.
// The other unknowns, such as the systematic drift, are held at their solution.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <vector>

#include "core/geometry/pose2.h"
#include "core/seam/ids.h"

namespace driftless {

struct PoseGraph {
  // The vertex that stands for the origin of the map's frame. It is not listed.
  static constexpr int kOrigin = 0;

  struct Vertex {
    int id = 0;
    // Empty for a landmark, whose yaw is zero.
    std::optional<AnchorId> anchor;
    Pose2 pose;
    Pose2 local_from_anchor;

    void Fields(auto& archive) { archive(id, anchor, pose, local_from_anchor); }
  };

  // A summary stands for the constraints of anchors that were retired.
  enum class EdgeKind { kMotion, kScanMatch, kLandmark, kFix, kSighting, kRoad, kSummary };

  struct Edge {
    EdgeKind kind{};
    int from = 0;
    int to = 0;
    // `to` in the frame of `from`.
    Pose2 measured;
    // Along the axes of `from`. It is singular where not every direction was measured.
    Eigen::Matrix3d information;

    void Fields(auto& archive) { archive(kind, from, to, measured, information); }
  };

  std::vector<Vertex> vertices;
  std::vector<Edge> edges;

  // Adds another graph, with new ids and in this one's frame.
  void Append(PoseGraph other, const Pose2& this_from_other);

  void Fields(auto& archive) { archive(vertices, edges); }
};

class BiasMap;

// What lies in the map's frame, as of its last Solve.
PoseGraph ToPoseGraph(const BiasMap& map);

}  // namespace driftless
