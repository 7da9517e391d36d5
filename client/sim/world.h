// What simulated sensors can see. Positions are in the world's frame, which is the true map frame.
// Heights are above the ground.
#pragma once

#include <string>
#include <vector>

#include "client/sim/route.h"

namespace driftless::sim {

struct Wall {
  Eigen::Vector2d from;
  Eigen::Vector2d to;
  double height = 3;
};

// Seen by lidars, and as a landmark.
struct Pole {
  Eigen::Vector2d position;
  double radius = 0.15;
  double height = 5;
  std::string category;
};

// A smooth mound, or a hollow if its height is negative. Hills add up.
struct Hill {
  Eigen::Vector2d centre;
  double radius = 50;
  double height = 5;
};

// A box that follows a route from time zero. A lidar inside it does not see it, so one that shares
// a vehicle's route shows that vehicle to the others.
struct Mover {
  Route route;
  double length = 4.2;
  double width = 1.8;
  double height = 1.5;
  // From the route to the box's centre: a load that a vehicle on that route tows or pushes.
  Pose2 offset;
};

// A deck or a ramp: a rectangle along the axes, with no thickness. `z` is that of its least corner.
struct Slab {
  Eigen::Vector2d least;
  Eigen::Vector2d most;
  double z = 0;
  Eigen::Vector2d slope = Eigen::Vector2d::Zero();
};

struct Road {
  std::vector<Eigen::Vector2d> points;
  double width = 7;
};

struct World {
  // Walls from each point to the next.
  World& AddWalls(const std::vector<Eigen::Vector2d>& points, double height = 3);
  // Four walls: a building, a parked car or a crate.
  World& AddBox(const Pose2& centre, double length, double width, double height = 3);
  // Everything of `part` but its slope, its slabs and its movers.
  World& Add(const World& part, const Pose2& world_from_part = {});

  std::vector<Wall> walls;
  std::vector<Pole> poles;
  // Radio beacons, which only a RangingRadio senses.
  std::vector<Eigen::Vector2d> beacons;
  std::vector<Hill> hills;
  std::vector<Mover> movers;
  // No sensor sees them: they are there to be given to the map.
  std::vector<Road> roads;
  // The ground's rise per metre along x and y, under the hills.
  Eigen::Vector2d slope = Eigen::Vector2d::Zero();
  std::vector<Slab> slabs;
};

// The id that sensors give World::poles[index].
std::string PoleId(size_t index);
std::string BeaconId(size_t index);

}  // namespace driftless::sim
