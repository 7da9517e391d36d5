// Works out how a map is to be moved into other coordinates.
#pragma once

#include <memory>
#include <optional>
#include <variant>
#include <vector>

#include "core/revision/revision_content.h"
#include "server/runtime/host.h"

namespace driftless::server {

// AlignMapRequest in maps.proto describes it.
struct AlignmentRequest {
  struct ControlPoint {
    Eigen::Vector2d present;
    std::variant<Eigen::Vector2d, LatLon> wanted;
  };

  std::vector<ControlPoint> control_points;
  std::optional<Pose2> new_from_old;
  // May be null.
  std::shared_ptr<const Projection> projection;
  double max_residual = 1;
};

struct Alignment {
  Pose2 new_from_old;
  double largest_residual = 0;
};

// Moves `content`, and gives it its new coordinate system. Fails with BadField, or with
// FailedPrecondition for a map that has no frame.
absl::StatusOr<Alignment> Align(const AlignmentRequest& request, Projections& projections,
                                RevisionContent& content);

}  // namespace driftless::server
