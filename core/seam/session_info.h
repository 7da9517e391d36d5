// What is fixed for the life of a session.
#pragma once

#include <optional>
#include <string>

#include "core/drift/drift_model.h"
#include "core/geometry/uncertain.h"
#include "core/seam/ids.h"

namespace driftless {

struct SessionInfo {
  SessionId id{};
  std::string vehicle;
  // Of the vehicle's own odometry.
  DriftModel drift = WheelDrift();
  // Set for a roadside sensor. The covariance is positive definite.
  std::optional<UncertainPose> map_from_station;

  void Fields(auto& archive) { archive(id, vehicle, drift, map_from_station); }
};

// Where a new session stands before it has heard from its map.
enum class StartingFrame {
  kLocal,
  // The map has no frame yet, so this session's first pose becomes its origin.
  kFoundsMap,
};

}  // namespace driftless
