// Traffic of any size in a town of square blocks, to measure what it costs.
#pragma once

#include <vector>

#include "client/sim/vehicle.h"
#include "client/sim/world.h"

namespace driftless::sim {

enum class Sensors { kLidar, kLandmarks, kLandmarksAndGnss };

class Town {
 public:
  // In blocks along each side.
  explicit Town(int side) : side_(side) {}

  World world() const;

  // A model with wheel odometry, a start pose and those sensors, and no route yet.
  static Vehicle Car(Sensors sensors);

  // Copies of `model`, spread over the town, that each circle a block for at least `seconds`. Where
  // every block has one, each street has two.
  std::vector<Vehicle> Circling(const Vehicle& model, int count, double seconds) const;

  // A copy of `model` that drives about `metres` or more through new streets, row by row, and meets
  // the row before at every second block.
  Vehicle Touring(Vehicle model, double metres) const;

  // Of one block, rounded up.
  static int LapsIn(double metres);
  // The least sides that hold these.
  static int SideForCircling(int count);
  static int SideForTouring(double metres);

  // In metres a second. Circling vehicles are up to 40% slower.
  static constexpr double kSpeed = 5;

 private:
  int side_;
};

}  // namespace driftless::sim
