// The simulator: recordings of vehicles in a world, and the truth about them.
//
//   const Simulation simulation({
//       .world = IndoorLoop(30, 20, /*seed=*/1),
//       .vehicles = {{.name = "robot",
//                     .route = Route::Laps(Rectangle(30, 20), 2, /*speed=*/1, /*radius=*/1),
//                     .odometer = Odometer{},
//                     .planar_lidar = PlanarLidar{},
//                     .start_pose = StatedPose{}}}});
//   std::unique_ptr<Recording> recording = simulation.Record(0, /*seed=*/7);
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "client/formats/recording.h"
#include "client/formats/trajectory.h"
#include "client/sim/terrain.h"
#include "client/sim/vehicle.h"
#include "client/sim/world.h"

namespace driftless::sim {

class Scene;

struct Scenario {
  World world;
  std::vector<Vehicle> vehicles;
};

// Cheap to copy. Vehicles go by their index in the scenario.
class Simulation {
 public:
  explicit Simulation(Scenario scenario);

  const World& world() const;
  const std::vector<Vehicle>& vehicles() const { return *vehicles_; }

  // Made as it is read, and may outlive the simulation. The seed draws all noise: the same one
  // gives the same recording, and different vehicles get different noise from it.
  std::unique_ptr<Recording> Record(size_t vehicle, uint64_t seed) const;

  // world_from_body at a time on the scenario's clock, such as a measurement's.
  Pose2 TruePose(size_t vehicle, double time) const;
  Placement TruePlacement(size_t vehicle, double time) const;
  // One pose for each of the vehicle's periods.
  std::vector<TimedPose> Truth(size_t vehicle) const;

 private:
  std::shared_ptr<const Scene> scene_;
  std::shared_ptr<const std::vector<Vehicle>> vehicles_;
};

}  // namespace driftless::sim
