// Poses with their covariances in about a dozen bytes each.
// proto/driftless/storage/v2/trajectory.proto is the schema.
#pragma once

#include <optional>
#include <string>

#include "absl/strings/string_view.h"
#include "core/seam/trajectory_pose.h"

namespace driftless::server {

// Times are kept exactly, positions to 0.01 mm, and sigmas to 0.4%.
std::string EncodeTrajectory(const TrajectoryPiece& piece);
// Empty if it is not sound.
std::optional<TrajectoryPiece> DecodeTrajectory(absl::string_view bytes);

}  // namespace driftless::server
