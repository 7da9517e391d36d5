// Simulated detections of landmarks and of other vehicles.
#pragma once

#include <optional>
#include <vector>

#include "client/sim/random.h"
#include "client/sim/scene.h"
#include "client/sim/vehicle.h"
#include "driftless/v1/measurement.pb.h"

namespace driftless::sim {

class PoleSpotter {
 public:
  // `scene` must outlive it.
  PoleSpotter(const Scene& scene, const LandmarkDetector& spec, const Random& random);

  // Adds what is seen from `world_from_body`, in no particular order.
  void Detect(const Pose2& world_from_body, const Pose2& odom_from_body,
              v1::Measurement* measurement);

 private:
  void KeepUpWith(const Eigen::Vector2d& position);
  void Report(const Eigen::Vector2d& in_body, size_t pole, const Pose2& odom_from_body,
              v1::Landmark* landmark);

  const Scene& scene_;
  LandmarkDetector spec_;
  Random random_;
  std::vector<bool> in_view_;
  // The poles that can come into view before the vehicle is far from this centre.
  std::vector<size_t> nearby_;
  std::optional<Eigen::Vector2d> nearby_centre_;
};

// Adds a sighting of `other` if it can be seen at `time` on the scenario's clock.
void DetectVehicle(const Scene& scene, const VehicleDetector& spec, const Pose2& world_from_body,
                   const Vehicle& other, double time, Random& random, v1::Measurement* measurement);

}  // namespace driftless::sim
