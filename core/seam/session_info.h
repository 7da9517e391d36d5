// What is fixed for the life of a session.
#pragma once

#include <optional>
#include <string>

#include "core/drift/drift_model.h"
#include "core/geometry/polygon.h"
#include "core/geometry/uncertain.h"
#include "core/seam/ids.h"
#include "core/seam/sensor_model.h"

namespace driftless {

// How fast a smooth pose takes up a correction, in m/s and rad/s.
struct CorrectionRate {
  double speed = 0.1;
  double turn_rate = 0.05;

  void Fields(auto& archive) { archive(speed, turn_rate); }
};

struct SessionInfo {
  SessionId id{};
  std::string vehicle;
  // Of the vehicle's own odometry.
  DriftModel drift = WheelDrift();
  // Set for a roadside sensor. The covariance is positive definite.
  std::optional<UncertainPose> map_from_station;
  // Where the vehicle's last session ended, in the map's frame: only a guess of where this starts.
  std::optional<UncertainPose> last_pose;
  // In the body's frame. Lidar returns inside this outline are ignored.
  Polygon footprint;
  // The sigma of the position past which the session is lost, whatever its map allows.
  std::optional<double> alert_limit;
  CorrectionRate correction_rate;
  // As the vehicle's last session left it.
  SensorModel sensors;
  // Of `last_pose`.
  int last_level = 0;
  // Its map keeps a point cloud.
  bool keeps_cloud = false;

  void Fields(auto& archive) {
    archive(id, vehicle, drift, map_from_station, last_pose, footprint, alert_limit,
            correction_rate, sensors, last_level, keeps_cloud);
  }
};

// Where a new session stands before it has heard from its map.
enum class StartingFrame {
  kLocal,
  // The map has no frame yet, so this session's first pose becomes its origin.
  kFoundsMap,
};

}  // namespace driftless
